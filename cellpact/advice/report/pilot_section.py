"""The page's section on the pilot: its terms, its map and the start of its work order."""

from collections.abc import Iterator, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np

from cellpact.advice.advice import Advice
from cellpact.advice.phrases import amount, short
from cellpact.advice.pilot import LaterNights, Pilot
from cellpact.map.stations import Position
from cellpact.reports import page
from cellpact.reports.network import site_map
from cellpact.reports.page import tag
from cellpact.reports.wording import TextTable, count, number, share, titled
from cellpact.reports.writer import ReportWriter
from shared.model import Row, ShownPeriod
from shared.network_model.stations import StationSchedules

_MOST_ROWS = 10


def pilot_parts(advice: Advice, order: Sequence[Row], report: ReportWriter) -> Iterator[str]:
    """Yield the pilot's cautions, terms and map, given the rows of its work order."""
    pilot, currency = advice.pilot, advice.study.timeline.currency
    yield page.notes(pilot.notes)
    if pilot.sleeping_sites:
        yield page.definitions(_terms(pilot, currency))
    yield tag("h3", "The map")
    yield from _map(advice, report)
    yield tag("h3", "The work order")
    if not any(row["action"] == "sleep" for row in order):
        yield tag("p", "Nothing sleeps, so there is nothing to apply.")
        return
    table, stations = _order_table(order, currency)
    shown = (
        f"The {len(table.rows)} of {stations:,} that save most" if stations > _MOST_ROWS else "All"
    )
    yield tag(
        "p",
        f"{shown} are below. work-order.csv has every cell, those of the hosts included, with your"
        " list's own ids. Wake the hosts' cells before the others sleep. Savings are before"
        " payments and the hosts' extra energy.",
    )
    yield page.table(table, advice.study.names)


def _terms(pilot: Pilot, currency: str) -> Iterator[tuple[str, str]]:
    yield "Hours", f"{pilot.window.start} to {pilot.window.end}, so a cell switches twice a day"
    yield "We save", f"{amount(pilot.money, currency)} a year, beyond our own bands"
    if pilot.partner:
        partner = short(pilot.partner)
        yield "With no partner", f"{amount(pilot.money_alone, currency)} a year, by a fixed plan"
        yield "The partner saves", f"{amount(pilot.partner_money, currency)} a year"
        who = f"{partner} pays us" if pilot.transfer >= 0 else f"we pay {partner}"
        payment = amount(abs(pilot.transfer), currency)
        yield "Payment", f"{who} {payment} a year, which both savings include"
    yield "Energy saved", f"{amount(pilot.kwh, 'kWh')} a year, on all the pilot's stations"
    margin = f", plus {share(100 * pilot.margin)}" if pilot.margin else ", with no margin"
    load = f"the highest load in the window on {count(pilot.nights, 'night')}"
    yield "Planned for", f"{load}{margin}; savings use the real traffic"
    if pilot.later_nights:
        yield "On later nights", _later_nights(pilot.later_nights, currency)


def _later_nights(nights: LaterNights, currency: str) -> str:
    return (
        f"A second plan, chosen from only {count(nights.earlier_nights, 'earlier night')},"
        f" promises {amount(nights.money_expected, currency)} a year. On"
        f" {count(nights.later_nights, 'later night')}, it saves at a rate of"
        f" {amount(nights.money, currency)}, and its hosts pass max_load for"
        f" {number(nights.station_hours_over_max_load)} of their"
        f" {number(nights.station_hours)} hours."
    )


def _map(advice: Advice, report: ReportWriter) -> Iterator[str]:
    """Yield the plan's map in its busiest slot, with pins on the worst places for customers."""
    if not site_map.has_positions(advice.study):
        yield tag("p", "There is no map and no GeoJSON file, because no station has a position.")
        return
    pilot, timeline = advice.pilot, advice.study.timeline
    arrays = pilot.planner.arrays
    slot = max(pilot.slots, key=lambda slot: _total_load(pilot, slot))
    plans = pilot.plans if pilot.sleeping_sites else pilot.plans_at(slot)
    period = ShownPeriod(
        timeline.clock, timeline.at, [plans] * (slot + 1), timeline.schedules, None
    )
    stations = StationSchedules(arrays, period)
    markers, near = _markers(advice)
    in_pilot = (arrays.network.stations[i] for i in np.flatnonzero(pilot.plan.is_fixed))
    focus = [each.position for each in in_pilot if each.position] + near
    text = "This is the window's busiest slot."
    if pilot.sleeping_sites:
        text += " Lines join sleeping stations to their hosts, and all others are drawn as on."
    if markers:
        text += " Pins mark the worst places for customers; choose one in the list to go there."
    if missing := site_map.unplaced(advice.study):
        text += f" The map leaves out {count(missing, 'station')} with no position."
    yield tag("p", text)
    yield site_map.plan_viewer(
        arrays.network, stations.state(slot), stations.carried(slot), markers, report.outline, focus
    )


def _markers(advice: Advice) -> tuple[list[site_map.Marker], list[Position]]:
    """Return the pins, and the positions of those that belong to the pilot.

    The pilot's worst places are numbered. Of the all-day plan's, each kind's worst gets a letter.
    """
    pilot, all_day = advice.customers
    placed = [(each.label, each.position) for each in pilot.places if each.position]
    markers = [site_map.Marker(str(n), *place) for n, place in enumerate(placed, 1)]
    worst: dict[str, tuple[str, Position]] = {}
    for each in all_day.places:
        if each.position:
            worst.setdefault(each.kind, (f"In the all-day plan, {each.label}", each.position))
    for letter, place in zip(ascii_uppercase, worst.values(), strict=False):
        markers.append(site_map.Marker(letter, *place))
    return markers, [position for _, position in placed]


def _total_load(pilot: Pilot, slot: int) -> float:
    operators: Sequence[Any] = pilot.timeline.at(slot)
    return float(pilot.planner.arrays.inputs(operators).loads.sum())


def _order_table(order: Sequence[Row], currency: str) -> tuple[TextTable, int]:
    """Return the stations whose sleep saves most, and the number of all that have a sleep."""
    by_station: dict[tuple[str, str], list[Row]] = {}
    for row in order:
        if row["role"] != "hosts" and row["action"] == "sleep":
            by_station.setdefault((row["operator"], row["station"]), []).append(row)

    def total(cells: list[Row], key: str) -> float:
        return float(sum(cell[key] or 0 for cell in cells))

    ranked = sorted(
        by_station.values(),
        key=lambda cells: (-total(cells, "money_saved"), -total(cells, "kwh_saved_all_on")),
    )
    rows = [
        [
            cells[0]["operator"],
            cells[0]["station"],
            "all" if cells[0]["role"] == "sleeps" else ", ".join(cell["cell"] for cell in cells),
            cells[0]["carried_by"],
            amount(total(cells, "money_saved")),
            amount(total(cells, "kwh_saved_all_on")),
        ]
        for cells in ranked[:_MOST_ROWS]
    ]
    headers = ["Operator", "Station", "Sleeping cells", "Carried by"]
    headers += [titled("Saves a year beyond own bands", currency), "kWh against all on"]
    return TextTable(headers, rows, text_columns=4), len(ranked)
