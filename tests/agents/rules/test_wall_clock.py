from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from agents.ledger.entries import state_after
from agents.rules.messages import WallTime
from agents.rules.notices import Notices
from agents.rules.wall_clock import WallClock
from broker.evidence import EquivocationDetector

PARIS = ZoneInfo("Europe/Paris")


def day(step_hours, *date):
    """The slots of one day in Paris, looked at each minute: their names, and their hours."""
    start, end = (datetime(*date[:2], date[2] + n, tzinfo=PARIS).timestamp() for n in (0, 1))
    minutes = range(int(start), int(end), 60)
    slots = dict(WallClock(step_hours, PARIS).slot_at(unix_time) for unix_time in minutes)
    return [name[11:] for name in slots], [local.hour for local in slots.values()]


def test_the_hour_that_is_skipped_in_spring_has_no_slot():
    names, hours = day(1, 2027, 3, 28)
    assert names[1:3] == ["01:00:00+01:00", "03:00:00+02:00"]
    assert hours == [0, 1, *range(3, 24)]


def test_the_hour_that_is_repeated_in_autumn_has_two():
    names, hours = day(1, 2026, 10, 25)
    assert names[2:5] == ["02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"]
    assert hours == [0, 1, 2, *range(2, 24)]


@pytest.mark.parametrize("date", [(2027, 3, 28), (2026, 10, 25)])
@pytest.mark.parametrize(("step_hours", "slots"), [(4, 6), (5, 5), (24, 1)])
def test_a_long_slot_keeps_its_name_while_the_clocks_change(date, step_hours, slots):
    assert len(day(step_hours, *date)[0]) == slots


def test_the_machines_own_zone_does_not_matter(monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    noon = datetime(2026, 7, 1, 12, 20, tzinfo=UTC).timestamp()
    assert WallClock(0.25, PARIS).slot_at(noon)[0] == "2026-07-01T14:15:00+02:00"


@pytest.mark.parametrize(
    ("odd", "said"),
    [
        (WallTime(1002, "2026-07-01T15:00:00+02:00", 1), None),  # just into the next slot
        (WallTime(1600, "2026-07-01T14:00:00+02:00", 1), "clock of c is 600 s ahead of"),
        (WallTime(400, "2026-07-01T14:00:00+02:00", 1), "clock of c is 600 s behind"),
        (WallTime(1000, "2026-07-01T21:00:00+09:00", 1), "(c 1 h from 2026-07-01T21:00:00+09:00;"),
        (WallTime(1000, "2026-07-01T14:00:00+02:00", 2), "(c 2 h from"),
    ],
)
def test_the_member_that_disagrees_is_named(odd, said):
    notices, usual = (
        Notices(EquivocationDetector(None)),
        WallTime(1000, "2026-07-01T14:00:00+02:00", 1),
    )
    for name, reading in {"a": usual, "b": usual, "c": odd}.items():
        notices.heard(name, reading, 1000)
    found = notices.current(state_after(None, "abc"), "abc", 0).values()
    assert [said in text for text in found] == ([True] if said else [])
