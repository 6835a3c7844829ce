"""Promise 13: time slept on a confirmation is billed, and no time is billed unless signed for.

The commands say when an operator's stations slept, and the ledger who may have hosted them. The
promise holds if one of those hosts is honest, kept its disk, and is there to declare at the end.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from agents.billing.attestations import Attestations
from agents.billing.statement import draw_up
from broker.presence import DRIFT
from tests.simulation.broken import promise

SLACK_S = 0.06  # what a monotonic clock that is 7% off gains or loses between two heartbeats
SLOW_CLOCK = 0.08
"""A confirmation lasts a hold on the guest's monotonic clock, and its charge a hold of Unix time.
The first can be longer by this share, which goes unbilled if the confirmation runs out.
"""


class Sleep(NamedTuple):
    start: float
    end: float
    needs: int  # it may rely on any entry from this position on that is committed by the end


class Bills:
    def __init__(self, promises):
        self._promises = promises
        self.cheats = set()  # the operators that tamper with their declarations
        self._sleeps = defaultdict(list)
        self._receipts = defaultdict(set)  # the times that each operator has signed for
        self._lost_disk_at = {}  # or left the roster, after which it can declare no charges
        self.committed_at = []  # by position

    def commanded(self, name, command, now, *, sleeps):
        past = self._sleeps[name]
        if past and past[-1].end > now:
            past[-1] = past[-1]._replace(end=now)
        end = command.expires_at - SLOW_CLOCK * self._promises.hold_seconds
        if sleeps and now < end:
            first = min(self._promises.moved_past[name], command.version - 1)
            past.append(Sleep(now, end, first))

    def signed(self, name, receipts):
        self._receipts[name].update((each.start, each.expiry) for each in receipts)

    def lost_disk(self, name, now):
        self._lost_disk_at[name] = now

    left = lost_disk

    def check(self, ledger, roster, present, until):
        """Check the statement up to a time that the `present` members have closed."""
        billed = draw_up(ledger, roster, 0, until).billed
        for name, sleeps in self._sleeps.items():
            for start, end, _ in (each for each in sleeps if self._is_owed(name, each, present)):
                gap = _first_gap(billed.get(name, ()), start, min(end, until))
                promise(13, not gap, f"{name} slept for free, {gap}")
        self.check_signatures(billed)
        return sum(end - start for times in billed.values() for start, end in times)

    def _is_owed(self, name, sleep, present):
        # A confirmation is given up to a hold before the time that it covers.
        since = sleep.start - DRIFT * self._promises.hold_seconds
        lost = {host for host, time in self._lost_disk_at.items() if time > since}
        reliable = set(present) - self.cheats - lost - {name}
        positions = range(sleep.needs, bisect_right(self.committed_at, sleep.end))
        states = (self._promises.states[position] for position in positions)
        return all(
            any(owner in reliable for owner, _ in self._promises.hosts(state, name))
            for state in states
            if name in state.declarations
        )

    def check_signatures(self, billed):
        """An honest member signs a receipt in advance, or a span in which it followed a plan."""
        for name in self._promises.controllers.keys() - self.cheats:
            signed = sorted([*self._receipts[name], *self._promises.controllers[name].sharing])
            for start, end in billed.get(name, ()):
                gap = _first_gap(signed, start, end)
                promise(13, not gap, f"{name} is billed without its signature, {gap}")

    def attested(self, entries):
        """Return the times that all of a coalition attest. Each must have followed a plan then."""
        promises = self._promises
        attestations = Attestations(promises.rosters.reigns[0].roster.names, simulated=False)
        for entry in entries:
            attestations.read(entry)
        shares = list(attestations.billable_spans(0, math.inf))
        for start, end, rates in shares:
            for name in rates.keys() & promises.controllers.keys() - self.cheats:
                really = promises.controllers[name].shared(start, end)
                promise("billing", really, f"{name} attests the time from {start} to {end}")
        return shares


def _first_gap(times, start, end):
    """Describe the first part of `start` to `end` that the sorted times leave out, if any."""
    for first, last in (*times, (math.inf, math.inf)):
        if min(first, end) > start + SLACK_S:
            return f"from {start:.3f} to {min(first, end):.3f}"
        start = max(start, last)
    return ""
