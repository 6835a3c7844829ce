"""Reports a running cluster's entries and outcomes as they happen, to a person or to a program."""

import asyncio
import math
import time
from dataclasses import replace

from agents.ledger.sentences import listed
from agents.observing.driver import Driver
from agents.observing.observer import Observer, View
from agents.observing.outcome import Outcome, assess, observing_referee
from agents.observing.view import CHANGING
from broker.presence import HEARD_S
from cellpact.cli.live_outcomes import OutcomePrinter, proposal_lines
from cellpact.cli.terminal import err, plain, progress_bar, say
from shared.errors import CellpactError

_STANDING_S = 2.0  # Approvals that come together are not worth a line each.
_MOST_SLOTS_IN_FULL = 6  # a longer run gets one line for each slot


class Narrator:
    """Reports what happens after the view `since`, or else after the observer joined."""

    def __init__(self, observer: Observer, json_only: bool, since: View | None = None) -> None:
        self._observer = observer
        self._json_only = json_only
        self._referee = observing_referee(observer.roster, lambda: self._stopped)
        self._refereed = observer.roster
        self._stopped = False
        self._told = since.version if since else observer.joined_at
        self._last = since
        self._proposals_since: dict[str, float] = {}  # by text; infinite once that is printed
        self._told_under = observer.roster.hash

    def note(self, text: str) -> None:
        """Print a remark. It goes to standard error when standard output is kept for JSON."""
        if self._json_only:
            err.print(plain(text))
        else:
            say(text)

    async def show(self, view: View, *, beside: View | None = None, brief: bool = False) -> Outcome:
        """Report an outcome, after the entries that led to it, and compare it with `beside`."""
        roster = view.roster
        if roster is not self._refereed:
            self._referee, self._refereed = observing_referee(roster, lambda: self._stopped), roster
        if self._json_only or (beside and beside.roster_hash != view.roster_hash):
            beside = None
        earlier = await self._assess(beside) if beside else None
        outcome, state, last = await self._assess(view), view.state, self._last
        shifts = state.game_shifts
        if last and last is not view and last.roster_hash == view.roster_hash:
            shifts = state.shifts - last.state.shifts
        self._last, printer = view, OutcomePrinter(roster)
        if self._json_only:
            printer.print_json(view, outcome, shifts)
        elif brief:
            if last and last.roster_hash != view.roster_hash:
                self._tell_change()
            printer.print_line(view, outcome)
        else:
            await self._tell_entries(view)
            printer.print_in_full(view, outcome, earlier)
            self._tell_proposals(view, after_s=0)
        return outcome

    async def play(
        self,
        driver: Driver,
        slots: range,
        seconds: float,
        *,
        deadline: float | None = None,
        pause: float = 0,
        billed: bool = True,
    ) -> None:
        """Move the cluster through the slots, and report each outcome and then the totals.

        Moving to a slot bills the one before it. With `billed`, the last slot is billed too.
        """
        terms, brief = self._observer.roster.terms, len(slots) > _MOST_SLOTS_IN_FULL
        if not self._json_only:
            say(f"{terms.name}: agents {listed(self._observer.roster.names)}", "bold")
        gain = kwh = hours = 0.0
        fell_back = 0
        with progress_bar() as progress:
            for slot in progress.track(slots, description="Slots"):
                await asyncio.sleep(pause if slot != slots[0] else 0)
                view = await driver.go_to(slot, seconds, deadline)
                if billed and slot == slots[-1]:
                    view = replace(view, version=(await driver.end_slot(seconds, deadline)).version)
                outcome = await self.show(view, brief=brief)
                length = terms.clock.length(slot) if terms.clock else 1
                hours += length
                gain += outcome.gain_per_hour * length
                kwh += outcome.kw_saved * length
                fell_back += view.state.halt in ("cycle", "undefined")
        if not self._json_only:
            total = f"{gain:z,.3f} {terms.currency} gained and {kwh:z,.2f} kWh saved"
            say(f"\nOver {hours:g} h, beside going alone: {total}.", "bold")
        if fell_back:
            raise CellpactError(
                f"{fell_back} of {len(slots)} slots reached no stable partition under the"
                f" {terms.rules.payoff} rule, and fell back to everyone alone"
            )

    async def follow(self) -> None:
        """Report each entry, each outcome and each new kind of trouble, until cancelled."""
        shown = None
        while True:
            view = self._observer.view()
            if not self._json_only:
                await self._tell_entries(view)
            self._tell_proposals(view, after_s=_STANDING_S)
            silent = [n for n in view.failing_safe if n not in view.answering]
            situation = view.version if view.settled else (view.condition, silent)
            news = (situation, len(view.warnings))
            # Ordinary settling is over too soon to be worth a line.
            passing = view.condition == "settling" and set(silent) <= view.state.suspended.keys()
            if news != shown and not passing and view.reason != CHANGING:
                shown = news
                if view.settled:
                    await self.show(view)
                else:
                    self.note("\n".join([view.reason, *view.warnings]))
            else:
                await self._observer.news()

    async def _assess(self, view: View) -> Outcome:
        """Work out an outcome in a thread. Cancelling this stops the solver too."""
        try:
            return await asyncio.to_thread(assess, self._referee, view.state, view.failing_safe)
        except asyncio.CancelledError:
            self._stopped = True
            raise

    def _tell_proposals(self, view: View, after_s: float) -> None:
        """Print each new refusal, and each other proposal once it has stood unchanged so long."""
        now, since = time.monotonic(), self._proposals_since
        self._proposals_since = {}
        for each in view.proposals:
            text = proposal_lines(each)
            self._proposals_since[text] = seen_at = since.get(text, now)
            if now >= seen_at + (0 if each.refusal else after_s):
                self.note(text)
                self._proposals_since[text] = math.inf

    def _tell_change(self) -> None:
        """Print how the present roster differs from the one before it."""
        position = self._observer.roster.voters.first - 1
        if position in self._observer.entries:
            say(f"At entry {position + 1}, {self._observer.tell(position)}.")

    async def _tell_entries(self, view: View) -> None:
        """Print the entries up to this view that have not been printed yet."""
        observer, version = self._observer, view.version
        if view.roster_hash != self._told_under:
            # The new roster's agents are asked for any entry that was missed. An ending that was
            # signed offline may also stand in the place of an entry that has been printed.
            ending = max(0, view.roster.voters.first - 1)
            self._told, self._told_under = min(self._told, ending), view.roster_hash
            wanted = set(range(ending, version))
            await observer.until(lambda _: wanted <= observer.entries.keys(), HEARD_S)
        entries = observer.entries
        for position in [p for p in range(self._told, version) if p in entries]:
            if position == self._told and self._last and position == self._last.version:
                say()
            holder = entries[position].ballot.name
            how = f"{holder} took the lock" if holder else "signed offline"
            say(f"{position + 1:>4}  {how}: {self._observer.tell(position)}")
        self._told = max(self._told, version)
