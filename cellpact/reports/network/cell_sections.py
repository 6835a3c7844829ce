"""The page of a study of a network with cells, and the files that only it has."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cellpact.reports import page, plots, sections, wording
from cellpact.reports.network import cell_plots, network_plots, network_sections, steps
from cellpact.reports.network.stations import stations_of
from cellpact.reports.page import section
from cellpact.reports.presenter import Presenter
from cellpact.reports.wording import TextTable, count, number, share
from cellpact.reports.writer import ReportWriter
from cellpact.study.period import Study
from cellpact.study.solution import Row
from shared.network_model.stations import spells

_MOST_BAND_ROWS = 60


def write_files(study: Study, report: ReportWriter) -> None:
    """Write the schedule by cell, and the tables by cell and by band."""
    cells = stations_of(study).cells
    report.csv("schedule.csv", _schedule_rows(study))
    report.csv("cells.csv", cells.rows())
    report.csv("bands.csv", cells.band_rows())
    network_sections.write_station_files(study, report)


def study_sections(
    study: Study, presenter: Presenter, shown: Sequence[str], report: ReportWriter
) -> Iterator[str]:
    """Yield the page's sections in order. `shown` are the steps that the study has."""
    detail = plots.detail_slots(study, presenter.traffic_rate)
    yield network_sections.opening(study, presenter)
    yield _steps(study, shown, report)
    yield sections.forecast_cost(study, presenter)
    yield network_sections.map_section(study, detail, report)
    yield section(
        "Power",
        f"Each shaded layer is what one step saves. {wording.AT_PEAK}",
        report.figure(
            partial(cell_plots.power, study, shown),
            "power.png",
            "Total power over time, and what each step saves",
        ),
    )
    yield _bands(study, presenter, detail, report)
    if presenter.has_partners:
        yield sections.at_own_prices(study, presenter)
        yield sections.settlement(study, presenter, report)
    yield _hosts(study, report)
    yield _switches(study, report)
    yield network_sections.sleep_hours_section(study)
    yield presenter.limits_section()


def _schedule_rows(study: Study) -> Iterator[Row]:
    """Yield a row for each unbroken sleep of each carrier."""
    cells, times = stations_of(study).cells, network_sections.sleep_times(study)
    for cell, slots in spells(cells.asleep):
        row = cells.named(cell) | times(slots)
        for carrier in cells.carriers(cell):
            yield row | {"cell": carrier}


def _steps(study: Study, shown: Sequence[str], report: ReportWriter) -> str:
    totals, has_partners = study.totals, len(study.names) > 1
    quantities = steps.over_period(totals.operators, totals.total, study.timeline.currency)
    notes = ["Each table goes from all on, less what each step saves, to what remains."]
    if any(stages.saved[-1] < -wording.NOISE for _, stages in quantities[0].rows):
        notes.append(
            "Where sharing's energy is negative, the operator uses more than alone to host the"
            " others. It is paid for that, so read its money."
        )
    if has_partners:
        notes.append(wording.best_gain(totals))
    tables = (
        page.table(steps.table(each, shown, with_percent=False), study.names, total=has_partners)
        for each in quantities
    )
    return section(
        "The saving, step by step",
        steps.METHOD,
        report.figure(
            partial(cell_plots.waterfall, quantities[:2], shown),
            "gains.png",
            "A waterfall of the energy and the money that each step saves each operator",
        ),
        page.definitions((step, steps.MEANINGS[step]) for step in shown),
        page.tag("p", " ".join(notes)),
        page.tag("div", *tables, class_="aligned"),
    )


