"""`keygen` on a cluster that exists, and what the agent then takes from its folder."""

import itertools
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

import scenarios
from agents.folder.amendments import examine, successor_text
from agents.folder.cards import read_card
from agents.folder.enrolment import assemble_roster, init_cluster
from agents.folder.lineage import Lineage
from agents.folder.private import driver_key, identity_of, promote, read_key, read_settings
from agents.folder.public import read_roster
from agents.folder.versioned import read_json, read_toml
from cellpact.cli.deploy import keygen
from shared.errors import InputError
from tests.agents.conftest import STORED, copy_of
from tests.agents.folder.pacts import NAMES, amended, card, found


def stations(directory, roster):
    return len(identity_of(directory, roster, "amber").traffic.schedule.stations)


def test_the_agent_can_start_under_the_present_roster_and_under_each_proposal(tmp_path, capsys):
    first = found(tmp_path, ["amber"])
    card(tmp_path, "amber")
    assert "amend" not in capsys.readouterr().out
    proposals = [amended(first, card(tmp_path, "amber", sites=n)) for n in (3, 4)]
    assert "run: cellpact amend amber" in capsys.readouterr().out
    assert [stations(tmp_path, each) for each in (first, *proposals)] == [2, 3, 4]
    promote(tmp_path, proposals[0], "amber")
    assert [stations(tmp_path, each) for each in proposals] == [3, 4]
    with pytest.raises(InputError, match="does not have the stations that the roster lists"):
        stations(tmp_path, first)


def test_a_next_key_stays_on_the_card_until_it_is_promoted(tmp_path):
    first = found(tmp_path, ["amber"])
    second = amended(first, card(tmp_path, "amber", new_key=True))
    for again in True, False:
        assert amended(first, card(tmp_path, "amber", new_key=again)).hash == second.hash
    for roster in first, second:
        identity = identity_of(tmp_path, roster, "amber")
        assert identity.obeys == (identity.key.public,) == (roster.voters.keys["amber"],)
    old = read_key(tmp_path / "amber").secret.encode()
    promote(tmp_path, second, "amber")
    assert not any(old in path.read_bytes() for path in (tmp_path / "amber").iterdir())
    with pytest.raises(InputError, match="leave out --new-key"):
        card(tmp_path, "birch", new_key=True)
    assert not (tmp_path / "birch").exists()


@pytest.mark.parametrize("renames", range(3))
def test_promoting_survives_a_crash_at_every_step(tmp_path, monkeypatch, renames):
    first = found(tmp_path, ["amber"])
    second = amended(first, card(tmp_path, "amber", sites=3, new_key=True))
    expected, rename, count = (
        identity_of(tmp_path, second, "amber"),
        Path.replace,
        itertools.count(),
    )

    def crash(path, target):
        if next(count) == renames:
            raise KeyboardInterrupt
        rename(path, target)

    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(Path, "replace", crash)
        promote(tmp_path, second, "amber")
    assert list((tmp_path / "amber").glob("next*"))
    assert replace(identity_of(tmp_path, second, "amber"), key=expected.key) == expected
    promote(tmp_path, second, "amber")
    assert not list((tmp_path / "amber").glob("next*"))
    assert read_settings(tmp_path / "amber").obeys == (read_key(tmp_path / "amber").public,)
    assert stations(tmp_path, second) == 3


@pytest.mark.parametrize(("name", "approvers"), [("dune", NAMES), ("amber", NAMES[1:])])
def test_a_newcomer_or_a_member_without_its_key_starts_beside_the_roster(
    tmp_path, capsys, name, approvers
):
    first, new = found(tmp_path), tmp_path / "new"
    new.mkdir()
    shutil.copy(tmp_path / "roster.toml", new)
    second = amended(first, card(new, name, sites=3))
    assert "Send the card to a member" in capsys.readouterr().out
    assert examine(first, second).approvers[-1] == approvers
    assert identity_of(new, second, name).key.public == second.voters.keys[name]


@pytest.mark.parametrize("is_old", [True, False])
def test_an_amended_simulation_is_still_its_scenarios(tmp_path, is_old):
    scenario = scenarios.load(STORED / "v2-sites.toml")
    folder = copy_of(STORED / "v2-sites", tmp_path) if is_old else tmp_path
    init_cluster(folder, scenario.timeline(), scenario.sites)
    first = read_roster(folder)
    Lineage(folder, "birch").keep_public()
    (folder / "roster.toml").write_text(successor_text(first, [], ["amber"]))
    assert not init_cluster(folder, scenario.timeline(), scenario.sites)
    with pytest.raises(InputError, match="another scenario"):
        init_cluster(folder, replace(scenario.timeline(), currency="EUR"))


def test_a_newcomer_to_a_simulation_obeys_its_driver(folder):
    (folder / "new.toml").write_text((STORED / "v1.toml").read_text().replace('"c"', '"d"'))
    keygen(str(folder / "new.toml"), "d", folder)
    identity = identity_of(folder, amended(read_roster(folder), folder / "d.card.toml"), "d")
    assert (identity.simulated, identity.wall_clock) == (True, None)
    assert identity.obeys == (driver_key(folder).public,)


def test_an_old_roster_gets_a_time_zone_only_when_asked(tmp_path):
    folder = copy_of(STORED / "v1-own-keys", tmp_path)
    first = read_roster(folder)
    scenario = tmp_path / "west.toml"
    scenario.write_text((STORED / "v1.toml").read_text().replace('"c"', '"west"'))
    keygen(str(scenario), "west", folder, wall_clock=True)
    assert read_card(folder / "west.card.toml").step_hours is None
    keygen(str(scenario), "west", folder, timezone="Asia/Tokyo")
    terms = amended(first, folder / "west.card.toml").terms
    assert (terms.timezone, terms.step_hours) == ("Asia/Tokyo", scenarios.load(scenario).step_hours)


@pytest.mark.parametrize(
    ("key", "formats"),
    [
        ("", [2, 2, 2]),
        ("hold_seconds = 60", [3, 3, 2]),
        ("agreed_price_per_kwh = 0", [3, 3, 2]),
        ("min_on_seconds = 60", [2, 2, 3]),
    ],
)
def test_a_file_with_a_key_that_format_2_lacks_states_a_newer_one(tmp_path, key, formats):
    scenario = tmp_path / "own.toml"
    scenario.write_text(f"{key}\n{(STORED / 'v1.toml').read_text()}")
    keygen(str(scenario), "a", tmp_path)
    assemble_roster(tmp_path, [tmp_path / "a.card.toml"])
    files = "a.card.toml", "roster.toml", "a/settings.toml"
    assert [read_toml(tmp_path / file)["format"] for file in files] == formats
    assert read_json(tmp_path / "a" / "traffic.json")["format"] == 2
    keygen(str(scenario), "a", tmp_path, wall_clock=False)
    assert read_json(tmp_path / "a" / "traffic.json")["format"] == 3
