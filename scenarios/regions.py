"""A scenario for each of many regions, from one template and one traffic file.

The traffic file has a column that names each row's region. `cellpact cities` studies the resulting
scenarios one by one. Its flags and messages call a region an "area".
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from scenarios.build import build
from scenarios.scenario import Scenario
from scenarios.schema import Document, Trace, read_document
from scenarios.series import Reader
from scenarios.series.reader import reads_area
from scenarios.tables import Table
from shared.errors import InputError


@dataclass(frozen=True, slots=True)
class RegionScenario:
    """The template with one region's rows of traffic, not yet read as traces.

    It is small and can be pickled, so a worker process can do the reading.
    """

    name: str
    _template: Document
    _rows: Table
    _other_checksums: str  # of the files that all regions share, such as prices

    @property
    def digest(self) -> str:
        """A checksum that changes with this region's inputs, but not with other regions' rows."""
        parts = (self._template.text, self._other_checksums, self._rows.headers, self._rows.packed)
        return hashlib.sha256(ascii(parts).encode()).hexdigest()

    def scenario(self) -> Scenario:
        """Build the region's scenario. An `InputError` from here concerns this region alone."""
        template = replace(self._template, label=f"area {self.name!r}")
        return replace(build(template, Reader(template.base, self._rows)), name=self.name)


class RegionScenarios:
    """The regions of a traffic file, in its order. Iterating gives each with its name."""

    def __init__(self, template: Document, rows: dict[str, Table], other_checksums: str) -> None:
        self._template = template
        self._rows = rows
        self._other_checksums = other_checksums

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[tuple[str, RegionScenario]]:
        for name, rows in self._rows.items():
            yield name, RegionScenario(name, self._template, rows, self._other_checksums)


def areas(template: Path, traffic: Path, area_column: str) -> RegionScenarios:
    """Split a traffic file into regions by `area_column`, reading the file once.

    In the template, a trace with no `file`, or with the traffic file's name, gets one region's
    rows: `load = { column = "no1" }`, or `load = { column = "mbps", where = { operator = "a" } }`.
    A fault that would spoil every region is raised here, and any other by that region's
    `scenario()`. Names are the file's own text, so they may be empty or unfit to be file names.
    """
    document = read_document(template)
    regional = [trace for trace in document.spec.traces if reads_area(trace, traffic.name)]
    if not regional:
        raise InputError(
            f"{template}: no trace reads {traffic.name}, so all areas would be alike; leave out"
            ' the file, as in load = { column = "no1" }'
        )
    reader, others = Reader(traffic.parent), Reader(document.base)
    keys = regional[0].model_dump(include={"sheet", "encoding"})
    table = reader.table(Trace(file=traffic.name, column=area_column, **keys))
    for trace in document.spec.traces:
        if trace in regional:  # a missing column is raised once, here
            for header in filter(None, (trace.column, trace.time_column, *trace.where)):
                table.find(header)
        elif trace.file:
            others.table(trace)
    document = replace(document, inputs=(*document.inputs, *reader.inputs))
    other_checksums = " ".join(each.sha256 for each in others.inputs)
    return RegionScenarios(document, table.split(table.find(area_column)), other_checksums)
