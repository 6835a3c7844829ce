"""Checks that a message is a command from one operator's agent."""

from pydantic import TypeAdapter, ValidationError

from agents.rules.messages import COMMAND_FORMAT, Command
from broker.envelope import MAX_MESSAGE_BYTES, Envelope, RefusedError
from broker.signing import Voters

_COMMAND = TypeAdapter(Envelope[Command])


def open_command(
    data: bytes, voters: Voters, name: str, after: tuple[int, int]
) -> Envelope[Command]:
    """Return the command of operator `name` in these bytes, or raise `RefusedError`.

    Its life and sequence must come `after` those given. Unlike other messages, a command that has
    been overtaken is of no use, so there is no window for late ones.
    """
    if len(data) > MAX_MESSAGE_BYTES:
        raise RefusedError("oversized")
    text, _, signature = data.rpartition(b"\n")
    if not voters.verify(voters.keys[name], text, signature.decode("latin-1")):
        raise RefusedError("bad-signature")
    try:
        envelope = _COMMAND.validate_json(text)
    except ValidationError:
        raise RefusedError("malformed") from None
    if envelope.format != COMMAND_FORMAT:
        raise RefusedError("other-format")
    if envelope.cluster != voters.cluster:
        raise RefusedError("other-cluster")
    if envelope.sender != name:
        raise RefusedError("not-allowed")
    if (envelope.life, envelope.sequence) <= after:
        raise RefusedError("replayed")
    return envelope
