"""Spellings of numbers, and scaling them to loads."""

from itertools import accumulate
from statistics import fmean

import pytest

from tests.scenarios.exports import LOADS, ROWS, TIMES, assert_warns, lines, samples


def spelt(thousands, decimal, scale=1e7, after=""):
    marks = str.maketrans({",": thousands, ".": decimal})
    return lambda v: f"{v * scale:,.2f}".translate(marks) + after


SPELLINGS = {
    "decimal comma": (spelt("", ",", 100), 100),
    "English": (spelt(",", "."), 1e7),
    "German": (spelt(".", ","), 1e7),
    "French": (spelt("\u202f", ","), 1e7),
    "spaces": (spelt(" ", ","), 1e7),
    "Swiss": (spelt("\u2019", "."), 1e7),
    "whole, with commas": (lambda v: f"{v * 1e7:,.0f}", 1e7),
    "whole, with points": (lambda v: f"{v * 1e7:,.0f}".replace(",", "."), 1e7),
    "exponent": (lambda v: f"{v * 1e9:.4E}", 1e9),
    "exponent and comma": (lambda v: f"{v * 1e9:.4E}".replace(".", ","), 1e9),
    "no leading zero": (lambda v: str(v)[1:], None),
    "percent": (spelt("", ".", 100, "%"), None),
    "percent, with a space": (spelt("", ",", 100, "\u00a0%"), None),
    "a unit": (spelt("", ".", 100, " Mbps"), 100),
    "full width": (lambda v: "".join(chr(ord(c) + 0xFEE0) for c in str(v)), None),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("row", ["{};{}", '{},"{}"'])
def test_spellings(desk, spelling, row):
    spell, full_scale = SPELLINGS[spelling]
    content = lines(row.format("time", "load"), lambda t, v: row.format(t, spell(v)))
    desk.reads_as_the_loads(content, full_scale=full_scale)


def test_thousands_or_decimals_must_be_settled(desk):
    content = lines("time;load", lambda t, v: f"{t};{v * 10:.3f}")
    assert 'set decimal = "." or decimal = ","' in desk.refusal(content, full_scale=10)
    desk.reads_as_the_loads(content, decimal=".", full_scale=10)
    desk.reads_as_the_loads(content, decimal=",", full_scale=10_000)


def test_another_column_settles_the_decimal_mark(desk):
    content = lines("time;load;up", lambda t, v: f"{t};{v * 10:.3f};0,5")
    desk.reads_as_the_loads(content, column="load", full_scale=10_000)


def test_a_quoted_comma_between_commas_is_thousands_with_a_warning(desk):
    content = lines("time,load", lambda t, v: f'{t},"{v * 10_000:,.0f}"')
    desk.reads_as_the_loads(content, 'unless you set decimal = ","', full_scale=10_000)


@pytest.mark.parametrize(
    ("usual", "odd", "cause"),
    [
        ("0.25", "about 3", "is not a number"),
        ("0.25", "inf", "is not a number"),
        ("0.25", "1e999", "is not a number"),
        ("0.25", "1_0", "is not a number"),
        ("0.25", "-0.1", "is negative"),
        ("0.25", "0,25", "does not have the decimal mark '.'"),
        ("25%", "0.9", "lacks the % sign"),
        ("25 Mbps", "900 kbps", "is not in Mbps"),
        ("25 Mbps", "900", "is not in Mbps"),
    ],
)
def test_one_odd_cell_is_named(desk, usual, odd, cause):
    content = lines("time;load", lambda t, _: f"{t};{odd if t == TIMES[70] else usual}")
    assert f"line 72, column 'load': {odd!r} {cause}" in desk.refusal(content, peak=1)


RAW = lines("time,bits", lambda t, v: f"{t},{v * 1e9:.0f}")


def test_scales(desk):
    for keys, factor in [
        ({"peak": 0.8}, 0.8 / max(LOADS)),
        ({"mean": 0.3}, 0.3 / fmean(LOADS)),
        ({"full_scale": 2e9}, 0.5),
    ]:
        assert samples(desk.read(RAW, **keys)) == pytest.approx([v * factor for v in LOADS])


def test_raw_traffic_needs_a_scale(desk):
    message = desk.refusal(RAW)
    assert all(word in message for word in ("raw traffic", "peak =", "mean =", "full_scale ="))


def test_scales_that_cannot_be_meant(desk):
    assert "check the units" in desk.refusal(RAW, full_scale=100)
    assert_warns(desk.read(RAW, full_scale=1e13), "check full_scale")
    assert "all its figures are 0" in desk.refusal(lines("time,a", lambda t, _: f"{t},0"), peak=1)


def test_figures_that_may_not_be_loads_get_a_warning(desk):
    assert_warns(desk.read(lines("time,a", lambda t, v: f"{t},{v * 4:.2f}")), "set full_scale")
    desk.reads_as_the_loads(lines("time,PRB (%)"), "set full_scale = 100")
    totals = zip(TIMES, accumulate(LOADS), strict=True)
    assert_warns(desk.read(lines("time,octets", rows=totals), peak=0.8), "running total")
    wrapped = [*ROWS[:-1], (TIMES[-1], 2**32 - 1)]
    assert_warns(desk.read(lines("time,a", rows=wrapped), peak=0.8), "a counter's fault")
