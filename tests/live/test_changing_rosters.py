"""Real processes, with a folder for each operator, across changes of the roster."""

import shlex
import shutil
import sys
import time
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

import scenarios
from agents.folder.amendments import successor_text
from agents.folder.enrolment import assemble_roster, enrol
from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE, NEXT_KEY_FILE
from agents.folder.public import read_roster, roster_from_text
from agents.ledger.entries import state_after
from broker.store import reading
from tests.cluster import eventually
from tests.live.test_control import running
from tests.needs import cellpact

pytestmark = pytest.mark.slow

OPERATOR = """
[[operators]]
name = "{name}"
price_per_kwh = {price}
coalition_cost_per_hour = 0
static_kw = 0.8
load_kw = 0.5
load = 0.1
"""
STATION = """
[[operators.stations]]
name = "{name}"
patches = [{{ share = 1, stand_ins = {{ "{other}" = 1 }} }}]
"""
RADIOS = """
import json, pathlib, sys
path, orders = pathlib.Path(sys.argv[1]), json.load(sys.stdin)
asleep = set(path.read_text().split()).union(orders["sleep"]).difference(orders["wake"])
path.with_suffix(".new").write_text(" ".join(sorted(asleep)))
path.with_suffix(".new").replace(path)
print(json.dumps({name: "asleep" if name in asleep else "serving" for name in ("a1", "a2")}))
"""


def network(stations, hold_seconds):
    """Return a scenario in which b's station can stand in for all the others, and costs least."""
    text = f'model = "network"\nhold_seconds = {hold_seconds}\n'
    for name, own in stations.items():
        text += OPERATOR.format(name=name, price=0.1 if name == "b" else 0.3)
        other = "a/a1" if name == "b" else "b/b1"
        text += "".join(STATION.format(name=each, other=other) for each in own)
    return text


class Operators:
    def __init__(self, root, url, stack):
        self.root, self._url, self._stack = root, url, stack

    def keygen(self, name, stations, hold_seconds=20, **options):
        path = self.root / "scenario.toml"
        path.write_text(network(stations, hold_seconds))
        timeline = scenarios.load(str(path)).timeline()
        return enrol(self.root / name, timeline, name, wall_clock=False, timezone="UTC", **options)

    def found(self, stations, **options):
        cards = [self.keygen(name, stations, **options) for name in stations]
        for name in stations:
            assemble_roster(self.root / name, cards)

    def options(self, name):
        return "--dir", self.root / name, "--broker", self._url

    def start(self, command, name, *more):
        log = self.root / f"{command}-{name}.log"
        return self._stack.enter_context(running((command, name, *more, *self.options(name)), log))

    def log(self, command, name):
        return (self.root / f"{command}-{name}.log").read_text()

    def lineage(self, name):
        return Lineage(self.root / name, name)

    def approve(self, text, names):
        roster = roster_from_text(text, "the proposal")
        for name in names:
            self.lineage(name).add_roster(roster.hash, text)
            self.lineage(name).approve(roster.hash)
        return roster

    def declared(self, name, roster):
        """Return the declarations in an operator's ledger, if it is complete and under a roster."""
        with reading(self.root / name / name / LEDGER_FILE, roster.cluster) as store:
            entries = [each.entry for each in store.entries()]
        if read_roster(self.root / name).hash != roster.hash or not entries:
            return {}
        first = self.lineage(name).voters()[-1].first
        is_ready = first <= entries[-1].position == len(entries) - 1
        return state_after(entries[-1], roster.names).declarations if is_ready else {}

    def settle(self, roster, names):
        eventually(lambda: all(self.declared(name, roster).keys() >= set(names) for name in names))


@pytest.fixture
def operators(tmp_path, mosquitto):
    with ExitStack() as stack:
        yield Operators(tmp_path, mosquitto.url, stack)


def test_a_newcomer_starts_early_and_a_member_sleeps_through_two_changes(operators):
    stations = {name: [f"{name}1"] for name in "abc"}
    operators.found(stations)
    for name in "ab":
        operators.start("agent", name)
    card = operators.keygen("a", stations, new_key=True)
    second = operators.approve(successor_text(operators.lineage("a").current(), [card]), "a")
    operators.settle(second, "ab")
    card = operators.keygen("b", stations, new_key=True)
    third = operators.approve(successor_text(operators.lineage("a").current(), [card]), "b")
    operators.settle(third, "ab")
    sleeper = operators.start("agent", "c")
    operators.settle(third, "abc")

    text = successor_text(third, [operators.keygen("d", stations | {"d": ["d1"]})])
    (operators.root / "d" / "roster.toml").write_text(text)
    operators.start("agent", "d")
    eventually(lambda: f"not admitted yet: roster {third.hash}" in operators.log("agent", "d"))
    operators.settle(operators.approve(text, "abc"), "abcd")
    eventually(lambda: len(operators.lineage("d").kept()) == 4)
    assert sleeper.poll() is None
    cellpact("audit", "d", "--dir", operators.root / "d")


def test_one_that_has_left_copies_entries_until_its_partners_have_closed_its_time(operators):
    operators.found({"a": ["a1"], "b": ["b1"]}, hold_seconds=3)
    operators.start("agent", "a")
    host = operators.start("agent", "b")
    first = operators.lineage("a").current()
    operators.settle(first, "ab")
    second = operators.approve(successor_text(first, [], ["a"]), "a")
    eventually(lambda: "b" in operators.declared("a", second))
    final_at = operators.lineage("a").ended_at(first.hash) + 2 * first.hold_seconds
    eventually(lambda: time.time() > final_at + 2)
    host.kill()
    host.wait()
    operators.start("agent", "b")  # An agent declares when it starts.
    eventually(lambda: "its statement is final, so" in operators.log("agent", "a"))
    assert operators.declared("a", second)["b"].closed >= final_at


def test_a_controller_and_a_feed_take_on_a_new_key_and_a_new_station(operators, tmp_path):
    operators.found({"a": ["a1"], "b": ["b1"]})
    first = (tmp_path / "a" / "roster.toml").read_text()
    asleep, exports = tmp_path / "asleep", tmp_path / "exports"
    asleep.touch()
    exports.mkdir()
    now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
    (exports / "kpi.csv").write_text(f"time,station,load\n{now},a1,0.1\n{now},a2,0.05\n")
    program = shlex.join([sys.executable, "-S", "-c", RADIOS, str(asleep)])
    helpers = [operators.start("control", "a", "--exec", program)]
    helpers += [operators.start("feed", "a", exports)]
    agent, _ = (operators.start("agent", name) for name in "ab")
    eventually(lambda: asleep.read_text() == "a1")

    card = operators.keygen("a", {"a": ["a1", "a2"], "b": ["b1"]}, new_key=True)
    second = operators.approve(successor_text(operators.lineage("a").current(), [card]), "ab")
    operators.settle(second, "ab")
    eventually(lambda: operators.declared("b", second)["a"].operator.loads == (0.175, 0.125))
    eventually(lambda: asleep.read_text() == "a1 a2")
    assert not (tmp_path / "a" / "a" / NEXT_KEY_FILE).exists()
    assert [each.poll() for each in helpers] == [None, None]

    # All that is left after a lost disk is the new key, and a roster that does not list it.
    agent.kill()
    agent.wait()
    shutil.rmtree(operators.lineage("a").folder)
    (tmp_path / "a" / "roster.toml").write_text(first)
    cellpact("recover", "a", *operators.options("a"))
    operators.start("agent", "a")
    eventually(lambda: operators.declared("b", second)["a"].incarnation)
