"""Studying many regions, and adding them up."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import scenarios
from cellpact.batch.jobs import JobResult, Queue
from cellpact.batch.resume import ResumeStore, digest_of
from cellpact.batch.workers import Workers
from cellpact.reports.presenters import presenter_named
from cellpact.study.period import totals_of
from cellpact.study.solution import Row
from cellpact.study.totals import Figures, Totals, combine
from scenarios import Scenario
from scenarios.sleep_windows import warned_for_step
from shared.errors import InputError
from shared.figures import Ratio
from shared.models import DEFAULT_MODEL

Sources = Mapping[str, Callable[[], Scenario]]
"""The function that loads each region's scenario, by the region's name."""


@dataclass(frozen=True, slots=True)
class Region:
    """A region's totals, or the reason why it has none."""

    name: str
    totals: Totals | None = None
    error: str = ""
    currency: str = ""
    warnings: tuple[str, ...] = ()
    sleep_warnings: tuple[str, ...] = ()  # those of `warnings` on windows that no slot fits
    synthetic: bool = False
    model: str = ""  # the name of its cost model
    has_cells: bool = False
    assumed_bands: tuple[str, ...] = ()  # the operators whose bands are assumed
    cut: bool = False  # links between its stations were dropped
    digest: str = ""  # the checksum of its inputs
    resumed: bool = False  # its totals were stored by an earlier run


def find_regions(source: Path, template: Path | None, area_column: str) -> Sources:
    """Return the regions of a folder of scenarios, or of a traffic file and its template."""
    if not source.exists():
        raise InputError(f"there is no file or folder {source}")
    if source.is_dir():
        if template:
            raise InputError(f"--template goes with a traffic file, and {source} is a folder")
        paths = sorted(
            path
            for path in source.iterdir()
            if path.suffix.lower() == ".toml" and not path.name.startswith(".")
        )
        if not paths:
            raise InputError(f"{source} holds no scenario files (*.toml)")
        stems = Counter(path.stem for path in paths)
        names = (path.stem if stems[path.stem] == 1 else path.name for path in paths)
        # A name from an archive made on Windows may not be UTF-8, which the record needs.
        return {
            name.encode(errors="backslashreplace").decode(): partial(scenarios.load, path)
            for name, path in zip(names, paths, strict=True)
        }
    if not template:
        raise InputError(f"give a folder of scenarios, or a --template for the traffic in {source}")
    return {
        name: region.scenario for name, region in scenarios.areas(template, source, area_column)
    }


def study_regions(
    sources: Sources, step_hours: float | None, record: ResumeStore, workers: Workers
) -> Iterator[Region]:
    """Yield each region as it finishes. Only as many are loaded as the workers have room for."""
    queue = Queue[Region](record, workers)

    def finished(results: Iterator[tuple[Region, JobResult]]) -> Iterator[Region]:
        return (replace(region, **result._asdict()) for region, result in results)

    for name, load in sources.items():
        try:
            scenario = warned_for_step(load(), step_hours)
            # Regions with and without an agreed price must have the same figures, to be added.
            timeline = scenario.timeline(step_hours).without_own_prices()
        except InputError as error:
            yield Region(name, error=str(error).removeprefix(f"area {name!r}: "))
            continue
        region = Region(
            name,
            currency=scenario.currency,
            warnings=scenario.warnings,
            sleep_warnings=scenario.sleep_warnings,
            synthetic=scenario.synthetic,
            model=timeline.model.name,
            has_cells=scenario.has_cells,
            assumed_bands=scenario.assumed_bands,
            cut=scenario.dropped_links_percent > 0,
            digest=digest_of(timeline),
        )
        job = partial(totals_of, timeline)
        yield from finished(queue.add(region, name, region.digest, timeline.figures, job))
    yield from finished(queue.finish())


