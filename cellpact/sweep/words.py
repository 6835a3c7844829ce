"""The tables and sentences on a sweep that terminal and report share."""

from cellpact.reports import own_prices, risk, wording
from cellpact.reports.risk import Measure
from cellpact.reports.wording import TextTable, count, share
from cellpact.sweep.grid import label, shown
from cellpact.sweep.summary import FORESIGHT, Interval, Sweep

OPERATOR_TERMS = (
    "An operator's money is after payments between operators. Its energy is that of its own"
    " stations, so a host can use more energy and still gain."
)


def summary(sweep: Sweep) -> str:
    """Return the counts of settings and seeds, and the length of the period."""
    grid = sweep.grid
    span = wording.duration_range([run.totals.hours for run in sweep.runs])
    seeds = f", {count(grid.seeds, 'seed')} each" if grid.noise else ""
    return f"{count(len(grid.settings), 'setting')}{seeds}, over {span}"


def answer(sweep: Sweep) -> str:
    """Return the sentences that give the range of the energy saved."""
    subjects = sweep.presenter.sweep_subjects(sweep.scenario.currency)
    return " ".join(_range(sweep, figure, what) for figure, what in subjects.items())


def _range(sweep: Sweep, figure: str, what: str) -> str:
    found = [(row[figure].mean or 0.0, label(settings)) for settings, row in sweep.means]
    (least, worst), (most, best) = min(found), max(found)
    if share(least) == share(most):
        where = " in every setting" if len(found) > 1 else ""
        return f"{what} is {share(most)}{where}."
    return f"{what} runs from {share(least)} ({worst}) to {share(most)} ({best})."


def measures(sweep: Sweep) -> list[Measure]:
    """Return the savings and then the harms that a sweep's table and plots show."""
    savings = sweep.presenter.saving_measures(sweep.scenario.currency)
    if sweep.runs[0].totals.total.table.repriced:
        title = wording.titled("Gain at own price", sweep.scenario.currency)
        savings.append(Measure("gain_at_own_price", title))
    return savings + sweep.presenter.harm_measures(forecast=sweep.grid.has_forecast)


def has_intervals(sweep: Sweep) -> bool:
    return sweep.grid.seeds > 1 and sweep.grid.noise > 0


def with_interval(measure: Measure, figure: Interval, places: int) -> str:
    """Return a mean with its interval. A harm is never negative, so its interval stops at 0."""
    mean, low, high = figure
    if mean is None or low is None or high is None:
        return measure.show(mean, places)
    if measure.is_harm and low < 0:
        places = wording.places_for([high], digits=2)
        return f"{measure.show(mean, places)} (0 to {measure.show(high, places)})"
    return f"{measure.show(mean, places)} ±{measure.show(high - mean, places)}"


def table(sweep: Sweep) -> TextTable:
    """Return a row for each setting, with its measures for all operators together."""
    rows = [(list(map(shown, settings.values())), row) for settings, row in sweep.means]
    return _table(sweep, list(sweep.grid.values), rows)


def operator_table(sweep: Sweep) -> TextTable:
    """Return a row for each setting and operator, with that operator's own measures."""
    rows = [
        ([name, *map(shown, settings.values())], row)
        for settings, name, row in sweep.operator_means
    ]
    rows.sort(key=lambda row: sweep.scenario.names.index(row[0][0]))
    return _table(sweep, ["Operator", *sweep.grid.values], rows)


def _table(
    sweep: Sweep, headers: list[str], labelled: list[tuple[list[str], dict[str, Interval]]]
) -> TextTable:
    """Return a table of measures. Each row starts with its labels, which stand under `headers`."""
    columns = measures(sweep)
    if sweep.grid.has_forecast:
        columns.insert(1, Measure(columns[0].figure + FORESIGHT, "With perfect foresight"))

    def cell(measure: Measure, figure: Interval, places: int) -> str:
        if has_intervals(sweep):
            return with_interval(measure, figure, places)
        return measure.show(figure.mean, places)

    places = [wording.places_for(row[each.figure].mean for _, row in labelled) for each in columns]
    rows = [
        labels + [cell(each, row[each.figure], n) for each, n in zip(columns, places, strict=True)]
        for labels, row in labelled
    ]
    return TextTable([*headers, *(each.title for each in columns)], rows, text_columns=len(headers))


def intervals(sweep: Sweep) -> str:
    """Return the explanation of the intervals, or of why there are none."""
    grid = sweep.grid
    if not grid.noise:
        return "The traffic is taken as given, so there are no intervals; add seeds and noise."
    noise = (
        "A seed multiplies each load in each slot by its own lognormal factor, of mean 1 and"
        f" standard deviation {grid.noise:g}, and every setting gets the same seeds."
    )
    if grid.seeds == 1:
        return f"{noise} One seed gives no interval."
    return (
        f"Figures are means over {count(grid.seeds, 'seed')}, with 95% Student intervals, which"
        f" for a harm stop at 0. {noise}"
        " An interval covers that noise alone, and not the errors of the model or of its inputs."
    )


def cautions(sweep: Sweep) -> list[str]:
    """Return what a reader must know before trusting a sweep's figures."""
    grid, notes = sweep.grid, list(map(wording.sentence, sweep.grid.sleep_warnings))
    if "step_hours" in grid.values:
        notes.append(wording.AT_PEAK)
    if sweep.runs[0].totals.total.table.repriced:
        notes.append(own_prices.TERMS)
    margin = None if "margin" in grid.values else grid.fixed.get("margin", 0)
    if grid.has_forecast:
        periods = grid.values.get("forecast") or [grid.fixed["forecast"]]
        notes.append(risk.method(" or ".join(map(str, periods)), margin))
    if sweep.scenario.synthetic:
        notes.append(wording.SYNTHETIC)
    notes += wording.night_caution(sweep.scenario.warnings)
    notes += [*wording.assumed_bands_caution(sweep.scenario.assumed_bands), sweep.presenter.scope]
    if dropped := sweep.dropped_links_percent:
        notes.append(
            "To prove each plan optimal, the network was cut into areas, which dropped up to"
            f" {share(dropped)} of the links between stations."
            f" {sweep.presenter.cut_effect}"
        )
    return notes + wording.search_cautions([run.totals for run in sweep.runs])
