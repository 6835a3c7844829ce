import os
from datetime import UTC, datetime

import pytest
from structlog.testing import capture_logs

from agents.feed import feed as module
from agents.feed.feed import Feed, Membership, Options
from agents.folder.load_keys import LoadKeys
from agents.rules.messages import Measured
from scenarios.schema.trace_keys import StationTrace

NOW = 1_750_000_000
OPTIONS = Options(0.05, 2700, 2700, StationTrace(timezone="UTC"))
KEYS = LoadKeys({f"load.{name}": ((name,),) for name in ("a1", "a2")}, 1.0)


class Desk:
    """A feed on a folder, with a clock that the test moves."""

    def __init__(self, root, log):
        self.folder, self.levels_file = root / "exports", root / "feed.json"
        self.log, self.now = log, NOW
        self.folder.mkdir()
        self.restart()

    def restart(self):
        membership = Membership("amber", None, None, KEYS)
        self.feed = Feed(membership, self.folder, self.levels_file, OPTIONS, self.now)

    def write(self, name, at=None, **loads):
        time = datetime.fromtimestamp(at or self.now, UTC).isoformat()
        rows = "".join(f"{time},{station},{load}\n" for station, load in loads.items())
        (self.folder / name).write_text(f"time,station,load\n{rows}")
        os.utime(self.folder / name, (self.now, self.now))

    def loads(self):
        for _ in range(2):
            self.feed.poll(self.now)
        return self.feed.loads()

    def logged(self, event):
        return [line for line in self.log if event in line["event"]]


@pytest.fixture
def desk(tmp_path):
    with capture_logs() as log:
        yield Desk(tmp_path, log)


def test_a_load_has_headroom_and_goes_stale_by_its_own_time(desk):
    desk.write("1.csv", at=NOW - 1200, a1=0.2)
    assert desk.loads() == {"load.a1": Measured(0.275, NOW + 1500)}
    desk.feed.report_stale(NOW)
    assert desk.logged("1 of 2 loads are stale")[0]["names"] == ["a2"]


def test_the_highest_row_of_a_time_counts_up_to_full_load(desk):
    desk.write("1.csv", a1=0.1, a2=1.2)
    desk.write("2.csv", a1=0.5)
    desk.write("3.csv", a1=0.3)
    assert [each.load for each in desk.loads().values()] == [0.575, 1.0]


def test_a_late_file_undoes_nothing(desk):
    desk.write("new.csv", a1=0.5)
    before = desk.loads()
    for n in range(1, 6):
        desk.write(f"late{n}.csv", at=NOW - 900 * n, a1=0.1)
    assert desk.loads() == before
    assert desk.logged("too old")[0]["file"] == "late3.csv"


def test_a_bad_file_is_named_once_and_read_when_it_changes(desk):
    desk.write("1.csv", a1="oops", a2=0.1)
    assert desk.loads() == desk.loads() == {}
    (line,) = desk.logged("skipped")
    assert line["cause"] == "1.csv, line 2, column 'load': 'oops' is not a number"
    desk.write("1.csv", a1=0.1, a2=0.1)
    assert desk.loads()["load.a1"].load == 0.175


def test_a_file_is_not_read_while_it_grows(desk):
    for digits in range(1, 4):
        desk.write("1.csv", a1="0." + "1" * digits)
        desk.feed.poll(NOW)
    assert desk.feed.loads() == {}


def test_temporary_files_are_ignored_and_every_file_stays(desk):
    names = {".1.csv", "1.csv.part", "1.TMP", "~$1.xlsx"}
    for name in names:
        desk.write(name, a1=0.1)
    assert desk.loads() == {}
    assert {path.name for path in desk.folder.iterdir()} == names


def test_an_unknown_name_is_reported_once(desk):
    for name in ("1.csv", "2.csv"):
        desk.write(name, a1=0.1, zz=0.1)
        desk.loads()
    assert [line["names"] for line in desk.logged("unknown")] == [["zz"]]


def test_a_restart_keeps_a_level_that_stems_from_a_file_of_long_ago(desk):
    for n, load in enumerate([0.19] + [0.21] * 12):
        desk.now += 900
        desk.write(f"{n}.csv", a1=load)
        before = desk.loads()
    desk.restart()
    assert desk.loads() == before
    assert before["load.a1"].load == 0.265


def test_damaged_levels_are_rebuilt_from_the_exports(desk):
    desk.write("1.csv", a1=0.2)
    before = desk.loads()
    desk.levels_file.write_text("{")
    desk.restart()
    assert desk.loads() == before
    assert "feed.json" in desk.logged("from the exports alone")[0]["cause"]


def test_a_file_from_the_future_does_not_become_fresh_by_waiting(desk):
    desk.write("1.csv", at=NOW + 3600, a1=0.1)
    desk.now += 3600
    assert desk.loads() == {}


def test_old_files_are_not_opened(desk):
    desk.write("1.csv", a1="oops")
    desk.now += 5401
    desk.loads()
    assert desk.log == []


def test_a_backlog_is_read_newest_first(desk, monkeypatch):
    monkeypatch.setattr(module, "_BATCH_S", 0)
    for n in range(3):
        desk.now += 900
        desk.write(f"{n}.csv", a1=0.1)
    desk.now += 1
    desk.write("copied_20240101_0000.csv", at=NOW - 10**7, a1=0.1)
    assert desk.loads()["load.a1"].stale_at == NOW + 3 * 900 + 2700
    assert desk.feed.is_behind


def test_a_folder_that_goes_away_is_reported_once_and_read_when_it_is_back(desk):
    desk.folder.rmdir()
    desk.loads()
    desk.folder.mkdir()
    desk.write("1.csv", a1=0.1)
    assert desk.loads()["load.a1"].load == 0.175
    assert len(desk.logged("cannot list")) == 1


def test_a_new_roster_gets_its_new_cells_from_the_exports_that_were_read_before(desk):
    desk.write("kpi.csv", a1=0.2, a2=0.3, a3=0.4)
    assert desk.loads().keys() == {"load.a1", "load.a2"}
    keys = LoadKeys({f"load.{name}": ((name,),) for name in ("a1", "a3")}, 1.0)
    desk.feed.adopt(Membership("amber", None, None, keys))
    assert desk.loads().keys() == {"load.a1", "load.a3"}
