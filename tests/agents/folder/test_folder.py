import json

import pytest

import scenarios
from agents.folder.enrolment import assemble_roster, enrol, init_cluster
from agents.folder.private import identity_of
from agents.folder.public import read_roster
from agents.ledger.entries import read_record
from shared.errors import InputError
from tests.agents.conftest import STORED
from tests.cellpact.markets import market, operator
from tests.cluster import Cluster
from tests.needs import cellpact


def timeline(*names, **keys):
    return scenarios.from_dict(market(*(operator(n, 3) for n in names), **keys), STORED).timeline()


def test_a_folder_of_format_1_goes_on_where_it_left_off(folder):
    stored = Cluster(folder, "").ledger("a")
    kinds = {read_record(entry).evidence.kind for entry in stored}
    assert kinds == {"declarations", "shift", "suspension", "reinstatement", "reset"}
    line = json.loads(cellpact("run", STORED / "v1.toml", "--dir", folder, "--json").stdout)
    assert line["stable"]
    assert line["version"] > len(stored)
    assert Cluster(folder, "").ledger("a")[: len(stored)] == stored


def test_an_operator_is_given_nothing_of_the_others(tmp_path):
    assert init_cluster(tmp_path, timeline("east", "west"))
    assert not init_cluster(tmp_path, timeline("east", "west"))
    assert (tmp_path / "east").stat().st_mode & 0o777 == 0o700
    assert not any(b"west" in path.read_bytes() for path in (tmp_path / "east").iterdir())
    assert "static_kw" not in (tmp_path / "roster.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_roster_names_the_same_cluster_after_a_windows_editor(folder, encoding):
    path, cluster = folder / "roster.toml", read_roster(folder).cluster
    path.write_text(f"# checked\n{path.read_text()}", encoding, newline="\r\n")
    assert read_roster(folder).cluster == cluster


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("roster.toml", "format = 1", "format = 9", "roster.toml has format 9; upgrade Cellpact"),
        ("roster.toml", '"b"', '"a"', "roster.toml: operators: .*same name"),
        ("roster.toml", '"b"', '"b/#"', "roster.toml: operators.1.name"),
        ("a/settings.toml", "wall_clock", "wallclock", "settings.toml: wall_clock"),
        ("a/settings.toml", "false", "no", r"settings.toml: .*line \d"),
        ("a/traffic.json", '"name": "a"', '"name": "b"', "describes b, not a"),
        ("a/private.key", "=", "", "not an Ed25519 private key"),
    ],
)
def test_a_bad_file_is_named(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        identity_of(folder, read_roster(folder), "a")


def test_a_key_that_others_can_read_is_refused(folder):
    (folder / "a" / "private.key").chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        identity_of(folder, read_roster(folder), "a")


def test_new_traffic_keeps_the_key_and_cards_must_agree(tmp_path):
    card = enrol(tmp_path, timeline("east"), "east", wall_clock=True)
    before = card.read_text()
    assert enrol(tmp_path, timeline("east"), "east", wall_clock=None).read_text() == before
    other = enrol(tmp_path, timeline("west", payoff="chi"), "west", wall_clock=True)
    with pytest.raises(InputError, match=r"has payoff 'shapley', but .*west.card.toml has 'chi'"):
        assemble_roster(tmp_path, [card, other])


def test_keygen_changes_nothing_that_it_was_not_asked_to(tmp_path, folder):
    with pytest.raises(InputError, match="simulated cluster"):
        enrol(folder, timeline("a"), "a", wall_clock=True)
    roster = assemble_roster(tmp_path, [enrol(tmp_path, timeline("a"), "a", wall_clock=False)])
    enrol(tmp_path, timeline("a"), "a", wall_clock=None)
    assert not identity_of(tmp_path, roster, "a").wall_clock
    (tmp_path / "a" / "private.key").unlink()
    with pytest.raises(InputError, match="a ledger but no key"):
        enrol(tmp_path, timeline("a"), "a", wall_clock=None)


def test_cards_must_agree_on_the_slot_and_the_time_zone(tmp_path):
    def card(name, zone, wall_clock=True, **keys):
        return enrol(tmp_path, timeline(name, **keys), name, wall_clock=wall_clock, timezone=zone)

    east = card("east", "Europe/Paris")
    with pytest.raises(InputError, match=r"has step_hours 1\.0, but .* has 2\.0"):
        assemble_roster(tmp_path, [east, card("west", "Europe/Paris", step_hours=2)])
    with pytest.raises(InputError, match=r"'Asia/Tokyo'; agree on one"):
        assemble_roster(tmp_path, [east, card("west", "Asia/Tokyo")])
    with pytest.raises(InputError, match="did you mean 'Europe/Paris'"):
        card("west", "Europe/Pariss")
    roster = assemble_roster(tmp_path, [east, card("west", None, False, step_hours=2)])
    assert (roster.terms.step_hours, roster.terms.timezone) == (1, "Europe/Paris")
    card("east", None, step_hours=2)
    assert identity_of(tmp_path, roster, "east").traffic.clock.step_hours == 1


def test_cards_of_format_1_give_the_cluster_that_they_always_gave(tmp_path):
    stored = STORED / "v1-own-keys"
    made = assemble_roster(tmp_path, list(stored.glob("*.card.toml")))
    assert made.cluster == read_roster(stored).cluster
