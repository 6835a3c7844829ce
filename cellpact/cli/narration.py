"""Telling a person, or a program, what a cluster does."""

import asyncio
from dataclasses import replace

from agents.ledger.sentences import braces, listed
from agents.observing.driver import Driver
from agents.observing.observer import Observer, View
from agents.observing.outcome import Outcome, as_json, assess, onlooker
from cellpact.cli.terminal import err, plain, print_json, print_table, progress_bar, say
from shared.errors import CellpactError
from shared.game.cost_model import Operation

_TOLD_IN_FULL = 6  # a longer run gets one line for each slot
_NAMED_STATIONS = 12


class Narrator:
    def __init__(self, observer: Observer, json_only: bool, since: View | None = None) -> None:
        self._observer = observer
        self._roster = observer.roster
        self._json_only = json_only
        self._referee = onlooker(observer.roster, lambda: self._stopped)
        self._stopped = False
        self._told = since.version if since else observer.joined_at
        self._last = since

    def note(self, text: str) -> None:
        if self._json_only:
            err.print(plain(text))
        else:
            say(text)

    async def show(self, view: View, *, beside: View | None = None, brief: bool = False) -> Outcome:
        """Report an outcome, after the entries that led to it."""
        earlier = await self._assess(beside) if beside and not self._json_only else None
        outcome, state, last = await self._assess(view), view.state, self._last
        shifts = (
            state.game_shifts if last is None or last is view else state.shifts - last.state.shifts
        )
        self._last = view
        if self._json_only:
            print_json(as_json(view, outcome, self._roster.names, shifts))
        elif brief:
            _print_line(view, outcome)
        else:
            self._tell_entries(view.version)
            _print_outcome(view, outcome, earlier, self._roster.names, self._roster.terms.currency)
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
        terms, brief = self._roster.terms, len(slots) > _TOLD_IN_FULL
        if not self._json_only:
            say(f"{terms.name}: agents {listed(self._roster.names)}", "bold")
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
        """Report for ever: each entry as it comes, each outcome, and each kind of trouble."""
        shown = None
        while True:
            view = self._observer.view()
            if not self._json_only:
                self._tell_entries(view.version)
            silent = [n for n in view.failing_safe if n not in view.answering]
            situation = view.version if view.settled else (view.condition, silent)
            news = (situation, len(view.warnings))
            passing = view.condition == "settling" and set(silent) <= view.state.suspended.keys()
            if news != shown and not passing:
                shown = news
                if view.settled:
                    await self.show(view)
                else:
                    self.note("\n".join([view.reason, *view.warnings]))
            else:
                await self._observer.news()

    async def _assess(self, view: View) -> Outcome:
        try:
            return await asyncio.to_thread(assess, self._referee, view.state, view.failing_safe)
        except asyncio.CancelledError:
            self._stopped = True
            raise

    def _tell_entries(self, version: int) -> None:
        entries = self._observer.entries
        for position in [p for p in range(self._told, version) if p in entries]:
            if position == self._told and self._last and position == self._last.version:
                say()
            holder = entries[position].ballot.name
            say(f"{position + 1:>4}  {holder} took the lock: {self._observer.tell(position)}")
        self._told = max(self._told, version)


def _print_line(view: View, outcome: Outcome) -> None:
    say(
        f"hour {outcome.hour:>5g}  {outcome.stations_asleep:>2} asleep"
        f" {outcome.kw_saved:5.2f} kW saved"
        + ("" if outcome.is_network else f" {outcome.unserved_mbps:3.0f} Mbps unserved")
        + f"  {braces(view.state.partition)}{'' if view.condition == 'stable' else '  not stable'}"
        + "".join(f"  {name} suspended" for name in view.state.suspended)
        + (f"  too hard: {braces(view.state.barred)}" if view.state.barred else "")
    )


def _print_outcome(
    view: View, outcome: Outcome, earlier: Outcome | None, names: tuple[str, ...], currency: str
) -> None:
    hour = "" if outcome.hour is None else f"Hour {outcome.hour:g}, "
    hour = f"From {outcome.starts}, " if outcome.starts else hour
    say(f"\n{hour}{view.reason} (version {view.version})", "bold")
    for warning in view.warnings:
        say(f"Warning: {warning}.", "yellow")
    if not outcome.accounts:
        return
    if earlier and earlier.state.partition != view.state.partition:
        say(f"Was {braces(earlier.state.partition)}")
    say(f"{'Now' if earlier else 'Coalitions:'} {braces(view.state.partition)}")
    if suspended := [name for name in names if name in view.state.suspended]:
        say(f"Suspended: {listed(suspended)}")
    _print_accounts(view, outcome, earlier)
    co2 = outcome.co2_saved_kg_per_hour
    say(
        f"{outcome.stations_asleep} of {outcome.stations} stations asleep,"
        f" {outcome.kw_saved:z.2f} kW saved"
        + ("" if co2 is None else f" ({co2:z.3f} kg of CO2 an hour)")
        + (
            f" beside going alone, and {outcome.kw_saved_on_all_on:z.2f} kW beside all on."
            if outcome.is_network
            else f", {outcome.unserved_mbps:.1f} Mbps unserved"
            f" ({outcome.unserved_mbps_alone:.1f} alone)."
        )
    )
    if earlier and outcome.is_network:
        _print_switches(earlier, outcome)
    if outcome.floor_shortfall_mbps:
        say(f"No plan meets the service floors: {outcome.floor_shortfall_mbps:.1f} Mbps short.")
    for payer, payee, amount in outcome.payments:
        say(f"{payer} pays {payee} {amount:.4f} {currency} an hour")


def _print_accounts(view: View, outcome: Outcome, earlier: Outcome | None) -> None:
    rows, sign = [], -1 if outcome.is_network else 1
    money: tuple[float, ...]
    for number, coalition in enumerate(view.state.partition, 1):
        for name in filter(outcome.accounts.__contains__, coalition):
            account = outcome.accounts[name]
            row = [
                str(number),
                name,
                "on, fail-safe" if name in view.failing_safe else _awake(account.shared),
            ]
            if outcome.is_network:  # people think in bills, not in negative profits
                money = account.payoff, account.alone.cash_per_hour, account.shared.cash_all_on
            else:
                row += [str(account.shared.users), str(account.shared.attached)]
                money = account.payoff, account.alone.cash_per_hour
            row += [f"{sign * each:z.4f}" for each in money]
            if earlier:
                was = earlier.accounts.get(name)
                row.append(f"{sign * (account.payoff - was.payoff):+z.4f}" if was else "")
            rows.append(row)
    headers = ["Coalition", "Operator", "Stations"]
    headers += ["Bill", "Alone", "All on"] if sign < 0 else ["Users", "Carries", "Payoff", "Alone"]
    print_table([*headers, "Change"] if earlier else headers, rows, words=3)


def _print_switches(earlier: Outcome, outcome: Outcome) -> None:
    before, after = earlier.sleeping, outcome.sleeping
    for what, stations in (("Woke", before - after), ("Went to sleep", after - before)):
        named = sorted(stations)[:_NAMED_STATIONS]
        more = [f"{len(stations) - len(named):,} more"] if len(stations) > len(named) else []
        say(f"{what}: {listed(named + more) or 'none'}")


def _awake(operation: Operation) -> str:
    if len(operation.stations) > 1:
        return f"{operation.stations_on} of {len(operation.stations)} on"
    return "on" if operation.stations_on else "asleep"
