from dataclasses import replace

import pytest

import scenarios
from agents.rules.messages import CODEC, Measured, Measurements
from broker.envelope import GUEST, Sealer
from tests.agents.rules.declarer.rig import Rig, first_of, sectors
from tests.simulation.cast import DRIVER, CheapKey
from tests.simulation.world import World

CELLS = {f"load.{band}{s}": 0.3 for s in range(3) for band in ("low", "high")}
CITY = scenarios.load("city-district").timeline()


@pytest.fixture
def rig():
    rig = Rig(sectors())
    rig.feed(CELLS)
    return rig


def test_loads_for_every_cell_outlast_slots_and_restarts():
    rig = Rig(sectors(400))
    rig.feed({f"load.{band}{s}": 0.3 for s in range(400) for band in ("low", "high")})
    rig.inject({}, slot=1)
    rig.restart()
    assert rig.operator.loads == (0.3,) * 800
    assert (rig.operator.must_run, rig.declared.changes) == ((), {})
    assert rig.declarer.feed_age(1000) == 100


def test_a_message_that_changes_no_figure_causes_no_declaration(rig):
    version = rig.declared.version
    rig.feed(CELLS)
    assert (rig.declarer.heartbeat_part(rig.now)["fed_at"], rig.writes) == (rig.now, 1)
    rig.feed(CELLS, stale_at=3000)
    rig.wait_until(2999)
    assert (rig.declared.version, rig.writes) == (version, 2)


@pytest.mark.parametrize("sent_at", [1000, 1001, 1100], ids=["older", "replayed", "far ahead"])
def test_a_message_out_of_order_is_ignored_even_after_a_restart(rig, sent_at):
    rig.restart()
    rig.feed({"load": 0.01}, sent_at=sent_at)
    assert set(rig.operator.loads) == {0.3}
    rig.feed({"load": 0.02})
    assert set(rig.operator.loads) == {0.02}


def test_a_clock_that_is_set_back_does_not_shut_the_feed_out(rig):
    rig.wait_until(500)
    rig.feed({"load": 0.4})
    assert set(rig.operator.loads) == {0.4}


def test_a_station_is_unmeasured_while_any_cell_has_no_usable_figure(rig):
    rig.feed({"load.low0": 0.3, "load.s1": 7, "load.s2": -1, "load.x": 0, "price_per_kwh": 9})
    assert (rig.operator.unmeasured, rig.declarer.stale_count) == ((0, 2), 2)
    assert (rig.operator.loads[2:4], rig.operator.price_per_kwh) == ((1, 1), 0.2)
    rig.feed({})
    assert rig.operator.unmeasured == (0, 1, 2)


def test_figures_go_stale_while_the_agent_runs_or_is_stopped(rig):
    rig.wait_until(2000)
    assert (rig.operator.unmeasured, rig.declarer.timers(0)) == ((0, 1, 2), [])
    rig.feed(CELLS, stale_at=3000)
    assert not rig.operator.unmeasured
    rig.now = 3000
    rig.restart()
    assert rig.operator.unmeasured == (0, 1, 2)


def test_every_station_is_unmeasured_after_a_recovery(rig):
    rig.notes.clear()
    rig.restart()
    assert rig.operator.unmeasured == (0, 1, 2)


def test_an_injected_load_counts_only_where_it_is_higher(rig):
    rig.feed(CELLS | {"load.high2": 0.05})
    rig.inject({"load.s0": 0.9, "load.s1": 0.01})
    assert rig.operator.loads == (0.9, 0.9, 0.3, 0.3, 0.3, 0.05)


def test_an_operator_that_stops_its_feed_goes_back_to_its_schedule(rig):
    rig.feed({}, stop=True)
    rig.wait_until(5000)
    rig.restart()
    assert rig.operator == Rig(sectors()).operator
    assert (rig.declarer.feed_age(5000), rig.declarer.stale_count) == (None, 0)


def test_the_papers_model_takes_one_load_or_one_for_each_zone():
    schedule, rig = CITY.schedules[0], Rig(first_of(CITY))
    by_zone = {f"load.{zone}": 0.1 for zone in schedule.loads}
    for loads in {"load": 0.6}, by_zone:
        rig.feed(loads)
        assert rig.operator == schedule.at(0, loads)
    for loads in dict(list(by_zone.items())[1:]), {"load": 1e9}:
        rig.feed(loads)
        assert rig.operator.unmeasured
    rig.feed(by_zone)
    rig.wait_until(2000)
    assert rig.operator == replace(schedule.at(0, by_zone), unmeasured=True)


def test_a_fed_load_is_not_mistaken_for_an_injected_one():
    schedule, rig = CITY.schedules[0], Rig(first_of(CITY))
    rig.inject({"load": 0.3})
    rig.feed({"load": 0.9})
    assert rig.operator != schedule.at(0, {"load": 0.3})
    rig.restart()
    rig.feed({"load": 0.01})
    assert rig.operator == schedule.at(0, {"load": 0.3})


def test_an_agent_takes_loads_from_its_own_key_alone_and_wakes_when_they_go_stale():
    world = World(0, size=1)
    node = world.nodes["no1"]
    node.start()
    world.settle()
    agent, now = node.agent, node.agent.wake_at

    def send(key):
        agent.step(now, 5000.0)
        body = Measurements(5000.0, 5000.0, {"load": Measured(0.5, 5000.0 + 1e-4)})
        agent.receive(Sealer(CODEC, world.roster.cluster, GUEST + key.public, key).seal(body), now)
        agent.step(now, 5000.0)

    send(DRIVER)
    assert not agent.declaration.fed
    send(CheapKey(world.roster.voters.keys["no1"]))
    assert agent.declaration.fed
    assert not agent.declaration.operator.unmeasured
    assert agent.wake_at < now + 0.01
    agent.step(agent.wake_at, 5000.0 + agent.wake_at - now)
    assert (agent.declaration.operator.unmeasured, agent.health(0).stations_stale) == (True, 1)
