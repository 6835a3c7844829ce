"""When an agent sends a heartbeat."""

from broker.presence import HEARTBEAT_S

GAP_S = 0.1  # the least time between answers to greetings, probes or fetches


class Pulse:
    def __init__(self, voters: int, now: float) -> None:
        # Everyone reads each heartbeat. Unless the gap grows with the roster, a cluster that
        # falls behind keeps losing and finding its members, and falls further behind saying so.
        self._gap_s = GAP_S * max(1, voters / 5) ** 2
        self.due_at = self._last_at = now
        self.was_due = False  # the last time that a beat was asked about
        self._company: object = None
        self._news: object = None
        self._handing_over: object = None

    def hasten(self) -> None:
        self.due_at = min(self.due_at, self._last_at + self._gap_s)

    def wants_beat(
        self, now: float, *, company: object, news: object, handing_over: object, busy: bool
    ) -> bool:
        """A change of `company` goes out soon, and `news` at once. A step of a hand-over waits
        while the agent is `busy`, since the entry in hand is then unlikely to stay.
        """
        if company != self._company:
            self._company = company
            self.hasten()
        stepped = handing_over != self._handing_over and not busy
        self.was_due = now >= self.due_at
        if not self.was_due and news == self._news and not stepped:
            return False
        self._news, self._handing_over, self._last_at = news, handing_over, now
        if self.was_due:
            self.due_at = now + HEARTBEAT_S
        return True
