"""A sweep's runs, and each setting's means with their intervals."""

import math
import statistics
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

from scipy.special import stdtrit

from cellpact.reports.presenters import presenter_of
from cellpact.study.solution import Row
from cellpact.study.totals import Totals
from cellpact.sweep.grid import Grid, Settings

ALL = "(all)"  # stands for the operator in the rows of all operators together
FORESIGHT = "_foresight"  # ends the key of a figure under perfect foresight
_FIGURE_KEYS = ("total", "operators", "savings", "foresight")  # in a run's JSON


class SweepRun(NamedTuple):
    """The totals of one setting with one seed."""

    settings: Settings
    seed: int
    totals: Totals
    foresight: Totals | None = None  # with a forecast, the same run without it


class Interval(NamedTuple):
    """A mean, and its 95% Student interval. None is undefined or not known."""

    mean: float | None
    low: float | None
    high: float | None


def interval(values: Sequence[float | None], *, noisy: bool) -> Interval:
    """Return the mean of one figure over the seeds, with its interval.

    A figure that any seed leaves undefined has no mean. A single noisy seed gives no interval.
    """
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return Interval(None, None, None)
    if len(set(known)) == 1:
        bound = None if noisy and len(known) == 1 else known[0]
        return Interval(known[0], bound, bound)
    mean, count = statistics.fmean(known), len(known)
    variance = math.fsum((value - mean) ** 2 for value in known) / (count - 1)
    half = _student(count) * math.sqrt(variance / count)
    return Interval(mean, mean - half, mean + half)


@cache
def _student(count: int) -> float:
    """Return Student's t for a two-sided 95% interval around the mean of this many values."""
    return float(stdtrit(count - 1, 0.975))


class Sweep:
    """A study for each setting and seed. Money is for the whole period.

    `rows`, `run_rows`, `to_dict` and `warnings` are the API; the rest may change.
    """

    def __init__(
        self, grid: Grid, runs: Sequence[SweepRun], dropped_links_percent: float, resumed: int
    ) -> None:
        self.grid, self.runs, self.scenario = grid, runs, grid.scenario
        self.dropped_links_percent, self.resumed = dropped_links_percent, resumed
        self.presenter = presenter_of(self.scenario)
        self.warnings = tuple(grid.warnings)
        self._by_setting = [runs[i : i + grid.seeds] for i in range(0, len(runs), grid.seeds)]

    def __repr__(self) -> str:
        sizes = f"settings: {len(self._by_setting)}, seeds: {self.grid.seeds}"
        return f"<Sweep of {self.scenario.name!r}, {sizes}>"

    @cached_property
    def means(self) -> list[tuple[Settings, dict[str, Interval]]]:
        """Each setting's figures for all operators together."""
        return [(runs[0].settings, self._intervals(runs)) for runs in self._by_setting]

    @cached_property
    def operator_means(self) -> list[tuple[Settings, str, dict[str, Interval]]]:
        """Each setting's figures for each operator, with the operator's name."""
        return [
            (runs[0].settings, name, self._intervals(runs, name))
            for runs in self._by_setting
            for name in self.scenario.names
        ]

    def rows(self) -> list[Row]:
        """Return a row for each setting, operator and figure, with its mean and 95% interval."""
        return [
            {**runs[0].settings, "operator": name or ALL, "figure": figure, **each._asdict()}
            for runs in self._by_setting
            for name in (None, *self.scenario.names)
            for figure, each in self._intervals(runs, name).items()
        ]

    def run_rows(self) -> list[Row]:
        """Return a row for each setting and seed, with the figures of all operators together."""
        return [{**run.settings, "seed": run.seed, **self._figures(run)} for run in self.runs]

    def to_dict(self) -> Row:
        """Return what `cellpact sweep --json` prints."""
        runs = [self._describe(run) for run in self.runs]
        seeds = self.grid.seeds
        notes = self.presenter.json_notes(
            dropped_links_percent=self.dropped_links_percent,
            sleep_warnings=list(self.grid.sleep_warnings),
        )
        return {
            "name": self.scenario.name,
            "currency": self.scenario.currency,
            "synthetic": self.scenario.synthetic,
            "warnings": [*self.scenario.warnings, *self.warnings],
            **notes,
            "seeds": seeds,
            "noise": self.grid.noise,
            "options": self.grid.fixed,
            "runs": runs,
            "summary": [
                {
                    "settings": runs[i]["settings"],
                    **self._summarise(runs[i : i + seeds], _FIGURE_KEYS),
                }
                for i in range(0, len(runs), seeds)
            ],
        }

    def _describe(self, run: SweepRun) -> Row:
        """Return one run as it stands in JSON."""

        def of(totals: Totals) -> Row:
            return totals.to_dict() | {"savings": totals.total.savings}

        row = {"settings": dict(run.settings), "seed": run.seed, **of(run.totals)}
        if run.foresight:
            row["foresight"] = {k: v for k, v in of(run.foresight).items() if k in _FIGURE_KEYS}
        return row

    def _summarise(self, rows: Sequence[Row], keys: Sequence[str] | None = None) -> Row:
        """Merge nested rows of one shape into one, with an interval in place of each number."""
        merged = {}
        for key, first in rows[0].items():
            if keys is not None and key not in keys:
                continue
            values = [row[key] for row in rows]
            if isinstance(first, dict):
                merged[key] = self._summarise(values)
            else:
                merged[key] = interval(values, noisy=bool(self.grid.noise))._asdict()
        return merged

    def _figures(self, run: SweepRun, name: str | None = None) -> Row:
        """Return a run's figures for one operator, or for all, then those of perfect foresight."""

        def of(totals: Totals) -> Row:
            figures = totals.operators[name] if name else totals.total
            return figures.row()

        known = of(run.foresight) if run.foresight else {}
        return of(run.totals) | {key + FORESIGHT: value for key, value in known.items()}

    def _intervals(self, runs: Sequence[SweepRun], name: str | None = None) -> dict[str, Interval]:
        """Return each figure's interval over these runs, for one operator or for all."""
        summary = self._summarise([self._figures(run, name) for run in runs])
        return {figure: Interval(**each) for figure, each in summary.items()}
