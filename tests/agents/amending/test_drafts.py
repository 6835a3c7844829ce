import shutil
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

import scenarios
from agents.amending import drafts, simulated
from agents.amending.drafts import approve, draft, matching, read_time, withdraw
from agents.amending.finding import read_prefix
from agents.folder.amendments import successor_text
from agents.folder.enrolment import init_cluster
from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE, identity_of
from agents.folder.public import read_roster
from agents.ledger.entries import DECLARATION, Declaration
from broker.store import Store
from shared.errors import InputError
from tests.agents.amending.conftest import card

PARIS = ZoneInfo("Europe/Paris")
NOW = datetime(2027, 3, 27, 12, 0, tzinfo=UTC)  # 13:00 in Paris, on the eve of summer time


def test_the_default_card_is_the_operators_own(pact):
    card(pact, "a", new_key=True)
    proposed = draft(pact, "a")
    assert proposed.examined.approvers[0] == ("a",)
    approve(pact, ["a"], proposed)
    approve(pact, ["a"], proposed)
    assert Lineage(pact, "a").approved() == [proposed.hash]
    assert Lineage(pact, "a").roster(proposed.hash).terms == proposed.successor.terms
    assert Lineage(pact, "b").approved() == []


def test_a_third_approval_is_refused_until_one_is_withdrawn(pact):
    first, second, third = (draft(pact, "a", without=[name]) for name in "abc")
    approve(pact, ["a"], first)
    approve(pact, ["a"], second)
    with pytest.raises(InputError, match="limit is 2"):
        approve(pact, ["b", "a"], third)
    assert Lineage(pact, "b").approved() == []
    assert withdraw(pact, "a", first.hash[:8]) == first.hash
    with pytest.raises(InputError, match=f"it approves {second.hash}"):
        withdraw(pact, "a", first.hash)
    approve(pact, ["a"], third)
    assert set(Lineage(pact, "a").approved()) == {second.hash, third.hash}


def test_nobody_approves_a_key_for_itself_that_it_does_not_hold(pact, tmp_path):
    proposed = draft(pact, "a", [card(tmp_path / "elsewhere", "b")])
    with pytest.raises(InputError, match="b could not run under the proposed roster"):
        approve(pact, ["b"], proposed)


def test_a_member_moves_to_a_key_that_lies_beside_its_card(pact, tmp_path):
    path = card(tmp_path / "elsewhere", "a")
    stray = shutil.copy(path, tmp_path / "a.card.toml")
    with pytest.raises(InputError, match="a could not run under the proposed roster"):
        approve(pact, ["a"], draft(pact, "a", [stray]))
    proposed = draft(pact, "a", [path])
    assert f"copy roster.toml to {path.parent}" in proposed.changes[-1]
    approve(pact, ["a"], proposed)
    assert Lineage(pact, "a").approved() == [proposed.hash]


def test_new_stations_of_the_papers_model_are_a_members_own_change(pact):
    now = identity_of(pact, read_roster(pact), "a").traffic.schedule.at(0)

    def declare(operator):
        with closing(Store(pact / "a" / LEDGER_FILE)) as store:
            declaration = Declaration(operator, version=1, slot=0, hour=0, events=0)
            store.write_record("own", DECLARATION.dump_json(declaration).decode())

    declare(now)
    with pytest.raises(InputError, match="changes nothing"):
        draft(pact, "a")
    declare(replace(now, stations=(replace(now.stations[0], static_kw=0.9),)))
    proposed = draft(pact, "a")
    assert proposed.changes == ["a changes its stations, and will declare them"]
    assert proposed.examined.approvers == (("a",),)
    with pytest.raises(InputError, match="changes nothing"):
        draft(pact, "a", [pact / "b.card.toml"])
    with pytest.raises(InputError, match="changes nothing"):
        successor_text(proposed.successor, [pact / "a.card.toml"])


def test_a_roster_too_large_to_travel_is_refused(pact, monkeypatch):
    monkeypatch.setattr(drafts, "MAX_ROSTER_BYTES", 100)
    with pytest.raises(InputError, match="the limit is 100"):
        draft(pact, "a", without=["c"])


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("14:00", "2027-03-27T13:00Z"),
        ("9:30", "2027-03-28T07:30Z"),
        ("13:00", "2027-03-28T11:00Z"),
        ("14:00Z", "2027-03-27T14:00Z"),
        ("2027-04-01", "2027-03-31T22:00Z"),
        ("2027-04-01 06:00", "2027-04-01T04:00Z"),
        ("2027-04-01T06:00+00:00", "2027-04-01T06:00Z"),
    ],
)
def test_a_time_is_read_in_the_rosters_zone(text, meant):
    assert read_time(text, PARIS, NOW) == datetime.fromisoformat(meant)


@pytest.mark.parametrize(
    "text", ["", "noon", "14", "25:00", "2027-03-27T12:59", "2028-06-01", "0001-01-01"]
)
def test_a_time_that_is_unreadable_past_or_far_off_is_refused(text):
    with pytest.raises(InputError, match="--at must"):
        read_time(text, PARIS, NOW)


def test_a_prefix_must_name_one_hash():
    hashes = ["abcdef01", "abcdef02"]
    assert matching(read_prefix(" ABCDEF02 "), hashes) == "abcdef02"
    assert matching("abcdee", hashes) is None
    with pytest.raises(InputError, match="could be any of"):
        matching("abcdef", hashes)
    for text in ("", "abc", "../../a", "a" * 33):
        with pytest.raises(InputError, match="no proposal's hash"):
            read_prefix(text)


def test_only_a_simulation_approves_on_behalf_of_all(pact, tmp_path):
    with pytest.raises(InputError, match="holds no simulation"):
        simulated.leave(pact, "a")
    folder = tmp_path / "simulated"
    init_cluster(folder, scenarios.load("paper-1").timeline())
    with pytest.raises(InputError, match="a member already"):
        simulated.rejoin(folder, "no2")
    proposal = simulated.leave(folder, "no2")
    assert all(Lineage(folder, f"no{n}").approved() == [proposal] for n in range(1, 6))
