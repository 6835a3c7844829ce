"""Presents one outcome of a running cluster: as JSON, as one line, or in full."""

from agents.ledger.roster import Roster
from agents.ledger.sentences import braces, listed
from agents.observing.observer import View
from agents.observing.outcome import Outcome
from agents.observing.proposals import Proposed
from cellpact.cli.terminal import print_json, print_table, say
from cellpact.live_presenters import presenter_for
from shared.game.settlement import Account


class OutcomePrinter:
    def __init__(self, roster: Roster) -> None:
        self._names = roster.names
        self._currency = roster.terms.currency
        self._presenter = presenter_for(roster.model)

    def print_json(self, view: View, outcome: Outcome, shifts: int) -> None:
        state, names, presenter = view.state, self._names, self._presenter
        print_json(
            {
                "stable": view.condition == "stable",
                "version": view.version,
                "shifts": shifts,
                "partition": state.partition,
                "suspended": [name for name in names if name in state.suspended],
                "operators": {
                    name: presenter.operator_json(outcome, name) | presenter.lasting(state, name)
                    for name in names
                },
                "hour": outcome.hour,
                "condition": view.condition,
                "reason": view.reason,
                "failing_safe": view.failing_safe,
                "too_hard": state.barred,
                "warnings": view.warnings,
                "starts": outcome.starts,
                "kw_saved": outcome.kw_saved,
                "co2_saved_kg_per_hour": outcome.co2_saved_kg_per_hour,
                "payments": [
                    {"from": payer, "to": payee, "amount": amount}
                    for payer, payee, amount in outcome.payments
                ],
                "roster": view.roster_hash,
                "left": view.left,
                "proposals": [each.as_json() for each in view.proposals],
            }
        )

    def print_line(self, view: View, outcome: Outcome) -> None:
        parts = [
            f"hour {outcome.hour:>5g}",
            f"{outcome.stations_asleep:>2} asleep {outcome.kw_saved:5.2f} kW saved"
            + self._presenter.slot_line_ending(outcome),
            braces(view.state.partition),
        ]
        if view.condition != "stable":
            parts.append("not stable")
        parts += [f"{name} suspended" for name in view.state.suspended]
        if view.state.barred:
            parts.append(f"too hard: {braces(view.state.barred)}")
        say("  ".join(parts))

    def print_in_full(self, view: View, outcome: Outcome, earlier: Outcome | None) -> None:
        """Print the coalitions, accounts and payments, and any changes since `earlier`."""
        say(f"\n{_when(outcome)}{view.reason} (version {view.version})", "bold")
        for warning in view.warnings:
            say(f"Warning: {warning}.", "yellow")
        if not outcome.accounts:
            return
        if earlier and earlier.state.partition != view.state.partition:
            say(f"Was {braces(earlier.state.partition)}")
        say(f"{'Now' if earlier else 'Coalitions:'} {braces(view.state.partition)}")
        if suspended := [name for name in self._names if name in view.state.suspended]:
            say(f"Suspended: {listed(suspended)}")
        if view.left:
            say(f"No longer in the pact: {listed(view.left)}")
        self._print_accounts(view, outcome, earlier)
        co2 = outcome.co2_saved_kg_per_hour
        carbon = "" if co2 is None else f" ({co2:z.3f} kg of CO2 an hour)"
        say(
            f"{outcome.stations_asleep} of {outcome.stations} stations asleep,"
            f" {outcome.kw_saved:z.2f} kW saved{carbon}{self._presenter.summary_ending(outcome)}"
        )
        for remark in self._presenter.remarks(outcome, earlier):
            say(remark)
        for line in self._presenter.lasting_lines(view.state):
            say(line)
        for payer, payee, amount in outcome.payments:
            say(f"{payer} pays {payee} {amount:.4f} {self._currency} an hour")

    def _print_accounts(self, view: View, outcome: Outcome, earlier: Outcome | None) -> None:
        presenter, rows = self._presenter, []
        for number, coalition in enumerate(view.state.partition, 1):
            for name in coalition:
                if not (account := outcome.accounts.get(name)):
                    continue
                stations = "on, fail-safe" if name in view.failing_safe else _running(account)
                row = [str(number), name, stations, *presenter.account_cells(account)]
                if earlier:
                    was = earlier.accounts.get(name)
                    row.append(f"{presenter.payoff_change(was, account):+z.4f}" if was else "")
                rows.append(row)
        headers = ["Coalition", "Operator", "Stations", *presenter.account_headers]
        print_table([*headers, "Change"] if earlier else headers, rows, words=3)


def proposal_lines(proposal: Proposed) -> str:
    """Return what a proposal would change, and under that where it stands."""
    summary = f": {proposal.summary}" if proposal.summary else ""
    # An agent wrote these words, and must not be able to start a line of its own.
    lines = (f"Proposal {proposal.hash}{summary}", proposal.standing)
    return "\n  ".join(" ".join(line.split()) for line in lines)


def _when(outcome: Outcome) -> str:
    if outcome.starts:
        return f"From {outcome.starts}, "
    return "" if outcome.hour is None else f"Hour {outcome.hour:g}, "


def _running(account: Account) -> str:
    """Say how many of an operator's stations run."""
    stations, stations_on = len(account.shared.stations), account.shared.stations_on
    if stations > 1:
        return f"{stations_on} of {stations} on"
    return "on" if stations_on else "asleep"
