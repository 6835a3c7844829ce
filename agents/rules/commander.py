"""Publishing what the stations should do, whenever that changes or needs renewing."""

from agents.rules.effects import Effect, Send
from agents.rules.handover import Handover
from agents.rules.messages import COMMAND_FORMAT, Command, Message, stations_topic
from broker.envelope import Sealer


class Commander:
    def __init__(self, name: str, sealer: Sealer[Message], handover: Handover) -> None:
        self._topic = stations_topic(name)
        self._sealer = sealer
        self._handover = handover
        self._said: object = None

    def command(
        self, version: int, expires_at: float, *, fail_safe: bool, renewing: bool
    ) -> list[Effect]:
        stations = self._handover.commands(fail_safe=fail_safe)
        if not renewing and self._said == (fail_safe, stations):
            return []
        self._said = fail_safe, stations
        command = Command(version, fail_safe, expires_at, stations)
        data = self._sealer.seal(command, COMMAND_FORMAT)
        self._handover.switchboard.sent(data, command)
        return [Send(self._topic, data)]
