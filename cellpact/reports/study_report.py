"""A study's report: one page that opens offline, its plots as images, and its tables as CSV."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from cellpact.reports import page, wording
from cellpact.reports.drafts import PAGE
from cellpact.reports.presenters import presenter_of
from cellpact.reports.wording import count
from cellpact.reports.writer import SYNTHETIC_COLUMN, writing_report
from cellpact.study.period import Study
from cellpact.study.solution import Row
from scenarios import Scenario
from shared.clock import A_MONDAY
from shared.game.own_rule import name_of
from shared.game.rules import MAX_COALITION_SIZE

_TABLES: dict[str, Callable[[Study], Iterable[Row]]] = {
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


def files(scenario: Scenario) -> tuple[str, ...]:
    """Return the files that the report on a study of this scenario may have."""
    return FILES + presenter_of(scenario).study_files


def write(study: Study, folder: Path, outline: Sequence[list[int]] = ()) -> Path:
    """Write a study's report into a folder, and return the path of its page.

    `outline` goes under a network's map, and is what `cellpact.map.outline` reads.
    """
    scenario, timeline = study.scenario, study.timeline
    presenter = presenter_of(scenario)
    synthetic = scenario.synthetic and presenter.marks_synthetic
    columns = (SYNTHETIC_COLUMN if synthetic else {}) | wording.night_column(scenario.warnings)
    columns |= wording.assumed_bands_column(scenario.assumed_bands)
    with writing_report(folder, files(scenario), columns, synthetic=synthetic) as report:
        report.outline = outline
        for name, rows in _TABLES.items():
            report.csv(name, rows(study))
        period = wording.period(study.totals, timeline.clock.step_hours)
        subtitle = f"{presenter.study_size(study)}, {period}"
        sections = [
            *presenter.study_sections(study, report),
            page.inputs(page.ONLY_A_MODEL, _facts(study), "The scenario", scenario.text),
        ]
        report.page(f"{presenter.topic} study", timeline.name, subtitle, sections)
    return folder / PAGE


def _facts(study: Study) -> Iterator[tuple[str, str]]:
    """Yield the facts on a study's inputs and rules, each as a label and a text."""
    clock, rules = study.timeline.clock, study.timeline.rules
    start = "" if clock.origin == A_MONDAY else f", from {clock.origin:%Y-%m-%d %H:%M}"
    yield "Period", wording.period(study.totals, clock.step_hours) + start
    rule = rules.payoff
    if presenter_of(study.scenario).has_partners:
        yield "Payoffs", f"a rule of your own, {name_of(rule)}" if callable(rule) else _RULES[rule]
    if rules.max_coalition_size < MAX_COALITION_SIZE:
        yield "Coalitions", f"up to {count(rules.max_coalition_size, 'operator')}"
    if rules.keep_covered:
        yield "Coverage", "each zone keeps a station on, even with no users"
    if study.deadline is not None:
        yield "Deadline", f"{count(study.deadline, 'second')} for each slot"
    yield from page.sources(study.scenario)
