"""The page of a study under the paper's model."""

from collections.abc import Iterator
from functools import partial

from cellpact.reports import page, plots, risk, sections, wording
from cellpact.reports.page import section
from cellpact.reports.paper import load_plot, service
from cellpact.reports.presenter import Presenter
from cellpact.reports.wording import TextTable, share
from cellpact.reports.writer import ReportWriter
from cellpact.study.period import Study
from shared.paper_model.schedule import Schedule


def study_sections(study: Study, presenter: Presenter, report: ReportWriter) -> Iterator[str]:
    """Yield the page's sections in order."""
    cautions = [
        *risk.note(study.forecast),
        *presenter.result_cautions([study.totals]),
        *presenter.traffic_notes(study.scenario),
        *presenter.input_cautions(study.scenario),
    ]
    yield sections.opening(study, presenter, cautions)
    yield report.figure(
        partial(plots.power, study), "power.png", "Total power over time, with sharing and alone"
    )
    yield sections.forecast_cost(study, presenter)
    if any(isinstance(each, Schedule) and each.loads for each in study.timeline.schedules):
        yield _traffic(study, plots.detail_slots(study, presenter.traffic_rate), report)
    yield sections.coalitions(study, presenter, report)
    yield sections.operator_money(
        study,
        presenter,
        report,
        title="Gains by operator",
        lead="The profit alone already includes putting one's own spare stations to sleep, so the"
        " gain is only what sharing adds.",
        plot_text="Each operator's profit, with sharing and alone",
    )
    yield sections.at_own_prices(study, presenter)
    yield sections.settlement(study, presenter, report)
    yield _energy(study)
    yield _service(study)


def _traffic(study: Study, slots: range, report: ReportWriter) -> str:
    task = "have to carry" if study.forecast else "are planned for"
    return section(
        "Traffic",
        "Each line is an operator's load, as a share of its own capacity. The shaded steps are"
        f" the slots' peaks, which the stations {task}.{sections.excerpt_note(study, slots)}",
        report.figure(
            partial(load_plot.loads, study, slots),
            "loads.png",
            "Each operator's load over time, with its slot peaks",
        ),
    )


def _energy(study: Study) -> str:
    tables = [page.table(service.energy_table(study.totals), study.names, total=True)]
    if any(len(schedule.stations) > 1 for schedule in study.timeline.schedules):
        tables.append(page.table(_station_table(study), study.names))
    return section("Energy", f"{wording.AT_PEAK} {service.ON_AND_XL}", *tables)


def _service(study: Study) -> str:
    table = service.service_table(study.totals)
    if not table:
        return section("Service", "Every user gets the full rate in every slot, as when alone.")
    return section(
        "Service",
        "Demand goes unserved where no station has the reach or the room for it, or where one"
        " more station would cost more than its users pay.",
        page.table(table, study.names, total=True),
    )


def _station_table(study: Study) -> TextTable:
    shares_on = ("on_percent", "on_percent_alone")
    rows = [
        [row["operator"], row["station"], *(share(100 - row[key]) for key in shares_on)]
        for row in study.station_rows()
    ]
    return TextTable(["Operator", "Station", "Asleep", "Asleep alone"], rows, text_columns=2)
