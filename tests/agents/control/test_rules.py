from dataclasses import replace
from itertools import pairwise

import pytest

import scenarios
from agents.control.effects import Call
from agents.control.folder import read_identity
from agents.folder.enrolment import init_cluster
from agents.rules.messages import CODEC, COMMAND_FORMAT, Command, Deadline
from broker.envelope import MAX_MESSAGE_BYTES, Sealer
from broker.signing import Key
from shared.commands import StationCommand, StationState
from tests.agents.control.bench import EPOCH, TICK_S, Bench
from tests.needs import CASES


@pytest.fixture(scope="module")
def identity(tmp_path_factory):
    directory = tmp_path_factory.mktemp("cluster")
    init_cluster(directory, scenarios.load(str(CASES / "cells-wake.toml")).timeline())
    return read_identity(directory, "a")


@pytest.fixture
def bench(identity):
    """A controller that has put s1 to sleep, on a command that ends at 30 s. It is now 1 s."""
    bench = Bench(identity)
    bench.command("s1")
    bench.run(1)
    assert [call for _, call in bench.orders] == [Call(sleep=("s1",))]
    assert bench.reported == {"s1": "asleep", "s2": "serving", "s3": "serving"}
    bench.orders.clear()
    return bench


def test_it_wakes_before_it_sleeps(bench):
    bench.command("s2")
    bench.run(1)
    assert bench.reported == {"s1": "waking", "s2": "serving", "s3": "serving"}
    bench.run(2)
    (_, wake), (slept_at, sleep) = bench.orders
    assert (wake, sleep) == (Call(wake=("s1",)), Call(sleep=("s2",)))
    assert slept_at >= bench.serves_at["s1"]


@pytest.mark.parametrize(("life_s", "ends_at"), [(5, 6), (9999, 31)])
def test_all_wake_when_the_command_expires_or_a_hold_has_passed(bench, life_s, ends_at):
    bench.command("s1", life_s=life_s)
    bench.run(40)
    assert bench.orders == [(pytest.approx(ends_at, abs=0.1), Call(wake=("s1",)))]


@pytest.mark.parametrize("options", [{"fail_safe": True}, {"life_s": 0}])
def test_all_wake_on_a_fail_safe_or_expired_command_whatever_it_lists(bench, options):
    bench.command("s1", "s2", **options)
    bench.run(3)
    assert set(bench.reported.values()) == {"serving"}
    assert bench.reports[-1][1].command == (1, 2)


def test_only_the_agents_own_newer_commands_count(bench, identity):
    cluster, stranger = identity.voters.cluster, Key.generate()
    body = Command(1, False, EPOCH + 30, (StationCommand("s2", False),))

    def sealed(cluster=cluster, sender="a", key=identity.key, life=2, body=body, version=1):
        return Sealer(CODEC, cluster, sender, key, life).seal(body, version)

    for reason, data in [
        ("bad-signature", sealed(key=stranger)),
        ("other-cluster", sealed(cluster="another")),
        ("not-allowed", sealed(sender="b")),
        ("other-format", sealed(version=COMMAND_FORMAT + 1)),
        ("malformed", sealed(body=Deadline(1))),
        ("replayed", sealed(life=1)),
        ("oversized", sealed() + b" " * MAX_MESSAGE_BYTES),
    ]:
        bench.deliver(data)
        assert bench.log[-1] == f"refused a command: {reason}"
    logged = len(bench.log)
    bench.deliver(b"\xff\n\xff")
    bench.run(5)
    assert (bench.orders, len(bench.log)) == ([], logged)
    bench.deliver(sealed())
    bench.run(5)
    assert bench.asleep == {"s2"}


def test_a_restart_does_not_let_an_old_command_in(bench):
    old = bench.sealed("s1", "s2")
    bench.command()
    bench.restart()
    bench.deliver(old)
    bench.run(10)
    assert bench.asleep == set()


def test_a_restart_with_no_broker_switches_nothing_until_the_last_command_expires(bench):
    bench.restart()
    bench.rules.broker_failed()
    bench.run(40)
    assert bench.orders == [(pytest.approx(30, abs=0.1), Call(wake=("s1",)))]


def test_a_stored_command_puts_nothing_to_sleep(bench):
    bench.serves_at["s1"] = 0
    bench.restart()
    bench.run(10)
    assert bench.orders == []


