"""Real clusters through their amendments, from the first roster to the last statement."""

import csv
import time
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from agents.folder.lineage import Lineage
from agents.folder.public import read_roster
from tests.agents.conftest import STORED, copy_of
from tests.cluster import eventually
from tests.live.operators import Commands, Operator, each_of

pytestmark = pytest.mark.slow

SCENARIO = """
name = "Village"
model = "network"
hold_seconds = {hold}

[sites]
file = "sites.csv"

[radio]
environment = "urban"

[[operators]]
name = "{name}"
price_per_kwh = {price}
coalition_cost_per_hour = 0.001
static_kw = 0.78
load_kw = 0.564
sleep_kw = 0.2
load = 0.05
"""
HOLD_S = 6
PRICES = {"amber": 0.2, "birch": 0.12, "cedar": 0.3, "dune": 0.25}


def enrol(operator, sites, *options):
    """Write the operator's own scenario, with a row of sites beside the others', and its card."""
    name, north = operator.name, 50 + 0.0002 * list(PRICES).index(operator.name)
    rows = [f"{name[0]}{i + 1},{10 + 0.004 * i:.4f},{north:.4f}\n" for i in range(sites)]
    (operator.directory / "sites.csv").write_text("name,lon,lat\n" + "".join(rows))
    scenario = operator.directory / "own.toml"
    scenario.write_text(SCENARIO.format(name=name, price=PRICES[name], hold=HOLD_S))
    operator.keygen(scenario, "--timezone", "UTC", *options)


def wait_for_sleep(commands, operator):
    """Wait for a new command in which one of the operator's stations sleeps."""
    since = len(commands.heard)
    eventually(
        lambda: any(
            each.envelope["sender"] == operator.name and not all(each.stations(each.time).values())
            for each in commands.heard[since:]
        )
    )


def follows_plan(commands, operator):
    """Return the operator's newest command, unless it is a fail-safe."""
    newest = commands.newest.get(operator.name)
    return newest if newest and not newest.envelope["body"]["fail_safe"] else None


def rosters_of(operator):
    lineage = Lineage(operator.directory, operator.name)
    return [lineage.roster(each.roster) for each in lineage.voters()]


def assert_always_covered(commands, rosters):
    """Whenever a station slept, running stations carried all its patches in some coalition."""
    divisions = {}
    for network in (roster.model.network for roster in rosters):
        for station in network.stations:
            own = divisions.setdefault((network.operators[station.operator], station.name), [])
            for coalition in (0, *station.coalition_patches):
                first = station.first_patch_number(coalition)
                own.append(set(range(first, first + len(station.patches_in(coalition)))))
    for owner, name, carried in commands.sleepers():
        assert any(each and each <= carried for each in divisions[owner, name]), (name, carried)


def close_time(operator):
    """Any declaration closes the time before it."""
    operator.online("inject", operator.name, "load=0.06")


def final_statement(operator, *period):
    return eventually(lambda: (found := operator.statement(*period))["final"] and found)


def hours_billed(statement, operator):
    own = statement["operators"][operator.name]
    return own["hours_shared"] + own["hours_alone"]


def iso(unix_time):
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds")