class City:
    """All regions and their sums. They keep their sources' order, whichever finished first.

    Operators of the same name in different regions are taken to be one. A region whose cost model
    or currency is not that of most others cannot be added to them, and counts as failed.
    """

    def __init__(self, name: str, sources: Sources, finished: Iterable[Region]) -> None:
        by_name = {region.name: region for region in finished}
        regions = [by_name[name] for name in sources]
        solved = [region for region in regions if region.totals]
        self.name = name
        self.model = _commonest_model(solved)
        alike = [region for region in solved if region.model == self.model]
        self.presenter = presenter_named(
            self.model,
            has_cells=any(region.has_cells for region in alike),
            has_partners=any(
                region.totals and len(region.totals.operators) > 1 for region in alike
            ),
        )
        currencies = Counter(region.currency for region in alike)
        self.currency = currencies.most_common(1)[0][0] if currencies else ""
        self.regions = [self._if_addable(region) for region in regions]
        self.synthetic = any(region.synthetic for region in self.regions)
        assumed = (
            name for region in self.regions if region.totals for name in region.assumed_bands
        )
        self.assumed_bands = tuple(dict.fromkeys(assumed))
        self.failed = [region for region in self.regions if not region.totals]
        self.studied = {region.name: region.totals for region in self.regions if region.totals}
        self.total = combine([totals.total for totals in self.studied.values()])
        parts: dict[str, list[Figures]] = {}
        for totals in self.studied.values():
            for operator, figures in totals.operators.items():
                parts.setdefault(operator, []).append(figures)
        self.operators = {operator: combine(each) for operator, each in parts.items()}

    def to_dict(self) -> Row:
        """Return what `cellpact cities --json` prints."""
        unfit = {
            each.name: list(each.sleep_warnings) for each in self.regions if each.sleep_warnings
        }
        return {
            "currency": self.currency,
            "total": self._summable(self.total),
            "operators": {name: self._summable(each) for name, each in self.operators.items()},
            "areas": {name: totals.to_dict() for name, totals in self.studied.items()},
            "failed": {region.name: region.error for region in self.failed},
            "warnings": {
                region.name: list(region.warnings) for region in self.regions if region.warnings
            },
        } | self.presenter.json_notes(synthetic=self.synthetic, sleep_warnings=unfit)

    def region_rows(self) -> Iterator[Row]:
        """Yield a row for each region, with empty figures for one that failed."""
        for region in self.regions:
            totals = region.totals
            yield {
                "area": region.name,
                "hours": totals and totals.hours,
                **(totals.total.totals if totals else dict.fromkeys(self.total.totals)),
                "fallback_slots": totals and sum(totals.fallback_slots.values()),
                "error": region.error,
                "warnings": "; ".join(region.warnings),
                "inputs_sha256": region.digest,
            }

    def operator_rows(self) -> Iterator[Row]:
        """Yield a row for each operator in each region that was studied."""
        for region, totals in self.studied.items():
            for operator, figures in totals.operators.items():
                yield {"area": region, "operator": operator, **figures.totals}

    def _if_addable(self, region: Region) -> Region:
        """Return the region, marked as failed if its model or currency is not the city's."""
        if not region.totals:
            return region
        if region.model != self.model:
            kind = presenter_named(region.model).scenario_kind
            error = f"it is {kind}, and cannot be added to {self.presenter.scenario_kind}"
        elif region.currency != self.currency:
            error = f"its currency is {region.currency!r}, and cannot be added to {self.currency!r}"
        else:
            addable = self.presenter.addable
            operators = {name: addable(each) for name, each in region.totals.operators.items()}
            totals = replace(region.totals, operators=operators, total=addable(region.totals.total))
            return replace(region, totals=totals)
        return replace(region, totals=None, error=error)

    def _summable(self, figures: Figures) -> Row:
        ratios = {each.key for each in figures.table.totals if isinstance(each, Ratio)}
        return {key: value for key, value in figures.totals.items() if key not in ratios}


def _commonest_model(regions: Iterable[Region]) -> str:
    """Return the name of the model that most regions have. The default model wins a tie."""
    counts = Counter(region.model for region in regions)
    return max([DEFAULT_MODEL.name, *counts], key=lambda name: counts[name])
