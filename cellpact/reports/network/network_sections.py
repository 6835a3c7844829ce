"""The page of a study under the network model, and the files that only it has."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from cellpact.reports import page, plots, risk, sections, wording
from cellpact.reports.network import bills, network_plots, site_map, sleep_hours
from cellpact.reports.network.stations import stations_of
from cellpact.reports.page import section
from cellpact.reports.presenter import Presenter
from cellpact.reports.wording import TextTable, count, number, share
from cellpact.reports.writer import ReportWriter
from cellpact.study.period import Study
from cellpact.study.solution import Row

MOST_ROWS = 10
FULL = 0.005  # a load this near to max_load counts as full: in whole percents they read alike


def write_files(study: Study, report: ReportWriter) -> None:
    """Write the tables that only a network has."""
    stations, times = stations_of(study), sleep_times(study)
    sleeps = (stations.named(station) | times(slots) for station, slots in stations.spells())
    report.csv("schedule.csv", sleeps)
    write_station_files(study, report)


def write_station_files(study: Study, report: ReportWriter) -> None:
    """Write the hosts and the sites, and give the page its map's style and script."""
    report.csv("hosts.csv", stations_of(study).host_rows())
    has_map = site_map.has_positions(study)
    report.assets = site_map.assets(has_map)
    if has_map:
        site_map.write_geojson(study, report.draft / "sites.geojson", report.extra_columns)


def study_sections(study: Study, presenter: Presenter, report: ReportWriter) -> Iterator[str]:
    """Yield the page's sections in order."""
    yield opening(study, presenter)
    yield sections.forecast_cost(study, presenter)
    yield map_section(study, plots.detail_slots(study, presenter.traffic_rate), report)
    yield _energy(study, report)
    yield sections.operator_money(
        study,
        presenter,
        report,
        title="Bills by operator",
        lead=bills.BASELINES,
        plot_text="Each operator's bill: all on, alone and sharing",
    )
    yield sections.at_own_prices(study, presenter)
    yield sections.settlement(study, presenter, report)
    yield sections.coalitions(study, presenter, report)
    stations = study.station_rows()
    yield _hosts(study, stations, report)
    yield _switches(study, stations, report)
    yield sleep_hours_section(study)
    yield presenter.limits_section()


def opening(study: Study, presenter: Presenter) -> str:
    cautions = [
        *map(wording.sentence, study.scenario.sleep_warnings),
        *risk.note(study.forecast),
        *presenter.input_cautions(study.scenario),
        *presenter.result_cautions([study.totals]),
    ]
    return sections.opening(study, presenter, cautions)


def sleep_hours_section(study: Study) -> str:
    clock = study.timeline.clock
    windows = sleep_hours.table(study.scenario, clock.step_hours, clock.period_hours)
    return section("Sleep hours", sleep_hours.RULE, page.table(windows, study.names))


def sleep_times(study: Study) -> Callable[[range], Row]:
    """Return a function that gives the schedule's columns for a sleep through some slots."""
    clock = study.timeline.clock

    @cache
    def times(slots: range) -> Row:
        first, end = clock.start(slots.start), min(clock.start(slots.stop), clock.period_hours)
        return {
            "from_hour": first,
            "to_hour": end,
            "sleeps": bills.moment(clock, first),
            "wakes": bills.moment(clock, end),
        }

    return times


def _energy(study: Study, report: ReportWriter) -> str:
    return section(
        "Energy",
        f"{wording.AT_PEAK} An operator that hosts others may use more energy than alone. It is"
        " paid for that.",
        report.figure(
            partial(plots.power, study, with_all_on=True),
            "power.png",
            "Total power over time: all on, alone and sharing",
        ),
        page.table(bills.energy_table(study.totals), study.names, total=True),
    )


