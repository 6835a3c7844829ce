"""Reading traces."""

import csv
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from scenarios.curves import Series
from scenarios.files import MEGABYTE, Input, read_bytes
from scenarios.spec import LoadTrace, Trace
from shared.schedule import A_MONDAY


@dataclass
class Notes:
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Reader:
    def __init__(self, base: Path) -> None:
        self.base = base
        self.inputs: list[Input] = []
        self.tables: dict[str, dict[str, list[str]]] = {}

    def table(self, file: str) -> dict[str, list[str]]:
        if file not in self.tables:
            data = read_bytes(self.base / file, 200 * MEGABYTE)
            self.inputs.append(Input.of(file, data))
            rows = csv.reader(x for x in data.decode().splitlines() if x[:1] != "#")
            self.tables[file] = {name: cells for name, *cells in zip(*rows, strict=True)}
        return self.tables[file]

    def value_columns(self, trace: Trace) -> list[str]:
        return list(self.table(trace.file or ""))[1:]

    def read(self, trace: Trace) -> tuple[Series, Notes]:
        if trace.file:
            table = self.table(trace.file)
            times, values = next(iter(table.values())), np.array(table[trace.column or ""], float)
            if ":" in times[0]:
                seconds = [(datetime.fromisoformat(t) - A_MONDAY).total_seconds() for t in times]
                hours = np.array(seconds) / 3600
            else:
                hours = np.array(times, float)
        else:
            hours, values = np.array(trace.hours, float), np.array(trace.values, float)
        period = float(hours[-1] - hours[0] + np.median(np.diff(hours)))
        if trace.fold:
            period = 168 if trace.fold == "week" else 24
            bins, index = np.unique(np.floor(hours * 2 + 1e-6) / 2 % period, return_inverse=True)
            hours, values = bins, np.bincount(index, values) / np.bincount(index)
        if isinstance(trace, LoadTrace):
            values = values * (trace.peak / values.max() if trace.peak else 1)
            values = values * (trace.mean / values.mean() if trace.mean else 1)
            values = values / (trace.full_scale or 1)
        return Series(hours, values, period, "cycle" if trace.fold else "plain"), Notes()
