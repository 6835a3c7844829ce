"""Two days of known loads, and ways to write them down and read them back."""

import io
import math
from datetime import datetime, timedelta

import openpyxl
import pytest

import scenarios
from shared.errors import InputError

START = datetime(2025, 3, 12)  # a Wednesday; the next day cannot be read with the month first
STEP = timedelta(minutes=30)
TIMES = [START + n * STEP for n in range(96)]
LOADS = [round(0.4 + 0.3 * math.sin(n / 7), 4) for n in range(96)]
ROWS = list(zip(TIMES, LOADS, strict=True))

PREMIUM = {"name": "premium", "rate_mbps": 10, "revenue_per_hour": 0.07}
STATION = {"capacity_mbps": 100, "static_kw": 0.551, "per_user_kw": 0.00146}


def operator(name="north", **keys):
    """An operator's keys. Giving None for one leaves it out."""
    usual = {"price_per_kwh": 0.12, "coalition_cost_per_hour": 0.01, "load": 0.3, **STATION}
    return {"name": name, **usual, **keys}


def scenario_of(*operators, base=None, **keys):
    return scenarios.from_dict({"classes": [PREMIUM], "operators": operators, **keys}, base)


def lines(header, row=lambda t, v: f"{t},{v}", rows=ROWS):
    return "\n".join([header, *(row(t, v) for t, v in rows)]) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def samples(scenario, name="north"):
    """An operator's load at each half hour, where the spline passes through the samples."""
    points = round(2 * scenario.timeline().clock.period_hours)
    return scenario.load_curves(points + 1)[name][1][:-1].tolist()


class Desk:
    """A folder in which a file becomes one operator's load."""

    def __init__(self, folder):
        self.folder = folder

    def save(self, content, name="traffic.csv"):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def read(self, content, **keys):
        load = {"file": self.save(content).name, **keys}
        return scenario_of(operator(load=load), base=self.folder)

    def reads_as_the_loads(self, content, warning=None, start=START, **keys):
        scenario = self.read(content, **keys)
        assert samples(scenario) == pytest.approx(LOADS, abs=1e-9)
        assert scenario.timeline().clock.origin == start
        assert_warns(scenario, warning)

    def refusal(self, content, **keys):
        with pytest.raises(InputError) as caught:
            self.read(content, **keys)
        assert "traffic.csv" in str(caught.value)
        return str(caught.value)


def assert_warns(scenario, warning):
    """That the scenario has this warning, or none at all."""
    if warning is None:
        assert scenario.warnings == ()
    else:
        assert warning in "\n".join(scenario.warnings)
