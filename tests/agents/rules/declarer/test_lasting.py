from dataclasses import replace

import pytest

import scenarios
from agents.ledger.entries import DECLARATION
from agents.rules.wall_clock import WallClock
from tests.agents.rules.declarer.rig import Rig, first_of, sectors


def test_they_last_through_events_slots_and_restarts_until_they_are_set_to_0():
    rig = Rig(sectors())
    untouched = rig.operator
    assert not rig.inject({"down.s2": 1, "keep_on.mast": 1, "load": 0.5})
    rig.inject({"price_per_kwh": 0.3})
    rig.inject({}, slot=1)
    rig.restart(wall_clock=WallClock(1))
    rig.wait_until(rig.now + 3600)
    assert (rig.operator.kept_on, rig.operator.down) == ((0, 1), (2,))
    assert rig.declared.lasting == {"keep_on.s0": 1, "keep_on.s1": 1, "down.s2": 1}
    rig.inject({"keep_on.s0": 0, "down.s1": 1})
    rig.inject({"down.mast": 0})
    assert (rig.operator.kept_on, rig.operator.down) == ((1,), (2,))
    rig.inject({"keep_on.s1": 0, "down.s2": 0}, slot=0)
    assert rig.operator == untouched


def test_a_declaration_without_them_has_no_trace_of_them():
    for identity in sectors(), first_of(scenarios.load("paper-1").timeline()):
        written = DECLARATION.dump_json(Rig(identity).declared).decode()
        assert not any(word in written for word in ("lasting", "down", "fed", "unmeasured"))


def test_they_name_the_stations_of_the_papers_model():
    rig = Rig(first_of(scenarios.load("paper-1").timeline()))
    rig.inject({"down.no1": 1, "load": 0.5})
    busy = rig.operator
    rig.restart()
    assert rig.operator == busy
    rig.inject({"down.no1": 0, "keep_on.no1": 1})
    assert (busy.down, rig.operator) == ((0,), replace(busy, down=(), kept_on=(0,)))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"down.s1": 0.5}, "down.s1 must be 0 or 1, not 0.5"),
        ({"keep_on.s1": -1}, "keep_on.s1 must be 0 or 1"),
        ({"down.masts": 1}, "'down.masts' names no station of a; did you mean 'down.mast'?"),
        ({"keep_on.low0": 1}, "names no station"),
        ({"down": 1}, "names no station"),
        ({"load": 2}, "load must be from 0 to 1"),
    ],
)
def test_a_bad_event_is_rejected_whole(changes, said):
    rig = Rig(sectors())
    assert said in rig.inject({"down.s0": 1} | changes)
    rig.declarer.redeclare()
    assert not rig.declared.lasting


def test_an_outage_may_be_larger_than_a_slots_changes():
    rig = Rig(sectors(700))
    assert not rig.inject({f"down.s{s}": 1 for s in range(700)})
    assert (len(rig.operator.down), rig.declared.changes) == (700, {})


def test_a_report_and_an_event_do_not_undo_each_other():
    rig = Rig(sectors(controlled=True))
    rig.inject({"down.s0": 1, "down.s1": 1})
    rig.declarer.report_down({"s1", "s2", "unknown"})
    rig.inject({"down.s1": 0})
    rig.restart()
    version = rig.declared.version
    rig.declarer.report_down({"s0", "s1", "s2"})
    assert (rig.operator.down, rig.declared.version) == ((0, 1, 2), version)
    assert rig.declared.lasting.keys() == {"down.s0", "down.s1", "down.s2"}
    rig.declarer.report_down(())
    assert rig.operator.down == (0,)


def test_reports_end_with_the_controller():
    rig = Rig(sectors(controlled=True))
    rig.declarer.report_down({"s1"})
    rig.restart(controlled=False)
    assert not rig.operator.down


def test_they_outlast_a_new_schedule_for_the_stations_that_it_keeps():
    rig = Rig(sectors(4))
    rig.inject({"down.s1": 1, "down.s3": 1, "load.s3": 0.5})
    rig.restart(traffic=sectors(3).traffic)
    assert (rig.declared.lasting, rig.declared.changes) == ({"down.s1": 1}, {})


def test_events_and_reports_stay_with_the_stations_that_a_new_roster_keeps():
    rig = Rig(sectors(4, controlled=True))
    rig.inject({"down.s1": 1, "keep_on.s0": 1, "load.s0": 0.7, "load.s3": 0.6})
    rig.declarer.report_down({"s2"})
    traffic = rig.identity.traffic
    schedule = replace(traffic.schedule, stations=traffic.schedule.stations[1:])
    rig.restart(traffic=replace(traffic, schedule=schedule))
    assert rig.declared.lasting == {"down.s1": 1, "down.s2": 1}
    assert rig.declared.changes == {"load.s3": 0.6}
    rig.declarer.report_down(())
    assert rig.declared.lasting == {"down.s1": 1}
