"""Writing the advice's files, and putting its page together."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from pathlib import Path

from cellpact.advice.advice import Advice
from cellpact.advice.answers import Answer, basis, five_answers
from cellpact.advice.ranges import Ranges
from cellpact.advice.report.customers_section import customer_parts
from cellpact.advice.report.money_sections import partner_parts, range_parts, year_parts
from cellpact.advice.report.pilot_section import pilot_parts
from cellpact.advice.work_order import work_order_rows, write_work_order_geojson
from cellpact.reports import page, wording
from cellpact.reports.drafts import PAGE
from cellpact.reports.network import site_map, steps
from cellpact.reports.page import tag, with_code
from cellpact.reports.presenters import presenter_of
from cellpact.reports.writer import SYNTHETIC_COLUMN, ReportWriter, writing_report
from shared.model import Row

FILES = (
    PAGE,
    "work-order.csv",
    "work-order.geojson",
    "partners.csv",
    "ranges.csv",
    "year.png",
    "partners.png",
    "ranges.png",
)

_SECTIONS = {  # the title and the lead of each answer's section, by its anchor
    "year": ("Our year", steps.METHOD),
    "partners": (
        "Partners",
        "Each set of partners, ranked by what we gain in a year against going alone. Partners must"
        " agree, so their gains are shown too.",
    ),
    "pilot": (
        "The pilot",
        "One fixed plan, the same every night. A host is a station that stays on and carries the"
        " users of a sleeping one.",
    ),
    "customers": (
        "Customers",
        "What changes for our users. An arrow leads from before to after, and places are given by"
        " latitude and longitude.",
    ),
    "ranges": (
        "How sure",
        "Each guessed input is set lower and then higher, with the others as in the scenario. The"
        " one that moves the answer most comes first.",
    ),
}
_SCREENING = (
    "These are a screening model's estimates. Check the pilot in a planning tool before you apply"
    " it."
)


def write(advice: Advice, folder: Path, outline: Sequence[list[int]] = ()) -> Path:
    """Write the advice's report into a folder, and return the path of its page.

    `outline` goes under the map, and is what `cellpact.map.outline` reads.
    """
    study, scenario = advice.study, advice.study.scenario
    columns = SYNTHETIC_COLUMN if scenario.synthetic else {}
    columns = columns | wording.night_column(scenario.warnings)
    columns |= wording.assumed_bands_column(scenario.assumed_bands)
    has_map, order = site_map.has_positions(study), work_order_rows(advice.pilot)
    with writing_report(folder, FILES, columns, synthetic=scenario.synthetic) as report:
        report.csv("work-order.csv", order)
        if has_map:
            write_work_order_geojson(advice.pilot, report.draft / "work-order.geojson", columns)
        if advice.partners:
            report.csv("partners.csv", _partner_rows(advice))
        if advice.ranges:
            report.csv("ranges.csv", _range_rows(advice.ranges))
        style, script = site_map.assets(has_map)
        style += resources.files(__package__).joinpath("advice.css").read_text("utf-8")
        report.assets, report.outline = page.Assets(style, script), outline
        title = f"Advice for {advice.name}"
        report.page(study.timeline.name, title, basis(advice), _sections(advice, order, report))
    return folder / PAGE


def _sections(advice: Advice, order: Sequence[Row], report: ReportWriter) -> Iterator[str]:
    """Yield the five answers, a section for each, and then the cautions and the inputs."""
    study, scenario = advice.study, advice.study.scenario
    presenter = presenter_of(scenario)
    answers = dict(zip(_SECTIONS, five_answers(advice), strict=True))
    yield tag("ol", *map(_answer, range(1, 6), answers, answers.values()), class_="answers")
    synthetic = [wording.SYNTHETIC] if scenario.synthetic else []
    yield page.notes(
        [" ".join([*synthetic, *wording.night_caution(scenario.warnings), _SCREENING])]
    )

    full = "Full sharing, all day" if advice.partners else "Best plan, all day"
    impacts = {"The pilot": advice.customers.pilot, full: advice.customers.sharing}
    parts: dict[str, Iterable[str]] = {
        "year": year_parts(advice, report),
        "partners": partner_parts(advice, report) if advice.partners else (),
        "pilot": pilot_parts(advice, order, report),
        "customers": customer_parts(impacts),
        "ranges": range_parts(advice.ranges, study.timeline.currency, report)
        if advice.ranges
        else (),
    }
    for place, (anchor, (title, lead)) in enumerate(_SECTIONS.items(), 1):
        body = list(parts[anchor])
        opening = lead if body else answers[anchor].text
        yield tag("div", page.section(f"{place}. {title}", opening, *body), id=anchor)

    cautions = [
        *map(wording.sentence, scenario.sleep_warnings),
        *presenter.input_cautions(scenario),
        *presenter.result_cautions([study.totals]),
    ]
    if cautions:
        yield page.section("Cautions", "These hold for every answer.", page.notes(cautions))
    yield presenter.limits_section()
    yield page.inputs(page.ONLY_A_MODEL, page.sources(scenario), "The scenario", scenario.text)


def _answer(place: int, anchor: str, answer: Answer) -> str:
    return tag(
        "li",
        tag("a", f"{place}. {answer.question}", href=f"#{anchor}"),
        tag("p", tag("b", answer.figure), tag("small", answer.beside)),
        tag("p", with_code(answer.text)),
    )


def _partner_rows(advice: Advice) -> Iterator[Row]:
    """Yield a row for each member of each set of partners, with its savings in a year."""
    for rank, row in enumerate(advice.partners, 1):
        for member, saving in row.members.items():
            received = sum(each["amount"] for each in row.payments if each["payee"] == member)
            paid = sum(each["amount"] for each in row.payments if each["payer"] == member)
            yield {
                "rank": rank,
                "with": "; ".join(row.partners),
                "operator": member,
                **saving._asdict(),
                "receives": received - paid,
            }


def _range_rows(ranges: Ranges) -> Iterator[Row]:
    """Yield a row for the scenario's own figures, and one for each end of each guess."""
    yield {"rank": None, "guess": None, "setting": "as in the scenario", **ranges.base._asdict()}
    for rank, row in enumerate(ranges.rows, 1):
        for setting, saving in zip(row.guess.labels, (row.low, row.high), strict=True):
            yield {"rank": rank, "guess": row.guess.key, "setting": setting, **saving._asdict()}
