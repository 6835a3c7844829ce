"""A guest's side of receipts: it signs for the confirmations that it wants, and releases the rest.

Each heartbeat has a new receipt for each wanted entry, which lasts a little longer than a
confirmation that answers this heartbeat. While the guest follows plans of one price, its receipts
all start when that *run* began, so that a host needs to keep only the newest.

Each heartbeat also has a `Release`, which lists the recent runs and gives up all other time. It is
made from memory alone, so nothing that is done to the disk can shorten a bill. A run lasts for as
long as a station may be asleep: from when a command is sent until it expires, or until the broker
has sent back a later one.
"""

from collections.abc import Iterable

from agents.ledger.receipts import Price, Receipt
from agents.rules.identity import Identity
from agents.rules.messages import MAX_RUNS, Release, Run

AHEAD_S = 1.6
"""How far a receipt outlasts its confirmation. A host then syncs once in three heartbeats."""


class ReceiptSigner:
    """Tracks when one operator's stations rely on its hosts, and signs for that time."""

    def __init__(self, identity: Identity, unix_time: float, earlier_s: float = 0.0) -> None:
        """`earlier_s` is how long a command from an earlier roster may stay in force."""
        self._identity = identity
        self._since = unix_time  # from then on, no run is forgotten
        # By then no command of an earlier life is in force.
        self._took_over_at = round(unix_time + max(identity.hold_seconds, earlier_s), 3)
        self._running: dict[str, tuple[float, float]] = {}  # by price: the start and the expiry
        self._ended: list[Run] = []

    def advance(self, now: float) -> None:
        """End the runs whose commands have expired."""
        for price in [price for price, (_, expiry) in self._running.items() if expiry < now]:
            self._ended.append(Run(price, *self._running.pop(price)))

    def record(self, price: str | None, until: float, now: float, *, is_echoed: bool) -> None:
        """Note the id of the price that the newest command follows, and when that expires."""
        if is_echoed:
            self._took_over_at = min(self._took_over_at, now)
            for each in [each for each in self._running if each != price]:
                self._ended.append(Run(each, self._running.pop(each)[0], now))
        if price and now < until:
            start, expiry = self._running.get(price, (now, until))
            self._running[price] = start, until if is_echoed else max(expiry, until)

    def sign(self, price: Price, now: float) -> Receipt:
        """Return the receipt for any confirmation that answers a heartbeat sent now."""
        expiry = round(now + self._identity.hold_seconds + AHEAD_S, 3)
        receipt = Receipt(self._identity.name, self._start_of(price.id, now), expiry, price)
        return receipt._replace(signature=self._identity.sign(receipt.statement))

    def release(self, wanted: Iterable[str], now: float) -> Release:
        """Return the release of all time but the runs, and the future under the wanted prices."""
        current = {price: Run(price, *times) for price, times in self._running.items()}
        current |= {price: Run(price, self._start_of(price, now), None) for price in wanted}
        runs = [*self._ended, *current.values()]
        for forgotten in runs[:-MAX_RUNS]:
            self._since = max(self._since, forgotten.end or now)
        self._ended = self._ended[-MAX_RUNS:]
        kept_until = max(self._since, self._took_over_at)
        return Release(now, self._since, kept_until, tuple(runs[-MAX_RUNS:]))

    def _start_of(self, price: str, now: float) -> float:
        return min(now, self._running[price][0]) if price in self._running else now
