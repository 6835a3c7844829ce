"""The report that sets our results beside the paper's."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from cellpact.colours import colour
from cellpact.reports import page
from cellpact.reports.drafts import PAGE
from cellpact.reports.drawing import GREY, INK, is_narrow
from cellpact.reports.page import section, tag
from cellpact.reports.writer import ReportWriter, writing_report
from cellpact.reproduce.comparison import CAVEAT, PRICES, TERMS, Comparison
from cellpact.reproduce.experiments import NUMBERS, PUBLISHED, STEPS, numbered

FILES = (PAGE, "experiments.csv", "conclusions.csv", "beside.png", "steps.png")

_PAPER = (
    "C. Anglano, M. Guazzone and M. Sereno, Maximizing Profit in Green Cellular Networks through"
    " Collaborative Games, Computer Networks 75A (2014)"
)


def write(comparison: Comparison, folder: Path) -> Path:
    """Write the report into a folder, and return the path of its page."""
    with writing_report(folder, FILES) as report:
        report.csv("experiments.csv", comparison.experiment_rows())
        report.csv("conclusions.csv", comparison.conclusion_rows())
        title = "The paper's experiments, run again"
        report.page("Reproduction", title, _PAPER, _sections(comparison, report))
    return folder / PAGE


def beside(comparison: Comparison, figure: Figure) -> None:
    """Draw each operator's RP beside the paper's, in a panel for each scenario."""
    for number, axes in _panels(figure):
        ours = comparison.results[numbered(number)].percent.rp
        theirs, names = PUBLISHED[numbered(number)].rp, comparison.scenario.names
        axes.vlines(names, ours, theirs, color=GREY, linewidth=1)
        colours = [colour(i) for i in range(len(ours))]
        dots = axes.scatter(names, ours, 36, colours, zorder=2)
        crosses = axes.scatter(names, theirs, 24, INK, marker="x", linewidths=1, zorder=3)
        axes.margins(x=0.12)
    figure.legend([dots, crosses], ["Ours", "The paper's"], loc="outside lower center", ncols=2)


def steps(comparison: Comparison, figure: Figure) -> None:
    """Draw each operator's RP against the slots' length, in a panel for each scenario."""
    for number, axes in _panels(figure):
        for i, name in enumerate(comparison.scenario.names):
            rp = [comparison.results[numbered(number, step_hours=s)].percent.rp[i] for s in STEPS]
            axes.plot(STEPS, rp, color=colour(i), marker="osD^v"[i], markersize=4, label=name)
        axes.set_xticks(STEPS, [f"{step} h" for step in STEPS])
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=5, columnspacing=1)


def _panels(figure: Figure) -> Iterator[tuple[int, Axes]]:
    """Yield each scenario's number with its axes, which share one logarithmic scale."""
    rows = 2 if is_narrow(figure) else 1
    figure.set_figheight(1.1 + 2.2 * rows)
    panels = figure.subplots(rows, len(NUMBERS) // rows, sharey=True, gridspec_kw={"wspace": 0.08})
    for number, axes in zip(NUMBERS, panels.flat, strict=True):
        axes.set_title(f"Scenario {number}")
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter("{x:g}%")
        axes.grid(axis="y")
        yield number, axes


def _sections(comparison: Comparison, report: ReportWriter) -> Iterator[str]:

    yield page.opening(comparison.verdict, [CAVEAT, comparison.traffic])
    yield section(
        "Gains beside the paper's",
        f"RP, the gain over the profit alone, with one class of users. {PRICES}",
        report.figure(
            partial(beside, comparison),
            "beside.png",
            "Our RP beside the paper's, by scenario and operator",
        ),
    )
    yield section(
        "Longer slots",
        "RP by the length of a slot. Stations are planned for each slot's peak.",
        report.figure(
            partial(steps, comparison), "steps.png", "RP for slots of 1, 2, 4 and 6 hours"
        ),
    )
    findings = (
        tag(
            "li",
            tag("b", each.verdict, class_="yes" if each.holds else "no"),
            tag("div", each.claim, tag("small", each.evidence)),
        )
        for each in comparison.findings
    )
    yield section(
        "Conclusions",
        "The paper states these in words. The tests and their thresholds are ours.",
        tag("ul", *findings, class_="findings"),
    )
    yield section(
        "All figures",
        TERMS,
        *(
            page.Html(tag("h3", title) + page.table(table))
            for title, table in comparison.tables().items()
        ),
    )
    yield page.inputs(comparison.traffic, page.sources(comparison.scenario))
