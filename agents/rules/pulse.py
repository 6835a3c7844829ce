"""When an agent sends a heartbeat, and who needs it."""

from typing import Literal

from broker.presence import HEARTBEAT_S

GAP_S = 0.1  # the least time between answers to greetings, probes or fetches
SETTLE_S = 0.15  # an entry that has stood this long is likely to stay

Audience = Literal["everyone", "observers"]


class Pulse:
    def __init__(self, voters: int, now: float) -> None:
        # Everyone reads each heartbeat. Unless the gap grows with the roster, a cluster that
        # falls behind keeps losing and finding its members, and falls further behind saying so.
        self._gap_s = GAP_S * max(1, voters / 5) ** 2
        self.due_at = self._last_at = self._settled_at = now
        self.was_due = False  # the last time that a beat was asked about
        self._company: object = None
        self._business: object = None
        self._news: object = None

    @property
    def timers(self) -> tuple[float, float]:
        return self.due_at, self._settled_at

    def hasten(self) -> None:
        self.due_at = min(self.due_at, self._last_at + self._gap_s)

    def stirred(self, now: float) -> None:
        """The ledger has moved, or is about to."""
        self._settled_at = now + SETTLE_S

    def audience(
        self, now: float, *, company: object, business: object, news: object
    ) -> Audience | None:
        """Peers hear soon of a change of `company`, and of `business` once things have settled.
        Observers hear any `news` at once.
        """
        if company != self._company:
            self._company = company
            self.hasten()
        self.was_due = now >= self.due_at
        is_news, self._news = bool(news) and news != self._news, news
        if self.was_due or (business != self._business and now >= self._settled_at):
            self._business, self._last_at = business, now
            self.due_at = now + HEARTBEAT_S if self.was_due else self.due_at
            return "everyone"
        return "observers" if is_news else None