def test_a_new_site_a_new_key_a_new_member_and_a_departure(tmp_path, mosquitto):
    with ExitStack() as stack:
        commands = stack.enter_context(Commands(mosquitto))
        everyone = [stack.enter_context(Operator(n, tmp_path / n, mosquitto.url)) for n in PRICES]
        amber, birch, cedar, dune = everyone
        founders = [amber, birch, cedar]
        each_of(everyone, lambda each: enrol(each, 3))
        each_of(founders, lambda each: each.offline("roster", *(one.card for one in founders)))
        cluster, began = read_roster(amber.directory).cluster, iso(time.time())
        for each in founders:
            each.start()
        wait_for_sleep(commands, cedar)
        amber.online("inject", "amber", "keep_on.a1=1")
        eventually(lambda: commands.newest["amber"].stations(0)["a1"])
        kept_on_from = len(commands.heard)

        enrol(amber, 4)
        assert amber.amend(amber.card)["standing"] == "in-force"
        eventually(lambda: "a4" in commands.newest["amber"].stations(0))
        wait_for_sleep(commands, cedar)

        enrol(birch, 3, "--new-key")
        assert birch.amend(birch.card)["standing"] == "in-force"
        wait_for_sleep(commands, cedar)

        proposal = amber.amend(dune.card, "--out", dune.directory / "roster.toml")
        assert proposal["waiting_for"] == ["birch", "cedar"]
        dune.start()
        each_of([birch, cedar], lambda each: each.amend("--approve", proposal["hash"]))
        wait_for_sleep(commands, dune)
        wait_for_sleep(commands, cedar)

        departure = cedar.amend("--without", "cedar")
        assert list(dune.stable(departure["hash"])["operators"]) == ["amber", "birch", "dune"]
        wait_for_sleep(commands, dune)

        ((_, left),) = eventually(lambda: amber.statement()["memberships"].get("cedar"))
        # The member that left copies entries until the others have closed two holds more.
        end = min(time.time(), datetime.fromisoformat(left).timestamp() + 2 * HOLD_S)
        each_of([amber, birch, dune], close_time)
        period = ["--from", began, "--to", iso(end)]
        statement, *others = each_of(everyone, lambda each: final_statement(each, *period))
        audits = each_of(everyone, lambda each: each.audit("--against", amber.directory / "amber"))
        assert [each.process.poll() for each in everyone] == [None] * 4

    assert others == [statement] * 3
    assert list(statement["operators"]) == list(PRICES)
    assert all(
        each["hours_shared"] and each["transfer"] for each in statement["operators"].values()
    )
    assert list(statement["memberships"]) == ["cedar", "dune"]
    assert not statement["unattested"]
    assert not statement["disputed_entries"]
    assert [each["rosters"] for each in audits] == [5] * 4

    rosters = rosters_of(dune)
    assert rosters[1].voters.keys["birch"] != rosters[2].voters.keys["birch"]
    assert {(each.topic, each.envelope["cluster"]) for each in commands.heard} == {
        (f"cellpact/{cluster}/stations/{name}", cluster) for name in PRICES
    }
    assert all(each.stations(0).get("a1", True) for each in commands.heard[kept_on_from:])
    assert not all(commands.newest["amber"].stations(0).values())
    assert all(commands.newest["cedar"].stations(time.time()).values())
    assert_always_covered(commands, rosters)
    assert not any("Traceback" in each.log.read_text() for each in everyone)


@pytest.mark.parametrize(
    ("stored", "scenario"),
    [("v1-own-keys", "v1-own-keys.toml"), ("v2-own-sites", "v2-own-sites-{}.toml")],
)
def test_a_stored_cluster_gets_the_new_rules(tmp_path, mosquitto, stored, scenario):
    folder = copy_of(STORED / stored, tmp_path)
    for path in STORED.glob(f"{stored}*.*"):
        rule = "hold_seconds = 10\n" if path.suffix == ".toml" else ""
        (tmp_path / path.name).write_text(rule + path.read_text())
    with ExitStack() as stack:
        names = read_roster(folder).names
        everyone = [stack.enter_context(Operator(name, folder, mosquitto.url)) for name in names]
        first, *others = everyone
        commands = stack.enter_context(Commands(mosquitto))
        before = first.statement()
        for each in everyone:
            each.start()
        zone = ["--timezone", "Europe/Lisbon"]
        each_of(everyone, lambda each: each.keygen(tmp_path / scenario.format(each.name), *zone))
        eventually(lambda: follows_plan(commands, first))
        proposal = first.amend(*(each.card for each in everyone))
        assert proposal["waiting_for"] == list(names[1:])
        amended_at = iso(time.time())
        each_of(others, lambda each: each.amend("--approve", proposal["hash"]))
        first.stable(proposal["hash"])
        newest = eventually(lambda: follows_plan(commands, first))
        assert 3 < newest.envelope["body"]["expires_at"] - newest.time <= 10

        end = iso(time.time())
        each_of(everyone, close_time)
        statement, *equal = each_of(everyone, lambda each: final_statement(each, "--to", end))
        earlier = first.statement("--to", amended_at)
        history = tmp_path / "history.csv"
        assert first.audit("--csv", history, "--against", others[0].name)["rosters"] == 2

    assert equal == [statement] * len(others)
    assert statement["untimed_entries"] == before["untimed_entries"]
    assert 0 < hours_billed(earlier, first) < hours_billed(statement, first)
    old, new = rosters_of(first)
    with history.open(encoding="utf-8-sig") as file:
        assert {row["roster"] for row in csv.DictReader(file)} == {old.hash, new.hash}
    assert (new.cluster, new.hold_seconds, new.terms.timezone) == (old.hash, 10, "Europe/Lisbon")
    if old.terms.network:
        assert statement["from"] <= before["from"]  # It takes in the stored ledger's own time.
        assert not any(station.coalition_patches for station in old.model.network.stations)
        assert any(station.coalition_patches for station in new.model.network.stations)
