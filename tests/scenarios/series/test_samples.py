"""Order, repeats, gaps, long format, folding, and lining traces up."""

import random
from datetime import timedelta
from itertools import accumulate

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from shared.errors import InputError
from tests.scenarios.exports import (
    LOADS,
    ROWS,
    START,
    TIMES,
    assert_warns,
    lines,
    operator,
    samples,
    scenario_of,
)

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def slot_loads(scenario, step_hours=None):
    return scenario.timeline(step_hours).schedules[0].loads[""]


def plain(rows):
    return lines("time,load", rows=rows)


def test_rows_in_any_order_and_given_twice(desk):
    desk.reads_as_the_loads(plain(ROWS[::-1]))
    desk.reads_as_the_loads(plain(random.Random(1).sample(ROWS * 2, 192)))


def test_a_few_repeats_that_differ_get_their_mean(desk):
    rows = [*ROWS[:9], (TIMES[9], LOADS[9] - 0.1), (TIMES[9], LOADS[9] + 0.1), *ROWS[10:]]
    desk.reads_as_the_loads(plain(rows), "first 2025-03-12 04:30; each gets their mean")


def test_many_repeats_must_be_settled(desk):
    content = plain([(t, v * part) for t, v in ROWS for part in (0.25, 0.75)])
    assert 'repeats = "sum" or repeats = "mean"' in desk.refusal(content)
    desk.reads_as_the_loads(content, repeats="sum")
    desk.reads_as_the_loads(content, repeats="mean", full_scale=0.5)


def test_times_that_are_seconds_off(desk):
    late = random.Random(2)
    rows = [(t + timedelta(seconds=late.randrange(20)), v) for t, v in ROWS]
    scenario = desk.read(plain(rows))
    assert samples(scenario)[:90] == pytest.approx(LOADS[:90], abs=0.002)
    assert_warns(scenario, None)


@pytest.mark.parametrize("seed", range(5))
def test_uneven_steps_make_no_false_peak(seed):
    chance = random.Random(seed)
    hours = list(accumulate(chance.expovariate(2) for _ in range(400)))
    load = {"hours": hours, "values": [chance.uniform(0.3, 0.5) for _ in hours]}
    assert 0.49 < max(slot_loads(scenario_of(operator(load=load)))) < 0.6


def test_a_stretch_sampled_faster_keeps_its_peak_and_does_not_sway_the_mean(desk):
    hourly = [(START + n * HOUR, 0.3) for n in range(500)]
    fast = [(START + (500 + n / 60) * HOUR, 0.9 if 60 <= n < 120 else 0.3) for n in range(180)]
    loads = slot_loads(desk.read(plain(hourly + fast), mean=0.3))
    assert loads[:500] == pytest.approx([0.3] * 500, abs=0.002)
    assert loads[501] > 0.89


@pytest.mark.parametrize("missing", [None, "", "NaN", "n/a", "NULL", "-", "#DIV/0!", "NIL"])
def test_a_short_gap_is_filled_with_a_line(desk, missing):
    gap = [] if missing is None else [(t, missing) for t in TIMES[20:23]]
    scenario = desk.read(plain([*ROWS[:20], *gap, *ROWS[23:]]))
    line = np.linspace(LOADS[19], LOADS[23], 5).tolist()
    assert samples(scenario) == pytest.approx([*LOADS[:19], *line, *LOADS[24:]])
    assert_warns(scenario, "the longest is 1.5 h from 2025-03-12 10:00")


def test_a_long_gap_is_refused_with_its_remedies(desk):
    assert_warns(desk.read(plain(ROWS[:20] + ROWS[32:])), "the longest is 6 h")
    content = plain(ROWS[:20] + ROWS[33:])
    message = desk.refusal(content)
    assert "a gap of 6.5 h from 2025-03-12 10:00" in message
    assert "max_gap_hours" in message
    assert len(samples(desk.read(content, max_gap_hours=7))) == 96
    assert samples(desk.read(content, fold="day"))[20:33] == pytest.approx(LOADS[68:81])


def test_a_column_that_starts_late_is_a_shorter_trace(desk):
    scenario = desk.read(
        lines("time,load,b", lambda t, v: f"{t},{v if t.day > 12 else ''},1"), column="load"
    )
    assert samples(scenario) == pytest.approx(LOADS[48:])
    assert_warns(scenario, "empty cells at its start or end")


def long(*labelled, header="time,cell,load"):
    """A row for each time and label, with that label's part of the load."""
    return lines(header, lambda t, v: "\n".join(f"{t},{c},{v * part}" for c, part in labelled))


@pytest.mark.parametrize(("header", "a", "b"), [("cell", "A1", "B2"), ("PCI", 101, 102)])
def test_long_format(desk, header, a, b):
    content = long((a, 0.25), (b, 0.75), header=f"time,{header},load")
    assert f'where = {{ "{header}" = "{a}" }}' in desk.refusal(content)
    assert f"has no rows with 'C' in column '{header}'" in desk.refusal(
        content, where={header: "C"}
    )
    desk.reads_as_the_loads(content, where={header: b}, full_scale=0.75)
    desk.reads_as_the_loads(content, repeats="sum")


