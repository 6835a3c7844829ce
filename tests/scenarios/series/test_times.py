"""Spellings of times, and clocks that change."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.scenarios.exports import (
    LOADS,
    ROWS,
    START,
    STEP,
    TIMES,
    assert_warns,
    lines,
    operator,
    samples,
    scenario_of,
)

A_MONDAY = datetime(2024, 1, 1)
ROME = ZoneInfo("Europe/Rome")


def stamped(form, header="time", rows=ROWS):
    return lines(f"{header};load", lambda t, v: f"{t.strftime(form)};{v}", rows)


def unix(moment):
    return round(moment.replace(tzinfo=UTC).timestamp())


def excel(moment):
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S+05:30",
        "%Y-%m-%d %H:%M-05:00",
        "%Y-%m-%d %H:%M:%S-05",
        "%Y-%m-%dT%H:%M:%S+01:00[Europe/Rome]",
        "%Y-%m-%d %H:%M:%S +0000 UTC",
        "%Y-%m-%d %H:%M (CET)",
        "%Y-%m-%d %H:%M UTC+1",
        "%Y-%m-%d_%H-%M-%S",
        "%Y/%m/%d %H:%M",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d_%H%M",
        "%Y%m%d%H%M",
        "%y%m%d%H%M",
        "%d/%m/%Y %H:%M",
        "%d/%m/%Y - %Hh%M",
        "%d.%m.%y %H:%M Uhr",
        "%m/%d/%Y %H:%M",
        "%m/%d/%Y %I:%M\u202f%p",
        "%d-%b-%y %I.%M.%S.000000 %p",
        "%d/%b/%Y:%H:%M:%S +0100",
        "%d%b%Y:%H:%M:%S",
        "%B %d, %Y %H:%M",
        "%b %d, %Y @ %H:%M:%S.000",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S CET %Y",
        "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)",
        "%H:%M %d/%m/%Y",
        "%Y年%m月%d日 %H:%M",
        '="%Y-%m-%d %H:%M"',
    ],
)
def test_timestamps(desk, form):
    desk.reads_as_the_loads(stamped(form))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date;Time", "%Y-%m-%d;%H:%M"),
        ("Time;Date", "%H:%M:%S;%d/%m/%Y"),
        ("Datum;Uhrzeit", "%d.%m.%Y;%H.%M"),
        ("date;time", "%m/%d/%Y;%I:%M %p"),
        ("date;time;half", "%m/%d/%Y;%I:%M;%p"),
        ("date;time", "%Y%m%d;%H%M"),
        ("date;time", "%Y-%m-%d;%H%M%S"),
        ("date;time", "%m/%d/%Y 12:00:00 AM;%H:%M"),
        ("date;time", "%Y-%m-%dT00:00:00Z;%H:%M"),
        ("date;time", "%Y-%m-%d;1899-12-30 %H:%M:%S"),
        ("date;time", "%Y-%m-%d;%Y-%m-%d %H:%M"),
        ("time;hour;weekday", "%Y-%m-%d %H:%M;%H;%a"),
        ("date;hour;minute", "%Y-%m-%d;%H;%M"),
        ("year;month;day;hour;minute", "%Y;%m;%d;%H;%M"),
        ("exported;time", "2025-04-01 09:15;%Y-%m-%d %H:%M"),
    ],
)
def test_times_in_several_columns(desk, header, form):
    desk.reads_as_the_loads(stamped(form, header), column="load")


FIGURES = {
    "Unix seconds": ("time", unix),
    "Unix milliseconds": ("ts", lambda t: unix(t) * 1000),
    "Unix nanoseconds": ("timestamp", lambda t: unix(t) * 10**9),
    "Unix, after a count": ("n;start_time", lambda t: f"{TIMES.index(t)};{unix(t)}"),
    "Excel": ("date", lambda t: f"{excel(t):.8f}"),
    "Excel, apart": ("date;time", lambda t: f"{int(excel(t))};{excel(t) % 1:.8f}"),
    "decimal hours": ("date;hour", lambda t: f"{t:%Y-%m-%d};{t.hour + t.minute / 60:.2f}"),
    "minutes of the day": ("date;minute", lambda t: f"{t:%Y-%m-%d};{t.hour * 60 + t.minute}"),
    "interval": ("MTU", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + STEP:%d.%m.%Y %H:%M}"),
    "ISO interval": ("time", lambda t: f"{t:%Y-%m-%dT%H:%M}/{t + STEP:%Y-%m-%dT%H:%M}"),
    "short interval": ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + STEP:%H:%M}"),
    "interval, apart": ("date;time", lambda t: f"{t:%Y-%m-%d};{t:%H:%M}-{t + STEP:%H:%M}"),
    "start and end": ("End Time;Start Time", lambda t: f"{t + STEP};{t}"),
}


@pytest.mark.parametrize("kind", FIGURES)
def test_figures_and_intervals_as_times(desk, kind):
    header, spell = FIGURES[kind]
    content = lines(f"{header};load", lambda t, v: f"{spell(t)};{v}")
    desk.reads_as_the_loads(content, column="load")


@pytest.mark.parametrize(("header", "step"), [("hour", 0.5), ("minutes", 30), ("time (s)", 1800)])
def test_counts_of_a_unit(desk, header, step):
    content = lines(f"{header},load", rows=[(n * step, v) for n, v in enumerate(LOADS)])
    desk.reads_as_the_loads(content, start=A_MONDAY)


def test_days_of_the_week(desk):
    desk.reads_as_the_loads(stamped("%A;%H:%M", "day;time"), start=A_MONDAY + timedelta(days=2))


def test_hours_that_count_on_past_a_day_ignore_the_weekday(desk):
    def row(t, v):
        return f"{t + timedelta(days=4):%a},{TIMES.index(t) / 2},{v}"

    desk.reads_as_the_loads(lines("day,hour,load", row), start=A_MONDAY)


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_day_may_end_with_midnight(desk, midnight):
    def row(t, v):
        return f"{t:%Y-%m-%d},{(t + STEP).strftime('%H:%M').replace('00:00', midnight)},{v}"

    desk.reads_as_the_loads(lines("date,time,load", row), start=START + STEP)


def test_the_order_that_gives_days_in_a_row_is_taken_with_a_warning(desk):
    early = [(t - timedelta(days=8), v) for t, v in ROWS]
    for form, order in [("%d/%m/%Y %H:%M", "dmy"), ("%m/%d/%Y %H:%M", "mdy")]:
        content, start = stamped(form, rows=early), early[0][0]
        desk.reads_as_the_loads(content, f'date_order = "{order}"', start)
        desk.reads_as_the_loads(content, None, start, date_order=order)


def test_one_ambiguous_day_must_be_settled(desk):
    content = stamped("%d/%m/%Y %H:%M", rows=ROWS[:48])
    assert 'set date_order = "dmy" or date_order = "mdy"' in desk.refusal(content)
    assert desk.read(content, date_order="mdy").timeline().clock.origin == datetime(2025, 12, 3)


def test_a_unit_must_be_settled(desk):
    content = lines("time,load", rows=[(n * 30, v) for n, v in enumerate(LOADS)])
    assert "set time_unit" in desk.refusal(content)
    desk.reads_as_the_loads(content, start=A_MONDAY, time_unit="minutes")


def test_excel_dates_under_another_header_get_a_warning(desk):
    content = lines("time,load", lambda t, v: f"{excel(t):.8f},{v}")
    desk.reads_as_the_loads(content, 'time_unit = "excel"')
    desk.reads_as_the_loads(content, time_unit="excel")


def test_two_columns_of_times_must_be_settled(desk):
    content = lines("utc,local,load", lambda t, v: f"{t - 2 * STEP},{t},{v}")
    assert 'time_column = "utc" or time_column = "local"' in desk.refusal(content)
    desk.reads_as_the_loads(content, time_column="local")


def test_day_numbers_are_named_by_date_column(desk):
    content = lines("day,time,load", lambda t, v: f"{t.day - 12},{t:%H:%M},{v}")
    assert "date_column" in desk.refusal(content, column="load")
    desk.reads_as_the_loads(content, start=A_MONDAY, date_column="day")


def test_numbered_periods_are_not_taken_for_hours(desk):
    content = lines("date,n,load", lambda t, v: f"{t.date()},{TIMES.index(t) % 48 + 1},{v}")
    assert "is not a time of day" in desk.refusal(content, time_column="n")


@pytest.mark.parametrize(
    ("odd", "cause"),
    [
        ("2025-02-30 11:00", "is not a date"),
        ("2025-03-13 25:00", "has no time of day"),
        ("yesterday", "is not a date"),
        ("2025-03-13 11:00+01:00", "lacks the UTC offset"),
    ],
)
def test_one_odd_time_is_named(desk, odd, cause):
    message = desk.refusal(lines("time,load").replace("2025-03-13 11:00:00", odd))
    assert cause in message
    assert ("line 2," if "+" in odd else "line 72,") in message


def test_an_unclear_zone_is_left_as_written(desk):
    content = stamped("%Y-%m-%d %H:%M CST")
    desk.reads_as_the_loads(content, "set timezone")
    desk.reads_as_the_loads(content, timezone="America/Chicago")


def through(day):
    """The loads at true half hours in Rome, from midnight of this day."""
    first = day.replace(tzinfo=ROME).astimezone(UTC)
    return [((first + n * STEP).astimezone(ROME), v) for n, v in enumerate(LOADS)]


SPRING, AUTUMN = datetime(2025, 3, 30), datetime(2025, 10, 26)


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("form", "keys"),
    [
        ("%Y-%m-%dT%H:%M%z", {}),
        ("%Y-%m-%d %H:%M %Z", {}),
        ("%Y-%m-%d %H:%M", {"timezone": "Europe/Rome"}),
    ],
)
def test_a_change_of_clocks_loses_no_sample(desk, day, order, form, keys):
    desk.reads_as_the_loads(stamped(form, rows=through(day)[::order]), start=day, **keys)


def test_a_change_of_clocks_with_no_zone_gets_a_warning(desk):
    spring, autumn = (desk.read(stamped("%F %R", rows=through(day))) for day in (SPRING, AUTUMN))
    assert_warns(spring, "the longest is 1 h from 2025-03-30 02:00")
    assert samples(spring)[6:] == pytest.approx(LOADS[4:])
    assert_warns(autumn, "first 2025-10-26 02:00; each gets their mean")
    assert samples(autumn)[4] == pytest.approx((LOADS[4] + LOADS[6]) / 2)


def test_timezone_moves_unix_times(desk):
    content = lines("time,load", lambda t, v: f"{unix(t)},{v}")
    desk.reads_as_the_loads(content, start=START + timedelta(hours=9), timezone="Asia/Tokyo")
    with pytest.raises(ValueError, match="there is no timezone 'Rome'"):
        desk.read(content, timezone="Rome")


def test_prices_by_time_of_day_follow_the_change_of_clocks(desk):
    load = {"file": desk.save(stamped("%FT%R%z", rows=through(SPRING))).name}
    north = operator(load=load, price_per_kwh={"00:00": 0.1, "07:00": 0.3})
    prices = scenario_of(north, base=desk.folder).timeline().schedules[0].price_per_kwh
    assert prices[:24] == (0.1,) * 6 + (0.3,) * 17 + (0.1,)


def test_local_prices_beside_traffic_in_utc_get_a_warning(desk):
    def load(**keys):
        trace = {"file": desk.save(stamped("%FT%RZ")).name, **keys}
        north = operator(load=trace, price_per_kwh={"00:00": 0.1, "07:00": 0.3})
        return scenario_of(north, base=desk.folder)

    assert_warns(load(), "load is in UTC and operator 'north', price_per_kwh is on a local clock")
    assert_warns(load(timezone="Europe/London"), None)


@pytest.mark.parametrize(
    ("header", "hours_later"),
    [("Datetime (UTC)", 1), ("time_gmt", 1), ("Time (UTC+01:00)", 0), ("Dutch time", 0)],
)
def test_a_header_can_say_that_times_are_in_utc(desk, header, hours_later):
    start = START + timedelta(hours=hours_later)
    desk.reads_as_the_loads(stamped("%F %R", header), start=start, timezone="Europe/Rome")