def _hosts(study: Study, stations: list[Row], report: ReportWriter) -> str:
    hosts = [row for row in stations if row["host_percent"]]
    if not hosts:
        return ""
    full = sum(row["peak_load_as_host"] > row["max_load"] - FULL for row in hosts)
    return section(
        "Load on the hosts",
        f"A host carries a sleeping neighbour, and is planned to take guests only up to its"
        f" max_load. Of {count(len(hosts), 'host')}, {full:,} reach that at some time. The"
        " table has the fullest, and hosts.csv every host in every slot.",
        report.figure(
            partial(network_plots.hosts, study),
            "hosts.png",
            "How many hosts reach each peak load, all on and while they carry guests",
        ),
        top_stations(study, hosts, "peak_load_as_host", _HOST_COLUMNS),
    )


def _switches(study: Study, stations: list[Row], report: ReportWriter) -> str:
    switching = [row for row in stations if row["switches_per_day"]]
    if not switching:
        return section("Switches", "No station switches within the period.")
    rates = [row["switches_per_day"] for row in switching]
    every_rate = np.array([row["switches_per_day"] for row in stations])
    owners = np.array([each.operator for each in stations_of(study).network.stations])
    return section(
        "Switches",
        f"Going to sleep is one switch, and waking another. Of {count(len(stations), 'station')},"
        f" {len(rates):,} switch: {number(sum(rates) / len(rates), 1)} times a day on average,"
        f" and {number(max(rates), 1)} at most. Of plans that cost the same, the one with the"
        " fewest switches is taken; longer slots or sleep_hours give fewer still. schedule.csv"
        " has every sleep.",
        report.figure(
            partial(network_plots.switches, "Stations", every_rate, owners),
            "switches.png",
            "How many stations switch how often",
        ),
        top_stations(study, switching, "switches_per_day", _SWITCH_COLUMNS),
    )


def map_section(study: Study, detail: range, report: ReportWriter) -> str:
    title = "Who sleeps, and who carries them"
    asleep = [round(row["asleep_percent"], 6) for row in stations_of(study).summary]
    always, never = asleep.count(100), asleep.count(0)
    what = "Whole sectors" if stations_of(study).network.has_cells else "Stations"
    census = (
        f"{what} asleep throughout: {always:,}; part of the time:"
        f" {len(asleep) - always - never:,}; never: {never:,}."
    )
    if not site_map.has_positions(study):
        return section(
            title,
            f"{census} There is no map and no sites.geojson, because no station has a position."
            " Stations from a site list have one. schedule.csv says when each station sleeps, and"
            " hosts.csv who carries it.",
        )
    text = (
        f"{census} Hexagons show where the saving is, until you zoom in to the stations. Choose a"
        " station to see who carries it, and an hour to see the network then."
    )
    slots = site_map.slots_that_fit(study, detail)
    if len(slots) < study.totals.slots:
        text += f" The hours on offer are {count(len(slots), 'slot')} of {study.totals.slots:,}."
    if missing := site_map.unplaced(study):
        text += f" The map leaves out {count(missing, 'station')} with no position."
    return section(title, text, site_map.viewer(study, slots, report.outline))


Columns = dict[str, Callable[[Row], str]]
_HOST_COLUMNS: Columns = {
    "Peak load as host": lambda row: share(100 * row["peak_load_as_host"]),
    "Limit": lambda row: share(100 * row["max_load"]),
    "Peak load all on": lambda row: share(100 * row["peak_own_load"]),
    "Time as host": lambda row: share(row["host_percent"]),
}
_SWITCH_COLUMNS: Columns = {
    "Switches a day": lambda row: number(row["switches_per_day"], 1),
    "Time asleep": lambda row: share(row["asleep_percent"]),
    "kWh saved": lambda row: number(row["kwh_all_on"] - row["kwh"], 1),
}


def top_stations(study: Study, rows: list[Row], key: str, columns: Columns) -> str:
    """Return a table of the stations whose rows have the highest `key`."""
    ranked = sorted(rows, key=lambda row: (-round(row[key], 4), -row["host_percent"]))
    cells = [
        [row["operator"], row["station"], *(column(row) for column in columns.values())]
        for row in ranked[:MOST_ROWS]
    ]
    what = "Sector" if study.scenario.has_cells else "Station"
    return page.table(TextTable(["Operator", what, *columns], cells, 2), study.names)
