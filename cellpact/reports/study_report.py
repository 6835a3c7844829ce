"""A study's report: one page that opens offline, its plots as images, and its tables as CSV."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from cellpact.reports import (
    bills,
    network_plots,
    network_report,
    page,
    plots,
    risk,
    site_map,
    wording,
)
from cellpact.reports.drafts import PAGE, drafting
from cellpact.reports.drawing import Plot
from cellpact.reports.network_report import Draw
from cellpact.reports.page import section, tag
from cellpact.reports.wording import TextTable, count, share
from cellpact.spreadsheet import write_csv
from cellpact.study.period import Study
from cellpact.study.solution import Row
from shared.clock import A_MONDAY
from shared.game.own_rule import name_of
from shared.game.rules import MAX_COALITION_SIZE
from shared.timeline import Timeline

_Tables = dict[str, Callable[[Study], Iterable[Row]]]
_TABLES: _Tables = {
    "operators.csv": Study.operator_rows,
    "stations.csv": Study.station_rows,
    "payments.csv": Study.payment_rows,
    "slots.csv": Study.slot_rows,
    "partitions.csv": Study.partition_rows,
}
_PLOTS = ("power", "loads", "timeline", "gains", "settlement")
FILES = (PAGE, *_TABLES, *(f"{name}.png" for name in _PLOTS))
_NETWORK_TABLES: _Tables = {
    "schedule.csv": network_report.schedule_rows,
    "hosts.csv": lambda study: study.stations.host_rows(),
}
_SITES = "sites.geojson"
_NETWORK_FILES = (*_NETWORK_TABLES, _SITES, "hosts.png", "switches.png")

_RULES = {
    "shapley": "the Shapley value within each coalition",
    "banzhaf": "the Banzhaf value, normalised to each coalition's value",
    "chi": "Casajus's outside-option value",
}


def files(timeline: Timeline) -> tuple[str, ...]:
    """Those that a report on it may have."""
    return FILES + _NETWORK_FILES if timeline.network else FILES


def write(study: Study, folder: Path) -> Path:
    timeline, tables, assets = study.timeline, _TABLES, None
    sizes, marked = count(len(study.names), "operator"), {}
    with drafting(folder, files(timeline)) as draft:
        if timeline.network:
            tables = tables | _NETWORK_TABLES
            sizes += f", {count(len(timeline.network.stations), 'station')}"
            marked = bills.SYNTHETIC_COLUMN if study.scenario.synthetic else {}
            assets = site_map.assets(has_map := network_report.has_map(study))
            if has_map:
                site_map.write_geojson(study, draft / _SITES)
        marked = marked | wording.night_column(study.scenario.warnings)
        for name, rows in tables.items():
            write_csv(draft / name, (row | marked for row in rows(study)))
        subtitle = f"{sizes}, {wording.period(study.totals, timeline.clock.step_hours)}"
        body = _body(study, draft)
        page.write_page(
            draft, "Network sharing study", timeline.name, subtitle, *body, assets=assets
        )
    return folder / PAGE


def _body(study: Study, draft: Path) -> Iterator[str]:
    def figure(plot: Plot, name: str, description: str) -> str:
        if study.timeline.network and study.scenario.synthetic:
            plot = partial(network_plots.synthetic, plot)
        return page.figure(plot, draft / f"{name}.png", description)

    if study.timeline.network:
        yield from network_report.lead(study, figure)
        yield _settlement(study, figure)
        yield _coalitions(study, figure)
        yield from network_report.radio(study, figure)
    else:
        yield from _paper_sections(study, figure)
    yield section(
        "Inputs",
        "The figures are a model's, and only as good as what it was given.",
        page.facts(_facts(study)),
        page.folded("The scenario", study.scenario.text),
    )


def _paper_sections(study: Study, figure: Draw) -> Iterator[str]:
    scenario, totals, currency = study.scenario, study.totals, study.timeline.currency

    def table(source: TextTable) -> str:
        return page.table(source, study.names, total=True)

    yield tag("p", wording.answer(totals.total, currency), class_="answer")
    yield page.cards(wording.headlines(totals.total, currency))
    notes = risk.note(study.forecast) + wording.cautions([totals])
    if scenario.synthetic:
        notes.append(wording.SYNTHETIC)
    yield page.notes(notes + wording.night_caution(scenario.warnings))
    yield figure(
        partial(plots.power, study), "power", "Total power over time, with sharing and alone"
    )
    yield page.beside_foresight(study)

    if any(schedule.loads for schedule in study.timeline.schedules):
        task = "have to carry" if study.forecast else "are planned for"
        yield section(
            "Traffic",
            "Each line is an operator's load, as a share of its own capacity. The shaded steps are"
            f" the slots' peaks, which the stations {task}.{_part(study)}",
            figure(
                partial(plots.loads, study),
                "loads",
                "Each operator's load over time, with its slot peaks",
            ),
        )
    yield _coalitions(study, figure)
    yield section(
        "Gains by operator",
        "The profit alone already includes putting one's own spare stations to sleep, so the gain"
        f" is only what sharing adds. {wording.best_gain(totals)}",
        figure(
            partial(plots.gains, totals.operators, currency),
            "gains",
            "Each operator's profit, with sharing and alone",
        ),
        table(wording.profit_table(totals.operators, totals.total, currency)),
    )
    yield _settlement(study, figure)
    several = any(len(schedule.stations) > 1 for schedule in study.timeline.schedules)
    yield section(
        "Energy",
        f"{wording.AT_PEAK} {wording.ON_AND_XL}",
        table(wording.energy_table(totals)),
        page.table(_stations(study), study.names) if several else "",
    )
    if service := wording.service_table(totals):
        yield section(
            "Service",
            "Demand goes unserved where no station has the reach or the room for it, or where one"
            " more station would cost more than its users pay.",
            table(service),
        )
    else:
        yield section("Service", "Every user gets the full rate in every slot, as when alone.")


def _part(study: Study) -> str:
    slots = plots.detail_slots(study)
    if len(slots) == study.totals.slots:
        return ""
    shown = wording.duration(len(slots) * study.timeline.clock.step_hours)
    return f" The plot shows the busiest {shown}; the figures cover the whole period."


def _coalitions(study: Study, figure: Draw) -> str:
    pooled = "stations" if study.timeline.network else "users"
    return section(
        "Coalitions and sleeping stations",
        f"Operators of one colour at the same moment form a coalition and pool their {pooled}. A"
        " partition into coalitions is stable when nobody gains by moving. Where a slot has"
        f" several, this shows the most valuable, and the figures average them.{_part(study)}",
        figure(
            partial(plots.timeline, study),
            "timeline",
            "Coalitions and running stations in each slot",
        ),
    )


def _settlement(study: Study, figure: Draw) -> str:
    currency = study.timeline.currency
    if not (payments := wording.payments_table(study.payment_rows(), currency)):
        return section("Settlement", "Nobody owes anything.")
    keeps = "" if study.timeline.network else " keep their subscribers' revenue and"
    return section(
        "Settlement",
        f"Operators{keeps} pay their own bills. These payments, netted over the period, bring each"
        " to its agreed share.",
        figure(
            partial(plots.settlement, study.totals.operators, currency),
            "settlement",
            "What each operator pays or receives",
        ),
        page.table(payments, study.names, keyed=2),
    )


def _stations(study: Study) -> TextTable:
    shares_on = ("on_percent", "on_percent_alone")
    rows = [
        [row["operator"], row["station"], *(share(100 - row[key]) for key in shares_on)]
        for row in study.station_rows()
    ]
    return TextTable(["Operator", "Station", "Asleep", "Asleep alone"], rows, text_columns=2)


def _facts(study: Study) -> Iterator[tuple[str, str]]:
    clock, rules = study.timeline.clock, study.timeline.rules
    start = "" if clock.origin == A_MONDAY else f", from {clock.origin:%Y-%m-%d %H:%M}"
    yield "Period", wording.period(study.totals, clock.step_hours) + start
    rule = rules.payoff
    yield "Payoffs", f"a rule of your own, {name_of(rule)}" if callable(rule) else _RULES[rule]
    if rules.max_coalition_size < MAX_COALITION_SIZE:
        yield "Coalitions", f"up to {count(rules.max_coalition_size, 'operator')}"
    if rules.keep_covered:
        yield "Coverage", "each zone keeps a station on, even with no users"
    if study.deadline is not None:
        yield "Deadline", f"{count(study.deadline, 'second')} for each slot"
    yield from page.sources(study.scenario)
