import math
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from agents.folder.amendments import examine, roster_from_text
from agents.folder.amendments.networks import network_in, sites_in
from agents.folder.enrolment import init_cluster
from agents.folder.public import read_roster, roster_text
from agents.ledger.roster import Member
from broker.signing import Key
from cellpact.cli.deploy import keygen
from scenarios import from_dict, load
from shared.clock import Clock
from shared.errors import InputError
from shared.game.rules import Rules
from tests.agents.conftest import STORED
from tests.agents.folder.pacts import NAMES, amended, card, forged, found, with_station
from tests.cellpact.markets import market, operator


@pytest.fixture(scope="module")
def rosters(tmp_path_factory):
    """A roster, and the successor in which amber adds a site."""
    folder = tmp_path_factory.mktemp("pact")
    first = found(folder)
    return first, amended(first, card(folder, "amber", sites=3))


@pytest.mark.parametrize(
    ("members", "leaving", "keys", "terms", "groups"),
    [
        ("abc", "", "a", {}, "a bc"),
        ("abc", "c", "", {}, "c ab"),
        ("abc", "", "d", {}, "abc"),
        ("abc", "", "", {"hold_seconds": 120}, "abc"),
        ("abc", "", "", {"name": "another"}, "abc"),
        ("abc", "c", "d", {}, "ab"),
        ("abc", "c", "", {"currency": "EUR"}, "ab"),
        ("abc", "c", "a", {}, "ac bc ab"),
        ("abcde", "de", "", {}, "de abc"),
        # A minority overrules nobody.
        ("ab", "b", "", {}, "b"),
        ("ab", "", "b", {}, "b"),
        ("ab", "b", "", {"currency": "EUR"}, "ab"),
        ("abc", "bc", "", {}, "bc ac ab"),
        ("abcd", "c", "d", {}, "cd abd abc"),
    ],
)
def test_who_must_approve(tmp_path, members, leaving, keys, terms, groups):
    scenario = from_dict(market(*(operator(name, 3) for name in members)), tmp_path)
    init_cluster(tmp_path, scenario.timeline())
    first = read_roster(tmp_path)
    listed = {each.name: each for each in first.terms.operators if each.name not in leaving}
    listed |= {name: Member(name, Key.generate().public) for name in keys}
    descent = {"cluster": first.hash, "predecessor": first.hash}
    proposal = examine(first, forged(first, operators=tuple(listed.values()), **descent, **terms))
    assert " ".join(map("".join, proposal.approvers)) == groups


def test_a_member_changes_its_own_sites_alone(rosters):
    first, second = rosters
    noon = datetime(2030, 1, 1, 12, tzinfo=UTC)
    proposal = examine(first, forged(second, not_before=noon))
    assert (proposal.approvers, proposal.not_before) == ((("amber",),), noon.timestamp())
    assert dict(proposal.members) == first.voters.keys


def test_nothing_rides_along_with_an_own_change(rosters):
    first, second = rosters
    network, sites = network_in(second), sites_in(second)
    cheaper = with_station(network, -1, static_kw=0.1)
    for other in cheaper, with_station(network, 0, coalition_patches={}):
        assert (
            "not the one that this release makes" in examine(first, forged(second, other)).refusal
        )
    sites["cedar"] = (sites["cedar"][0], replace(sites["cedar"][1], static_kw=0.1))
    assert examine(first, forged(second, cheaper, sites)).approvers == (("amber", "cedar"),)
    for other in (
        forged(second, replace(network, area_size=2)),
        forged(second, rules=Rules(max_coalition_size=2)),
        forged(second, agreed_price_per_kwh=0.0),
    ):
        assert examine(first, other).approvers == (NAMES,)


def test_refusals_give_their_reasons(rosters):
    first, second = rosters
    amber, birch, cedar = second.terms.operators
    network, sites = network_in(second), sites_in(second)
    site, *rest = sites["amber"]
    swapped = replace(amber, key=birch.key), replace(birch, key=amber.key), cedar
    without_sites = tuple(replace(each, sites=None) for each in second.terms.operators)
    unreal = replace(site, radio=site.radio._replace(coverage=math.nan))
    for successor, reason in [
        (first, "not an amendment of cluster"),
        (forged(second, cluster="0" * 32), "not an amendment of cluster"),
        (forged(second, predecessor="0" * 32), f"the present roster is {first.hash}"),
        (forged(first, cluster=first.hash, predecessor=first.hash), "changes nothing"),
        (forged(second, clock=Clock(1, 2)), "simulated"),
        (forged(second, area_size=3), "only a card"),
        (forged(second, operators=swapped), "gives amber the key of birch"),
        (forged(second, operators=without_sites), "leaves out the sites"),
        (forged(second, with_station(network, 0, name="a2")), "two of one name"),
        (
            forged(second, sites=sites | {"amber": tuple(rest)}),
            "not have the stations of its sites",
        ),
        (forged(second, sites=sites | {"amber": (unreal, *rest)}), "sites of amber are not as"),
    ]:
        proposal = examine(first, successor)
        assert reason in proposal.refusal
        assert not proposal.approvers


def test_a_network_too_large_for_live_agents_is_refused(rosters, monkeypatch):
    monkeypatch.setattr("shared.network_model.model.MAX_BODY_BYTES", 100)
    assert "live agents can carry 100" in examine(*rosters).refusal


def test_sites_that_do_not_match_their_hash_are_not_read(rosters):
    terms = rosters[1].terms
    text = roster_text(terms, 3).replace(terms.operators[1].sites.data[0], "A" * 76)
    with pytest.raises(InputError, match="the offer: its packed stations are damaged"):
        roster_from_text(text, "the offer")


def test_a_site_name_cannot_steer_a_terminal(rosters):
    first, second = rosters
    sites, name = sites_in(second), "\x1b[2J" + "x" * 90
    sites["amber"] = (*sites["amber"][:2], replace(sites["amber"][2], name=name))
    proposal = examine(first, forged(second, with_station(network_in(second), 2, name=name), sites))
    assert proposal.summary == f"amber adds 1 site (?[2J{'x' * 33}...)"


NEW_STATION = '[[operators.stations]]\nname = "s3"\n\n[[operators]]\nname = "birch"'
ADDED = ('[[operators]]\nname = "birch"', NEW_STATION)


@pytest.mark.parametrize(
    ("edits", "approvers"),
    [
        ([('"amber/s2" = 1.5', '"amber/s2" = 1.9')], ("amber",)),
        ([ADDED, ('"birch/s2" = 1.6', '"birch/s2" = 1.6, "amber/s3" = 1.0')], ("amber",)),
        ([ADDED, ('"birch/s2" = 1.6', '"birch/s2" = 1.0')], ("amber", "birch")),
        ([ADDED, ('"birch/s2" = 1.6, "cedar/s1" = 1.2', '"amber/s3" = 1.0')], ("amber", "birch")),
        ([('"cedar/s2" = 1.7, "amber/s1" = 1.3', '"cedar/s2" = 1.7')], ("cedar",)),
        ([("area_size = 4", "area_size = 5")], NAMES),
    ],
)
def test_written_patches_are_their_owners_concern(tmp_path, edits, approvers):
    init_cluster(tmp_path, load(STORED / "v2-patches.toml").timeline())
    first, text = read_roster(tmp_path), (STORED / "v2-patches.toml").read_text()
    for old, new in edits:
        text = text.replace(old, new)
    (tmp_path / "new.toml").write_text(text)
    keygen(str(tmp_path / "new.toml"), "amber", tmp_path)
    assert examine(first, amended(first, tmp_path / "amber.card.toml")).approvers == (approvers,)
