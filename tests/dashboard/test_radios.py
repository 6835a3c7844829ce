"""What the dashboard makes of commands and reports. It needs no broker for that."""

import itertools
import json

import pytest

import scenarios
from agents.control.simulated import failed_stations, simulating
from agents.folder.enrolment import init_cluster
from agents.folder.private import read_key
from agents.folder.public import read_roster
from agents.rules.messages import CODEC, COMMAND_FORMAT, Command, RadioReport
from broker.address import Address
from broker.envelope import GUEST, Sealer
from broker.lease_clock import lease_time
from broker.signing import Key
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.radios import BLOCK_SIZE, REPORT_LIFE_S, OperatorRadios, RadioWatch
from shared.commands import StationCommand, StationState
from shared.errors import CellpactError, InputError
from tests.dashboard.markets import write_scenario

EXPIRY = 1000.0
COMMANDS = (
    StationCommand("a1", True, cells={"a1-800": True, "a1-2600": False}),
    StationCommand("a2", False),
)
STATES = (
    StationState("a1", "waking", {"a1-2600": "serving", "a1-800": "waking"}),
    StationState("a2", "asleep"),
)
REPORTED = [["a1", "110", "wws"], ["a2", "0", "a"]]
UNREPORTED = [["a1", "110", "???"], ["a2", "0", "?"]]


class Bench:
    """A watch, with the keys to send it no1's messages, and a reader of its feed."""

    def __init__(self, folder):
        self.directory = folder / "cluster"
        init_cluster(self.directory, scenarios.load(write_scenario(folder)).timeline())
        self.roster, self.feed = read_roster(self.directory), Feed()
        self.watch = RadioWatch(self.directory, self.roster, Address("127.0.0.1", 1), self.feed)
        self.keys = {name: read_key(self.directory / name) for name in self.roster.names}
        self._agent = Sealer(CODEC, self.roster.cluster, "no1", self.keys["no1"], life=1)
        self._controller = self.guest(self.keys["no1"])
        self._reader, self._markers = self.feed.read(), itertools.count()

    def guest(self, key, signer=None):
        return Sealer(CODEC, self.roster.cluster, GUEST + key.public, signer or key)

    def command(self, stations=COMMANDS):
        data = self._agent.seal(Command(1, False, EXPIRY, stations), COMMAND_FORMAT)
        self.watch.on_command("no1", data)
        return data

    def report(self, states=STATES, sealer=None):
        data = (sealer or self._controller).seal(RadioReport((1, self._agent.sequence), states))
        self.watch.on_report(data)
        return data

    async def sent(self, later_s=0, unix_time=0):
        """The stations that a page would get next."""
        self.watch.publish(lease_time() + later_s, unix_time)
        self.feed.put("marker", next(self._markers))  # so that there is always something to read
        lines = (await anext(self._reader)).decode().splitlines()
        blocks = [lines[i + 1] for i, line in enumerate(lines) if line == "event: radios"]
        return [row for each in blocks for row in json.loads(each[6:])["stations"]]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


async def test_commands_and_reports_are_shown_apart_until_each_runs_out(bench):
    assert await bench.sent() == []
    bench.command()
    assert await bench.sent() == UNREPORTED
    bench.report()
    assert await bench.sent() == REPORTED
    assert await bench.sent(unix_time=EXPIRY) == [["a1", "111", "wws"], ["a2", "1", "a"]]
    assert await bench.sent(later_s=REPORT_LIFE_S) == UNREPORTED


async def test_only_the_operators_own_key_speaks_for_its_radios(bench):
    bench.command()
    own, other = bench.keys["no1"], bench.keys["no2"]
    unsigned = Sealer(CODEC, bench.roster.cluster)
    stranger = bench.guest(Key.generate())
    for sealer in (bench.guest(other), bench.guest(own, signer=other), stranger, unsigned):
        bench.report(sealer=sealer)
    forger = Sealer(CODEC, bench.roster.cluster, "no1", other, life=2)
    forged = Command(2, False, EXPIRY, (StationCommand("a2", True),))
    bench.watch.on_command("no1", forger.seal(forged, COMMAND_FORMAT))
    assert await bench.sent() == UNREPORTED


async def test_replayed_messages_change_nothing(bench):
    old_command = bench.command((StationCommand("a2", True),))
    old_report = bench.report((StationState("a2", "down"),))
    bench.command()
    bench.report()
    bench.watch.on_command("no1", old_command)
    bench.watch.on_report(old_report)
    assert await bench.sent() == REPORTED


def test_a_report_on_an_old_command_does_not_count():
    radios, command = OperatorRadios(), Command(1, False, EXPIRY, COMMANDS)
    now = REPORT_LIFE_S + 1
    radios.on_command((1, 1), command, 0)
    radios.on_command((1, 2), command, now)
    radios.on_report((0, 1), RadioReport((1, 1), STATES), now)
    assert radios.snapshot(now, 0).reported == ()
    radios.on_report((0, 2), RadioReport((1, 2), STATES), now)
    assert radios.snapshot(now, 0).reported == STATES


async def test_a_page_is_sent_only_the_block_that_changed(bench):
    names = [f"a{number}" for number in range(10 * BLOCK_SIZE)]
    serving = [StationState(name, "serving") for name in names]
    bench.command(tuple(StationCommand(name, True) for name in names))
    bench.report(tuple(serving))
    assert len(await bench.sent()) == len(names)
    bench.report(tuple(serving))
    assert await bench.sent() == []
    bench.report((StationState("a0", "down"), *serving[1:]))
    assert [row[2] for row in await bench.sent()] == ["d", *"s" * (BLOCK_SIZE - 1)]


def test_only_a_simulated_radio_can_be_failed(bench):
    bench.command()
    with pytest.raises(CellpactError, match="no1 has no simulated radios"):
        bench.watch.set_failed("no1", "a1", failed=True)
    with simulating(bench.directory, ["no1"]):
        with pytest.raises(InputError, match="did you mean 'a1'"):
            bench.watch.set_failed("no1", "a11", failed=True)
        bench.watch.set_failed("no1", "a1", failed=True)
        assert failed_stations(bench.directory, "no1") == {"a1"}
