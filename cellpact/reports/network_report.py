"""What a study's report says of a network."""

from collections.abc import Callable, Iterator
from functools import partial

from cellpact.reports import bills, network_plots, page, plots, risk, site_map, sleep_hours, wording
from cellpact.reports.drawing import Plot
from cellpact.reports.page import section, tag
from cellpact.reports.wording import TextTable, count, number, share
from cellpact.study.period import Study
from cellpact.study.solution import Row

Draw = Callable[[Plot, str, str], str]
"""Embeds a plot, given its file's stem and a description."""

_MOST_ROWS = 10
_FULL = 0.005  # this near to max_load reads the same in whole percents


def schedule_rows(study: Study) -> Iterator[Row]:
    """One row for each unbroken sleep of each station."""
    clock = study.timeline.clock
    for station, slots in study.stations.spells():
        first, end = clock.start(slots.start), min(clock.start(slots.stop), clock.period_hours)
        yield study.stations.named(station) | {
            "from_hour": first,
            "to_hour": end,
            "sleeps": bills.moment(clock, first),
            "wakes": bills.moment(clock, end),
        }


def has_map(study: Study) -> bool:
    return site_map.unplaced(study) < len(study.stations.summary)


def lead(study: Study, figure: Draw) -> Iterator[str]:
    totals, currency = study.totals, study.timeline.currency
    yield tag("p", bills.answer(totals.total, currency), class_="answer")
    yield page.cards(bills.headlines(totals.total, currency), rows=2)
    notes = list(map(wording.sentence, study.scenario.sleep_warnings))
    notes += risk.note(study.forecast) + bills.cautions(study.scenario) + wording.cautions([totals])
    yield page.notes(notes)
    yield page.beside_foresight(study)
    yield _map(study)
    yield section(
        "Energy",
        f"{wording.AT_PEAK} An operator that hosts others may use more energy than alone. It is"
        " paid for that.",
        figure(
            partial(plots.power, study), "power", "Total power over time: all on, alone and sharing"
        ),
        page.table(bills.energy_table(totals), study.names, total=True),
    )
    yield section(
        "Bills by operator",
        f"{bills.BASELINES} {wording.best_gain(totals)}",
        figure(
            partial(network_plots.bills, totals.operators, currency),
            "gains",
            "Each operator's bill: all on, alone and sharing",
        ),
        page.table(
            bills.bill_table(totals.operators, totals.total, currency), study.names, total=True
        ),
    )


def radio(study: Study, figure: Draw) -> Iterator[str]:
    rows = study.station_rows()
    if hosts := [row for row in rows if row["host_percent"]]:
        full = sum(row["peak_load_as_host"] > row["max_load"] - _FULL for row in hosts)
        yield section(
            "Load on the hosts",
            f"A host carries a sleeping neighbour, and is planned to take guests only up to its"
            f" max_load. Of {count(len(hosts), 'host')}, {full:,} reach that at some time. The"
            " table has the fullest, and hosts.csv every host in every slot.",
            figure(
                partial(network_plots.hosts, study),
                "hosts",
                "How many hosts reach each peak load, all on and while they carry guests",
            ),
            _top(study, hosts, "peak_load_as_host", _HOST_COLUMNS),
        )
    if switching := [row for row in rows if row["switches_per_day"]]:
        rates = [row["switches_per_day"] for row in switching]
        yield section(
            "Switches",
            f"Going to sleep is one switch, and waking another. Of {count(len(rows), 'station')},"
            f" {len(rates):,} switch: {number(sum(rates) / len(rates), 1)} times a day on average,"
            f" and {number(max(rates), 1)} at most. Of plans that cost the same, the one with the"
            " fewest switches is taken; longer slots or sleep_hours give fewer still. schedule.csv"
            " has every sleep.",
            figure(
                partial(network_plots.switches, study),
                "switches",
                "How many stations switch how often",
            ),
            _top(study, switching, "switches_per_day", _SWITCH_COLUMNS),
        )
    else:
        yield section("Switches", "No station switches within the period.")
    clock = study.timeline.clock
    windows = sleep_hours.table(study.scenario, clock.step_hours, clock.period_hours)
    yield section("Sleep hours", sleep_hours.RULE, page.table(windows, study.names))
    yield left_out()


def left_out() -> str:
    limits = tag("ul", *(tag("li", text) for text in bills.LEFT_OUT))
    return section("What the radio model leaves out", bills.SCREENING, limits)


def _map(study: Study) -> str:
    title = "Who sleeps, and who carries them"
    asleep = [round(row["asleep_percent"], 6) for row in study.stations.summary]
    always, never = asleep.count(100), asleep.count(0)
    census = (
        f"Stations asleep throughout: {always:,}; part of the time:"
        f" {len(asleep) - always - never:,}; never: {never:,}."
    )
    if not has_map(study):
        return section(
            title,
            f"{census} There is no map and no sites.geojson, because no station has a position."
            " Stations from a site list have one. schedule.csv says when each station sleeps, and"
            " hosts.csv who carries it.",
        )
    text = f"{census} Choose a station to see who carries it, and an hour to see the network then."
    if (shown := len(site_map.shown_slots(study))) < study.totals.slots:
        text += f" The hours on offer are {count(shown, 'slot')} of {study.totals.slots:,}."
    if missing := site_map.unplaced(study):
        text += f" The map leaves out {count(missing, 'station')} with no position."
    return section(title, text, site_map.viewer(study))


_Columns = dict[str, Callable[[Row], str]]
_HOST_COLUMNS: _Columns = {
    "Peak load as host": lambda row: share(100 * row["peak_load_as_host"]),
    "Limit": lambda row: share(100 * row["max_load"]),
    "Peak load all on": lambda row: share(100 * row["peak_own_load"]),
    "Time as host": lambda row: share(row["host_percent"]),
}
_SWITCH_COLUMNS: _Columns = {
    "Switches a day": lambda row: number(row["switches_per_day"], 1),
    "Time asleep": lambda row: share(row["asleep_percent"]),
    "kWh saved": lambda row: number(row["kwh_all_on"] - row["kwh"], 1),
}


def _top(study: Study, rows: list[Row], key: str, columns: _Columns) -> str:
    ranked = sorted(rows, key=lambda row: (-round(row[key], 4), -row["host_percent"]))
    cells = [
        [row["operator"], row["station"], *(column(row) for column in columns.values())]
        for row in ranked[:_MOST_ROWS]
    ]
    return page.table(TextTable(["Operator", "Station", *columns], cells, 2), study.names)
