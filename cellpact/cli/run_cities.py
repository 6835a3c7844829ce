"""The work behind `cellpact cities`."""

import math
from functools import partial
from pathlib import Path

from cellpact.batch.resume import open_record
from cellpact.batch.spreading import workers_for
from cellpact.cities import report
from cellpact.cities.regions import City, find_regions, study_regions
from cellpact.cli.results import (
    deliver,
    show_cautions,
    show_headlines,
    show_table,
    tracked,
)
from cellpact.cli.terminal import complain, err, print_json, say
from cellpact.reports import wording
from cellpact.reports.drafts import claim
from scenarios.schema import read_document
from shared.errors import CellpactError, InputError

_MOST_FAILURES = 10


def run(
    source: Path,
    out: Path,
    template: Path | None,
    area_column: str,
    step_hours: float | None,
    processes: int | None,
    scheduler: str | None,
    json: bool,
) -> None:
    """Study the regions and report on them. Raise `CellpactError` afterwards if any failed."""
    pool = workers_for(processes, scheduler)
    if step_hours is not None and not 0 < step_hours < math.inf:
        raise InputError(f"--step-hours must be a positive number, not {step_hours:g}")
    sources = find_regions(source, template, area_column)
    document = read_document(template) if template else None
    name = (document and document.spec.name) or source.resolve().stem
    claim(out, report.FILES)
    try:
        with open_record(out) as record, pool as started:
            regions = study_regions(sources, step_hours, record, started)
            city = City(name, sources, tracked(regions, "Areas", len(sources)))
    except KeyboardInterrupt:
        err.print("Interrupted. The finished areas are kept; run the same command to resume.")
        raise

    if resumed := sum(region.resumed for region in city.regions):
        err.print(f"Took {wording.count(resumed, 'area')} from an earlier run.")
    for region in city.failed[:_MOST_FAILURES]:
        complain("warning", f"left out {region.name!r}: {region.error}")
    if more := len(city.failed[_MOST_FAILURES:]):
        complain("warning", f"left out {more:,} more; --json lists them all")
    if city.studied:
        inputs = {"Source": source.name} | ({"Template": template.name} if template else {})
        inputs |= {"Slots": wording.duration(step_hours)} if step_hours else {}
        write = partial(report.write, city, out, inputs, document.text if document else "")
        deliver(city, _show, write, json=json)
    elif json:
        print_json(city.to_dict())
    if city.failed:
        raise CellpactError(f"{len(city.failed):,} of {wording.count(len(sources), 'area')} failed")


def _show(city: City) -> None:
    say(f"{city.name}: {report.summary(city)}", "bold")
    show_headlines(city.presenter, city.total, city.currency)
    show_table(report.region_table(city))
    show_table(city.presenter.operator_table(city.operators, city.total, city.currency))
    show_cautions(report.cautions(city))
