"""A study's report: one page that opens offline, its plots as images, and its tables as CSV."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from cellpact.reports import page, plots, wording
from cellpact.reports.drafts import PAGE, drafting
from cellpact.reports.drawing import Plot
from cellpact.reports.page import section, tag
from cellpact.reports.wording import Table, count, share
from cellpact.spreadsheet import write_csv
from cellpact.study.period import Study
from shared.clock import A_MONDAY
from shared.game.rules import MAX_COALITION_SIZE

_TABLES = {
    "operators.csv": Study.operator_rows,
    "stations.csv": Study.station_rows,
    "payments.csv": Study.payment_rows,
    "slots.csv": Study.slot_rows,
    "partitions.csv": Study.partition_rows,
}
_PLOTS = ("power", "loads", "timeline", "gains", "settlement")
FILES = (PAGE, *_TABLES, *(f"{name}.png" for name in _PLOTS))

_RULES = {
    "shapley": "the Shapley value within each coalition",
    "banzhaf": "the Banzhaf value, normalised to each coalition's value",
    "chi": "Casajus's outside-option value",
}


def write(study: Study, folder: Path) -> Path:
    with drafting(folder, FILES) as draft:
        for name, rows in _TABLES.items():
            write_csv(draft / name, rows(study))
        timeline = study.timeline
        period = wording.period(study.totals, timeline.clock.step_hours)
        subtitle = f"{count(len(study.names), 'operator')}, {period}"
        page.write_page(
            draft, "Network sharing study", timeline.name, subtitle, *_body(study, draft)
        )
    return folder / PAGE


def _body(study: Study, draft: Path) -> Iterator[str]:
    scenario, totals, currency = study.scenario, study.totals, study.timeline.currency

    def figure(plot: Plot, name: str, description: str) -> str:
        return page.figure(plot, draft / f"{name}.png", description)

    def table(source: Table) -> str:
        return page.table(source, study.names, total=True)

    yield tag("p", wording.answer(totals.total, currency), class_="answer")
    yield page.cards(wording.headlines(totals.total, currency))
    notes = wording.cautions([totals])
    if scenario.synthetic:
        notes.append(wording.SYNTHETIC)
    yield page.notes(notes)
    yield figure(
        partial(plots.power, study), "power", "Total power over time, with sharing and alone"
    )

    slots = plots.detail_slots(study)
    part = ""
    if len(slots) < totals.slots:
        shown = wording.duration(len(slots) * study.timeline.clock.step_hours)
        part = f" The plot shows the busiest {shown}; the figures cover the whole period."
    if any(schedule.loads for schedule in study.timeline.schedules):
        yield section(
            "Traffic",
            "Each line is an operator's load, as a share of its own capacity. The shaded steps are"
            f" the slots' peaks, which the stations are planned for.{part}",
            figure(
                partial(plots.loads, study),
                "loads",
                "Each operator's load over time, with its slot peaks",
            ),
        )
    yield section(
        "Coalitions and sleeping stations",
        "Operators of one colour at the same moment form a coalition and pool their users. A"
        " partition into coalitions is stable when nobody gains by moving. Where a slot has"
        f" several, this shows the most valuable, and the figures average them.{part}",
        figure(
            partial(plots.timeline, study),
            "timeline",
            "Coalitions and running stations in each slot",
        ),
    )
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
    if payments := wording.payments_table(study.payment_rows(), currency):
        yield section(
            "Settlement",
            "Operators keep their subscribers' revenue and pay their own bills. These payments,"
            " netted over the period, bring each to its agreed share.",
            figure(
                partial(plots.settlement, totals.operators, currency),
                "settlement",
                "What each operator pays or receives",
            ),
            page.table(payments, study.names, keyed=2),
        )
    else:
        yield section("Settlement", "Nobody owes anything.")
    several = any(len(schedule.stations) > 1 for schedule in study.timeline.schedules)
    yield section(
        "Energy",
        wording.ON_AND_XL,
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
    yield section(
        "Inputs",
        "The figures are a model's, and only as good as what it was given.",
        page.facts(_facts(study)),
        page.folded("The scenario", scenario.text),
    )


def _stations(study: Study) -> Table:
    shares_on = ("on_percent", "on_percent_alone")
    rows = [
        [row["operator"], row["station"], *(share(100 - row[key]) for key in shares_on)]
        for row in study.station_rows()
    ]
    return Table(["Operator", "Station", "Asleep", "Asleep alone"], rows, text_columns=2)


def _facts(study: Study) -> Iterator[tuple[str, str]]:
    clock, rules = study.timeline.clock, study.timeline.rules
    start = "" if clock.origin == A_MONDAY else f", from {clock.origin:%Y-%m-%d %H:%M}"
    yield "Period", wording.period(study.totals, clock.step_hours) + start
    yield "Payoffs", _RULES[rules.payoff]
    if rules.max_coalition_size < MAX_COALITION_SIZE:
        yield "Coalitions", f"up to {count(rules.max_coalition_size, 'operator')}"
    if rules.keep_covered:
        yield "Coverage", "each zone keeps a station on, even with no users"
    if study.deadline is not None:
        yield "Deadline", f"{count(study.deadline, 'second')} for each slot"
    yield from page.sources(study.scenario)
