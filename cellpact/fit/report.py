"""The outputs of a fit: the rows of the power file, its sentences, and a page with its plot."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellpact.colours import colour
from cellpact.fit.regression import BAD_ERROR_PERCENT, Fit, UnitFit
from cellpact.reports import page
from cellpact.reports.drafts import PAGE
from cellpact.reports.drawing import GREY, INK, WASH, is_narrow, label
from cellpact.reports.wording import TextTable, count
from cellpact.reports.writer import ReportWriter, writing_report
from scenarios.meters import Meters

PLOT = "fit.png"
FILES = (PAGE, PLOT)

_MOST_DOTS = 20_000  # more would only darken the scatter plot
_MOST_ROWS = 200  # of the page's table of badly fitted units
_METHOD = (
    "The error is the sum of absolute errors over the sum of readings, on the last quarter of each"
    " unit's readings, for a fit to the first three quarters. The figures that are written are"
    " fitted to all readings."
)


def power_rows(fit: Fit) -> Iterator[dict[str, object]]:
    """Yield the rows of the power file, which `scenarios.power` reads."""
    has_operators = any(unit.readings.operator for unit in fit.units)
    for unit in fit.units:
        notes = [f"{key} is scaled from the default: {why}" for key, why in unit.scaled.items()]
        if unit.error_percent > BAD_ERROR_PERCENT:
            notes.append("fitted badly")
        yield {
            "name": unit.readings.name,
            **({"operator": unit.readings.operator} if has_operators else {}),
            **{key: round(kw, 6) for key, kw in unit.power._asdict().items()},
            "readings": len(unit.readings.kw),
            "error_percent": round(unit.error_percent, 2),
            "note": "; ".join(notes),
        }


def verdict(fit: Fit) -> str:
    return (
        f"Fitted {count(len(fit.units), 'unit')}, with a held-out error of"
        f" {fit.error_percent:.1f}%. Each unit's mean alone gives"
        f" {fit.error_percent_of_means:.1f}%."
    )


def gaps(fit: Fit) -> list[str]:
    """Return sentences on the figures and the units that the data could not give."""
    scaled = Counter(each for unit in fit.units for each in unit.scaled.items())
    sentences = [
        f"The data cannot give {key} for {count(units, 'unit')} ({why}), so the default is scaled."
        for (key, why), units in scaled.most_common()
    ]
    for reason, names in fit.left_out.items():
        shown = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        sentences.append(f"Left out {count(len(names), 'unit')} with {reason}: {shown}")
    return sentences


def bad_units_sentence(fit: Fit) -> str:
    if not (bad := fit.badly_fitted):
        return f"No unit has an error above {BAD_ERROR_PERCENT}%."
    return f"Fitted badly, with an error above {BAD_ERROR_PERCENT}%: {count(len(bad), 'unit')}."


def units_table(units: Sequence[UnitFit]) -> TextTable:
    rows = [
        [unit.label, f"{unit.error_percent:.1f}%", *(f"{kw:.3f}" for kw in unit.power)]
        for unit in units
    ]
    return TextTable(["Unit", "Error", "static_kw", "load_kw", "sleep_kw"], rows)


def write(meters: Meters, fit: Fit, folder: Path) -> Path:
    """Write the report into a folder, and return the path of its page."""
    with writing_report(folder, FILES) as report:
        files = ", ".join(Path(each.path).name for each in meters.inputs)
        report.page("Fit", "Power from meters", files, _sections(meters, fit, report))
    return folder / PAGE


def plot(fit: Fit, figure: Figure) -> None:
    """Draw the held-out readings, the units' errors, and the median and the worst unit in time."""
    rows = 4 if is_narrow(figure) else 2
    figure.set_figheight(0.4 + 2.7 * rows)
    panels = list(figure.subplots(rows, 4 // rows).flat)
    _draw_readings(fit, panels[0])
    _draw_errors(fit, panels[1])
    ranked = sorted(fit.units, key=lambda unit: unit.error_percent)
    shown = {"Median": ranked[(len(ranked) - 1) // 2], "Worst": ranked[-1]}
    for axes, (rank, unit) in zip(panels[2:], shown.items(), strict=True):
        axes.set_title(f"{rank} unit: {label(unit.label, figure)}, {unit.error_percent:.1f}%")
        _draw_unit(unit, axes)
    for axes in panels:
        axes.grid(axis="y")
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_readings(fit: Fit, axes: Axes) -> None:
    metered, predicted = fit.held_out
    stride = 1 + len(metered) // _MOST_DOTS
    opacity = float(np.clip(1500 / len(metered), 0.15, 0.7))
    axes.scatter(
        metered[::stride], predicted[::stride], 6, colour(0), alpha=opacity, lw=0, rasterized=True
    )
    axes.axline((0, 0), slope=1, color=INK, linewidth=0.7)
    axes.set(title="Held-out readings", xlabel="Metered, kW", ylabel="Predicted, kW")
    axes.set_xlim(left=0)


def _draw_errors(fit: Fit, axes: Axes) -> None:
    last = 2 * BAD_ERROR_PERCENT
    errors = np.clip([unit.error_percent for unit in fit.units], 0, last + 0.5)
    edges = list(range(last + 2))
    good, bad = errors[errors <= BAD_ERROR_PERCENT], errors[errors > BAD_ERROR_PERCENT]
    axes.hist([good, bad], edges, stacked=True, color=[colour(0), colour(1)], rwidth=0.85)
    axes.axvline(BAD_ERROR_PERCENT, color=GREY, linewidth=0.8, linestyle="--")
    ticks = range(0, last + 1, 5)
    axes.set_xticks(ticks, [f"{tick}%+" if tick == last else f"{tick}%" for tick in ticks])
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set(title="Units by error", xlabel="Held-out error", ylabel="Units")


def _draw_unit(unit: UnitFit, axes: Axes) -> None:
    days = (unit.readings.starts - unit.readings.starts[0]) / 24
    axes.axvspan(days[unit.held_out_from], days[-1], color=WASH, zorder=0, label="Held out")
    axes.plot(days, unit.readings.kw, ".", color=INK, ms=5, rasterized=True, label="Metered")
    # A NaN breaks the line across a gap in the readings.
    steps = np.diff(days)
    after_gaps = np.flatnonzero(steps > 1.5 * np.median(steps)) + 1
    line = (np.insert(each, after_gaps, np.nan) for each in (days, unit.predicted_kw))
    axes.plot(*line, ".-", color=colour(0), linewidth=1, ms=2, label="Predicted")
    axes.set(xlabel="Days from its first reading", ylabel="kW")


def _sections(meters: Meters, fit: Fit, report: ReportWriter) -> Iterator[str]:
    yield page.opening(verdict(fit), [*gaps(fit), *fit.warnings])
    description = "Predicted against metered power, and the error of each unit"
    yield page.section("The fit", _METHOD, report.figure(partial(plot, fit), PLOT, description))
    if bad := fit.badly_fitted:
        lead = (
            f"{bad_units_sentence(fit)} Look for a change of hardware, cooling on the same meter,"
            " or cells that the loads leave out. The power file marks each of these units."
        )
        yield page.section("Units to check", lead, page.table(units_table(bad[:_MOST_ROWS])))
    facts = [(kind.capitalize(), text) for kind, text in meters.facts]
    files = [
        ("File", page.tag("span", each.path, page.tag("small", f"SHA-256 {each.sha256}")))
        for each in meters.inputs
    ]
    yield page.inputs("How the files were read.", [*facts, *files])
