"""Many areas from one template and one long-format traffic file."""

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
    """The template with one area's rows. It is small, and can be pickled."""

    name: str
    _template: Document
    _rows: Table
    _other_files: str  # the checksums of the template's other traces, such as prices

    @property
    def digest(self) -> str:
        """A checksum that changes with this area's inputs, but not with other areas' rows."""
        parts = (self._template.text, self._other_files, self._rows.headers, self._rows.packed)
        return hashlib.sha256(ascii(parts).encode()).hexdigest()

    def scenario(self) -> Scenario:
        """Read the rows and fit them. An `InputError` concerns this area alone."""
        template = replace(self._template, label=f"area {self.name!r}")
        return replace(build(template, Reader(template.base, self._rows)), name=self.name)


class RegionScenarios:
    """The regions of a traffic file, in its order. Iterating gives each with its name."""

    def __init__(self, template: Document, rows: dict[str, Table], other_files: str) -> None:
        self._template = template
        self._rows = rows
        self._other_files = other_files

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[tuple[str, RegionScenario]]:
        for name, rows in self._rows.items():
            yield name, RegionScenario(name, self._template, rows, self._other_files)


def areas(template: Path, traffic: Path, area_column: str) -> RegionScenarios:
    """Split a traffic file by `area_column`, reading it once.

    In the template, a trace with no `file`, or with the traffic file's name, gets one area's
    rows: `load = { column = "no1" }`, or `load = { column = "mbps", where = { operator = "a" } }`.
    What would spoil every area is raised here; the rest only by that area's `scenario()`. Names
    are the file's own text, so they may be empty or unfit to be file names.
    """
    document = read_document(template)
    own = [trace for trace in document.spec.traces if reads_area(trace, traffic.name)]
    if not own:
        raise InputError(
            f"{template}: no trace reads {traffic.name}, so all areas would be alike; leave out"
            ' the file, as in load = { column = "no1" }'
        )
    reader, others = Reader(traffic.parent), Reader(document.base)
    keys = own[0].model_dump(include={"sheet", "encoding"})
    table = reader.table(Trace(file=traffic.name, column=area_column, **keys))
    for trace in document.spec.traces:
        if trace in own:
            for header in filter(None, (trace.column, trace.time_column, *trace.where)):
                table.find(header)
        elif trace.file:
            others.table(trace)
    document = replace(document, inputs=(*document.inputs, *reader.inputs))
    other_files = " ".join(each.sha256 for each in others.inputs)
    return RegionScenarios(document, table.split(table.find(area_column)), other_files)