def test_a_command_stored_for_another_cluster_is_ignored(bench):
    bench.last = replace(bench.last, cluster="earlier", number=(9, 9))
    bench.restart()
    bench.command("s1", "s2")
    bench.run(1)
    assert bench.asleep == {"s1", "s2"}


@pytest.mark.parametrize(("news", "woken_at"), [("command", []), ("no broker", [2]), (None, [3])])
def test_a_first_start_waits_briefly_for_a_command(bench, news, woken_at):
    bench.last = None
    bench.restart()
    bench.run(1)
    if news == "command":
        bench.command("s1")
    elif news:
        bench.rules.broker_failed()
    bench.run(10)
    assert bench.times_of(Call(wake=("s1",))) == pytest.approx(woken_at, abs=0.2)


def test_a_hung_call_delays_the_wake_up_by_a_second(bench):
    bench.run(27)
    bench.trouble = "hang"
    bench.run(4)
    assert bench.orders == [(pytest.approx(31, abs=0.1), Call(wake=("s1",)))]
    bench.run(12)
    assert "no answer from the radios: the time limit of 12 s has passed" in bench.log


def test_a_sleep_that_got_no_answer_is_undone_though_the_radio_still_serves(bench):
    bench.command("s1", "s2")
    bench.trouble = "hang"
    bench.run(1)
    bench.command("s1")
    bench.run(1.5)
    assert [call for _, call in bench.orders] == [Call(sleep=("s2",)), Call(wake=("s2",))]


def test_nothing_sleeps_while_calls_fail_and_the_report_is_not_renewed(bench):
    bench.trouble = "fail"
    bench.run(2)
    bench.command("s1", "s2")
    bench.run(15)
    assert bench.orders == []
    assert bench.reports[-1][1].command == (1, 1)
    assert bench.log.count("no answer from the radios: it broke") == 1
    bench.trouble = None
    bench.run(5)
    assert bench.asleep == {"s1", "s2"}
    assert bench.reports[-1][1].command == (1, 2)


def test_a_report_names_the_command_from_before_its_question(bench):
    bench.trouble = "hang"
    bench.run(2)
    bench.command("s1")
    bench.trouble = None
    bench.run(TICK_S)
    assert bench.reports[-1][1].command == (1, 1)
    bench.run(1.5)
    assert bench.reports[-1][1].command == (1, 2)


@pytest.mark.parametrize("trouble", [None, "hang", "fail"])
def test_it_reports_every_second(bench, trouble):
    bench.trouble = trouble
    bench.run(60)
    times = [at for at, _ in bench.reports] + [bench.now]
    assert max(later - earlier for earlier, later in pairwise(times)) <= 1


@pytest.mark.parametrize("state", ["asleep", "waking"])
def test_a_radio_that_does_not_wake_is_down_and_holds_nothing_up(bench, state):
    bench.stuck["s1"] = state
    bench.command("s2")
    bench.run(7.5)
    assert bench.reported == {"s1": state, "s2": "serving", "s3": "serving"}
    bench.run(1.5)
    assert bench.reported == {"s1": "down", "s2": "asleep", "s3": "serving"}
    assert "down: not serving 8 s after the order to wake s1" in bench.log


def test_a_radio_that_cannot_be_told_to_wake_is_down(bench):
    bench.trouble = "fail"
    bench.command()
    bench.run(15)
    assert bench.reported["s1"] == "down"


def test_orders_are_repeated_ever_less_often(bench):
    bench.stuck["s1"] = "asleep"
    bench.command()
    bench.run(50)
    gaps = [later - earlier for earlier, later in pairwise(bench.times_of(Call(wake=("s1",))))]
    assert gaps[:4] == pytest.approx([1, 2, 4, 8], abs=1.1)
    assert 3 <= len(gaps[4:]) <= 7
    assert max(gaps) <= 11.1


@pytest.mark.parametrize(("state", "cause"), [("down", "says so"), (None, "left out")])
def test_a_sleeping_radio_that_was_down_must_serve_before_it_sleeps_again(bench, state, cause):
    bench.stuck["s1"] = state
    bench.run(2)
    assert bench.reported["s1"] == "down"
    assert cause in bench.log[-1]
    bench.stuck.clear()
    bench.run(10)
    states = [report.stations[0].state for at, report in bench.reports if at > 3]
    assert list(dict.fromkeys(states)) == ["down", "serving", "asleep"]