def _bands(study: Study, presenter: Presenter, slots: range, report: ReportWriter) -> str:
    bands = stations_of(study).cells.band_rows()
    lead = (
        "A sector's cells sleep from its highest band down, and their traffic moves to those that"
        " run. So a low band can use more than with all on. schedule.csv has every sleep under"
        " your own cell names, cells.csv every cell, and bands.csv this table."
    )
    if presenter.has_partners:
        lead += (
            " Operators of one colour at the same moment form a coalition. Where a slot has"
            " several stable partitions into coalitions, this section shows the most valuable, and"
            " the steps above average them."
        )
    if len(bands) > _MOST_BAND_ROWS:
        lead += f" The table has the first {_MOST_BAND_ROWS} of {len(bands):,} bands."
    places = wording.places_for(row["kwh_all_on"] for row in bands)
    headers = ["Operator", "Band", "Cells", "Asleep with own bands", "Asleep in the schedule"]
    rows = [
        [
            row["operator"],
            row["band"],
            f"{row['cells']:,}",
            share(row["asleep_percent_own_bands"]),
            share(row["asleep_percent"]),
            number(row["kwh_all_on"], places),
            number(row["kwh_all_on"] - row["kwh"], places),
        ]
        for row in bands[:_MOST_BAND_ROWS]
    ]
    plot = partial(
        plots.timeline,
        study,
        slots,
        stations=cell_plots.band_strips,
        with_coalitions=presenter.has_partners,
    )
    return section(
        "Which bands sleep, and when",
        lead + sections.excerpt_note(study, slots),
        report.figure(plot, "timeline.png", "The share of each band's cells that run in each slot"),
        page.table(TextTable([*headers, "kWh all on", "kWh saved"], rows, 2), study.names),
    )


def _hosts(study: Study, report: ReportWriter) -> str:
    running, coverage = "peak_running_load_as_host", "peak_coverage_load_as_host"
    stations = stations_of(study)
    hosts = [
        stations.named(i) | row | {"fullest": max(row[running], row[coverage])}
        for i, row in enumerate(stations.summary)
        if row["host_percent"]
    ]
    if not hosts:
        return ""
    full = sum(row["fullest"] > row["max_load"] - network_sections.FULL for row in hosts)
    columns: network_sections.Columns = {
        "Peak on running cells": lambda row: share(100 * row[running]),
        "Peak on coverage cell": lambda row: share(100 * row[coverage]),
        "Limit": lambda row: share(100 * row["max_load"]),
        "Time as host": lambda row: share(row["host_percent"]),
    }
    series = {"Running cells": running, "Coverage cell": coverage}
    return section(
        "Load on the hosts",
        "A host carries a sleeping sector, and is planned to stay within its max_load in two ways:"
        " all its traffic must fit on the cells that run, and its guests must fit on its coverage"
        " cell beside that cell's own users, since a higher band may not reach them. Of"
        f" {count(len(hosts), 'host')}, {full:,} reach one of these limits at some time. The table"
        " has the fullest, and hosts.csv every host in every slot.",
        report.figure(
            partial(network_plots.hosts, study, series=series),
            "hosts.png",
            "How many hosts reach each peak load, on their running cells and their coverage cell",
        ),
        network_sections.top_stations(study, hosts, "fullest", columns),
    )


def _switches(study: Study, report: ReportWriter) -> str:
    cells = stations_of(study).cells
    rates = cells.switches_per_day
    switching = rates[rates > 0]
    if not len(switching):
        return section("Switches", "No cell switches within the period.")
    most = np.argsort(-rates, kind="stable")[: min(len(switching), network_sections.MOST_ROWS)]
    rows = [
        [
            row["operator"],
            row["cell"],
            row["band"],
            number(row["switches_per_day"], 1),
            share(row["asleep_percent"]),
        ]
        for row in cells.rows(most.tolist())
    ]
    headers = ["Operator", "Cell", "Band", "Switches a day", "Time asleep"]
    return section(
        "Switches",
        f"Going to sleep is one switch, and waking another. Of {count(len(cells), 'cell')},"
        f" {len(switching):,} switch: {number(switching.mean(), 1)} times a day on average, and"
        f" {number(switching.max(), 1)} at most. Longer slots or sleep_hours give fewer.",
        report.figure(
            partial(network_plots.switches, "Cells", rates, cells.owners),
            "switches.png",
            "How many cells switch how often",
        ),
        page.table(TextTable(headers, rows, 3), study.names),
    )
