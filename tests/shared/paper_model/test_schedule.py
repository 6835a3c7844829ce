from dataclasses import replace
from datetime import datetime

import pytest

from shared.clock import Clock
from shared.errors import InputError
from shared.paper_model.schedule import Schedule, UserClass
from tests.shared.markets import CLASSES, PAPER_STATION

PREMIUM = UserClass(*CLASSES[0])
PLAIN = Schedule("a", (PAPER_STATION,), (PREMIUM,), 0.01, (0.1, 0.2), {"": (0.3, 0.31, 0)})
ZONED = replace(PLAIN, loads={"east": (0.3,)}, users={"west": {"premium": 1}})


def by_zone(operator):
    return {each.zone: each.users for each in operator.demand}


def test_users_are_rounded_up_but_not_for_a_rounding_error():
    assert [PLAIN.at(slot).users["premium"] for slot in range(3)] == [3, 4, 0]
    assert PLAIN.at(0, {"load": 0.1 + 0.2}).users == {"premium": 3}


def test_each_class_is_rounded_up_by_itself_and_shares_are_weights():
    classes = tuple(UserClass(*each, share) for each, share in zip(CLASSES, [2, 4, 0], strict=True))
    # 30 Mbps at 21.536 Mbps for each 2 + 4 users is 2.8 and 5.6 users.
    users = replace(PLAIN, classes=classes).at(0).users
    assert users == {"premium": 3, "standard": 6, "base": 0}


def test_load_is_a_share_of_all_stations():
    assert replace(PLAIN, stations=(PAPER_STATION,) * 2).at(0).users == {"premium": 6}


def test_prices_and_carbon_follow_the_slot():
    assert (PLAIN.at(1).price_per_kwh, PLAIN.at(1).carbon_kg_per_kwh) == (0.2, None)
    assert replace(PLAIN, carbon_kg_per_kwh=(0.4,)).at(2).carbon_kg_per_kwh == 0.4


def test_changes_apply_in_order_and_leave_the_schedule_alone():
    assert PLAIN.at(0, {"load": 0.9, "users.premium": 2}).users == {"premium": 2}
    assert PLAIN.at(0, {"users.premium": 2, "load": 0.9}).users == {"premium": 9}
    assert PLAIN.at(0, {"price_per_kwh": -0.05}).price_per_kwh == -0.05
    assert by_zone(ZONED.at(0, {"users.west.premium": 7})) == {"east": 3, "west": 7}
    assert by_zone(ZONED.at(0)) == {"east": 3, "west": 1}


def test_a_new_load_keeps_the_zones_shares():
    assert by_zone(ZONED.at(0, {"load": 0.8})) == {"east": 6, "west": 2}
    assert by_zone(ZONED.at(0, {"load.west": 0.5})) == {"east": 3, "west": 5}
    emptied = {"load.east": 0, "load.west": 0, "load": 0.8}
    assert by_zone(ZONED.at(0, emptied)) == {"east": 4, "west": 4}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("laod", 1, "did you mean 'load'"),
        ("users.gold", 1, "no setting 'users.gold'"),
        ("users.premium", 1.5, "whole number"),
        ("users.premium", 100_001, "from 0 to 100,000"),
        ("load", -1, "from 0 to 100"),
        ("load", float("nan"), "not nan"),
        ("price_per_kwh", float("inf"), "not inf"),
    ],
)
def test_a_bad_change_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        PLAIN.at(0, {key: value})


def test_a_load_that_means_too_many_users_is_refused():
    with pytest.raises(InputError, match="more than 100,000 users"):
        replace(PLAIN, classes=(UserClass("meter", 1e-4, 0.01),)).at(0)


def test_a_short_last_slot_counts_for_its_length():
    clock = Clock(5, 12)
    assert [clock.length(slot) for slot in range(clock.slots)] == [5, 5, 2]
    assert (clock.slot_at(10), clock.between(4, 10)) == (2, range(2))
    assert clock.slot_on(datetime(2024, 1, 1, 18)) == 1


def test_tenths_of_an_hour_do_not_drift():
    clock = Clock(0.1, 2.1)
    assert clock.slots == 21
    assert [clock.slot_at(slot / 10) for slot in range(21)] == list(range(21))


@pytest.mark.parametrize("hours", [(-1, 2), (12, 13), (3, 3), (0, 13)])
def test_hours_outside_the_period_are_refused(hours):
    with pytest.raises(InputError):
        Clock(5, 12).between(*hours)