@pytest.mark.parametrize(("learns", "state"), [(True, "serving"), (False, "down")])
def test_a_radio_that_was_never_answered_for_gets_an_order_before_it_is_down(bench, learns, state):
    bench.restart()
    bench.stuck["s1"], bench.orders, bench.reports = None, [], []
    bench.command()
    bench.run(TICK_S)
    assert (bench.reported["s1"], bench.orders[-1][1]) == ("waking", Call(wake=("s1",)))
    if learns:
        bench.stuck.clear()
    bench.run(3)
    assert bench.reported["s1"] == state
    assert any("left out" in line for line in bench.log) != learns


def test_a_flapping_radio_stays_down(bench):
    for _ in range(20):
        bench.stuck["s2"] = "down"
        bench.run(2)
        bench.stuck.clear()
        bench.run(7)
    assert bench.log.count("serving again s2") == 2
    bench.run(5)
    assert bench.reported["s2"] == "serving"


def test_an_answer_about_the_ordered_radios_alone_takes_no_other_down(bench):
    bench.command("s1", "s2")
    bench.trouble = "hang"
    bench.run(0.25)
    bench.rules.answered({"s2": "asleep"}, bench.now)
    bench.deliver(b"")
    assert bench.reported == {"s1": "asleep", "s2": "asleep", "s3": "serving"}
    assert bench.reports[-1][1].command == (1, 1)


def test_stopping_wakes_everything_and_takes_no_more_commands(bench):
    bench.rules.stop(bench.now)
    bench.command("s1", "s2")
    bench.run(0.5)
    assert (bench.rules.has_stopped, bench.rules.not_woken, bench.asleep) == (True, [], set())


def test_stopping_gives_up_in_time_and_names_what_may_sleep(bench):
    bench.trouble = "fail"
    bench.rules.stop(bench.now)
    bench.run(12)
    assert not bench.rules.has_stopped
    assert len(bench.times_of(Call(wake=("s1",)))) > 2
    bench.run(2)
    assert (bench.rules.has_stopped, bench.rules.not_woken) == (True, ["s1"])


def test_the_radios_follow_the_commands_and_none_is_left_asleep(bench):
    cells = {"L8": True, "L18": False}
    stations = (
        StationCommand("s2", True, cells=cells),
        StationCommand("s3", True, cells={"L8": True, "L26": True}),
        StationCommand("s4", True, cells={"L9": True}),
    )
    bench.serves_at |= dict.fromkeys(["s2/L8", "s3/L8", "L18", "L26", "s4"], 0)
    bench.command(stations=stations)
    bench.run(5)
    assert bench.asleep == {"L18"}
    assert bench.reports[-1][1].stations == (
        StationState("s2", "serving", {"L8": "serving", "L18": "asleep"}),
        StationState("s3", "serving", {"L8": "serving", "L26": "serving"}),
        StationState("s4", "serving", {"L9": "serving"}),
    )
    bench.stuck["L18"] = "down"
    bench.run(2)
    assert bench.reported == {"s2": "down", "s3": "serving", "s4": "serving"}


def test_it_adopts_another_key_and_hold(bench):
    key, voters = Key.generate(), bench.identity.voters
    voters = replace(voters, keys={**voters.keys, "a": key.public})
    rotated = replace(bench.identity, key=key, voters=voters, hold_seconds=5)
    bench.rules.adopt(rotated)
    bench.command()
    assert bench.log[-1] == "refused a command: bad-signature"
    bench.use(rotated, life=2)
    bench.command("s1", life_s=100)
    bench.run(10)
    assert bench.orders == [(pytest.approx(6, abs=0.1), Call(wake=("s1",)))]


def test_a_new_roster_switches_nothing_and_a_new_key_starts_a_new_count(bench):
    old, key = bench.sealed("s2"), Key.generate()
    voters = replace(bench.identity.voters, keys={"a": key.public})
    bench.use(replace(bench.identity, key=key, voters=voters, hold_seconds=60.0))
    bench.rules.adopt(bench.identity)
    bench.deliver(old)
    bench.command("s1")  # It has the number of the first command under the old key.
    bench.run(50)
    assert bench.orders == []
    assert bench.reported["s1"] == "asleep"