def test_the_cells_of_one_operator_add_up(desk):
    parts = [("North,a", 0.5), (" NORTH ,b", 0.5), ("South,a", 0.9)]
    content = long(*parts, header="time,operator,cell,load")
    desk.reads_as_the_loads(content, where={"operator": "north"}, repeats="sum")


def test_a_sum_counts_nothing_twice(desk):
    content = long(("a", 0.5), ("b", 0.5))
    overlap = "".join(content.splitlines(keepends=True)[9:13])
    desk.reads_as_the_loads(content + overlap, "their mean goes into the sum", repeats="sum")
    with_totals = long(("a", 0.5), ("b", 0.5), ("Total", 1))
    assert "would count its 'Total' rows" in desk.refusal(with_totals, repeats="sum")


def test_a_sum_keeps_rows_that_no_label_tells_apart(desk):
    desk.reads_as_the_loads(long(("a", 0.25), ("a", 0.25), ("b", 0.5)), repeats="sum")


def test_a_sum_with_a_row_missing_gets_a_warning(desk):
    content = long(("a", 0.5), ("b", 0.5)).replace(f"{TIMES[0]},b,0.2\n", "")
    assert_warns(desk.read(content, repeats="sum"), "1 figures to add up and others 2")


def test_merged_cells_repeat_the_label_or_the_time(desk):
    def block(label, load):
        return lines("", lambda t, v: f"{label * (t.hour == t.minute == 0)},{t},{load or v}")

    content = "cell,time,load" + block("a", 0.1) + block("b", None)
    desk.reads_as_the_loads(content, "repeats the one above", where={"cell": "b"})
    content = lines("time,cell,load", lambda t, v: f"{t},a,0.1\n,b,{v}")
    desk.reads_as_the_loads(content, where={"cell": "b"})


def test_folding_averages_by_time_of_week_from_monday(desk):
    times = [START + n * HOUR / 6 for n in range(6 * 24 * 14)]
    rows = [(t, t.weekday() / 10 + t.minute / 1000 + 0.1 * (t >= START + 7 * DAY)) for t in times]
    expected = [day / 10 + half + 0.05 for day in range(7) for half in (0.01, 0.04) * 24]
    scenario = desk.read(plain(rows), fold="week")
    assert samples(scenario) == pytest.approx(expected)
    assert f"{scenario.timeline().clock.origin:%A %H:%M}" == "Monday 00:00"


def test_the_scale_is_applied_after_folding(desk):
    means = [(a + b) / 2 for a, b in zip(LOADS[:48], LOADS[48:], strict=True)]
    folded = samples(desk.read(plain(ROWS), fold="day", peak=0.8))
    assert folded == pytest.approx([0.8 * each / max(means) for each in means])


def test_two_days_do_not_fold_into_a_week(desk):
    assert 'use fold = "day"' in desk.refusal(plain(ROWS), fold="week")


@pytest.mark.parametrize("step_hours", [0.4, 1, 5, 100])
def test_a_slot_takes_the_maximum_of_the_periodic_spline(step_hours):
    values = [random.Random(n).choice([0, 0, 0, 0.2, 0.9]) for n in range(24)]
    scenario = scenario_of(operator(load={"hours": range(24), "values": values}))
    spline = CubicSpline(range(25), [*values, values[0]], bc_type="periodic")
    expected = [
        max(0, spline(np.linspace(start, min(24, start + step_hours), 20_001)).max())
        for start in np.arange(0, 24 - 1e-9, step_hours)
    ]
    assert slot_loads(scenario, step_hours) == pytest.approx(expected, abs=1e-5)


def pair(desk, south, **keys):
    files = {"north": desk.save(plain(ROWS), "north.csv"), "south": desk.save(south, "south.csv")}
    operators = (operator(name, load={"file": path.name, **keys}) for name, path in files.items())
    return scenario_of(*operators, base=desk.folder)


def test_hour_0_starts_the_period_that_all_traces_cover(desk):
    scenario = pair(desk, plain([(t + 10 * HOUR, v) for t, v in ROWS]))
    assert scenario.timeline().clock.origin == START + 10 * HOUR
    assert samples(scenario, "north") == pytest.approx(LOADS[20:])
    assert samples(scenario, "south") == pytest.approx(LOADS[:76])
    assert_warns(scenario, "only the 38 hours that all traces cover")


@pytest.mark.parametrize(
    "south",
    [
        plain([(t + 30 * DAY, v) for t, v in ROWS]),
        lines("hour,load", rows=[(n / 2, v) for n, v in enumerate(LOADS)]),
    ],
    ids=["a month later", "plain hours"],
)
def test_traces_that_share_no_period_are_refused_until_folded(desk, south):
    with pytest.raises(InputError, match=r'share no period.*fold = "week"'):
        pair(desk, south)
    scenario = pair(desk, south, fold="day")
    assert samples(scenario, "south") == pytest.approx(samples(scenario, "north"))


def test_traces_in_different_zones_line_up_by_the_instant(desk):
    desk.save(lines("time,price", lambda t, v: f"{t - HOUR}Z,{v}"), "spot.csv")
    load = {"file": desk.save(plain(ROWS)).name, "timezone": "Europe/Rome"}
    north = operator(load=load, price_per_kwh={"file": "spot.csv"})
    scenario = scenario_of(north, base=desk.folder)
    assert scenario.timeline(0.5).schedules[0].price_per_kwh == pytest.approx(LOADS)
    assert_warns(scenario, None)
