import zlib
from datetime import datetime
from functools import partial

import pytest

import scenarios
from agents.folder.amendments import describe, examine, rejoin_text, roster_from_text
from agents.folder.amendments import networks as carrying
from agents.folder.amendments.networks import network_in
from agents.folder.enrolment import assemble_roster, init_cluster
from agents.folder.public import read_roster
from cellpact.cli.deploy import keygen
from shared.errors import InputError
from shared.network_model import model
from tests.agents.conftest import STORED, copy_of
from tests.agents.folder.pacts import NAMES, amended, card, found


def test_one_new_card_gives_the_network_that_all_the_cards_give(tmp_path):
    first = found(tmp_path)
    second = amended(first, card(tmp_path, "birch", sites=3))
    afresh = assemble_roster(tmp_path / "afresh", list(tmp_path.glob("*.card.toml")))
    assert second.terms.network == afresh.terms.network != first.terms.network
    assert (second.cluster, second.terms.predecessor) == (first.hash, first.hash)
    assert describe(first, second) == ["birch adds 1 site (b3)"]


def test_the_hash_depends_on_no_order_compressor_or_time_zone(tmp_path, monkeypatch):
    first = found(tmp_path, ["birch"])
    cards = [card(tmp_path, "cedar"), card(tmp_path, "amber")]
    one = amended(first, *cards, not_before=datetime.fromisoformat("2030-01-01T12:00+01:00"))
    monkeypatch.setattr(zlib, "compress", partial(zlib.compress, level=0))
    cards = [card(tmp_path, "amber"), card(tmp_path, "cedar")]
    other = amended(first, *cards, not_before=datetime.fromisoformat("2030-01-01T11:00Z"))
    assert one.terms.operators[1].sites.data != other.terms.operators[1].sites.data
    assert (one.hash, one.names) == (other.hash, ("birch", "amber", "cedar"))


@pytest.mark.parametrize("leaver", NAMES)
def test_a_departure_and_new_hardware_derive_nothing_and_are_exact(tmp_path, monkeypatch, leaver):
    first = found(tmp_path)
    cards = [card(tmp_path, name, static_kw=0.6) for name in NAMES if name != leaver]
    afresh = assemble_roster(tmp_path / "afresh", cards)
    assert any(station.coalition_patches for station in network_in(afresh).stations)
    monkeypatch.delattr(carrying, "derive_network")
    second = amended(first, *cards, without=[leaver])
    assert second.terms.network == afresh.terms.network
    assert not examine(first, second).refusal


def test_a_departure_from_a_large_roster_derives_the_new_grand_coalition(tmp_path):
    names = [*NAMES, "dune", "elm", "fir", "gum"]
    first = found(tmp_path, names, sites=1, max_coalition_size=2)
    cards = [tmp_path / f"{name}.card.toml" for name in names[1:]]
    afresh = assemble_roster(tmp_path / "afresh", cards)
    assert amended(first, without=["amber"]).terms.network == afresh.terms.network


def test_terms_come_from_the_cards_that_state_them(tmp_path):
    first = found(tmp_path, hold_seconds=60, agreed_price_per_kwh=0.2)
    second = amended(first, card(tmp_path, "amber", timezone="Asia/Tokyo", payoff="chi"))
    terms = second.terms
    assert (terms.hold_seconds, terms.timezone, terms.rules.payoff) == (60, "Asia/Tokyo", "chi")
    assert terms.agreed_price_per_kwh == 0.2
    cards = [card(tmp_path, name) for name in NAMES]
    assert describe(first, amended(first, *cards)) == [
        "agreed_price_per_kwh changes from 0.2 to none"
    ]
    with pytest.raises(InputError, match=r"amber.card.toml has hold_seconds 120.0, but .* 60.0"):
        amended(
            first,
            card(tmp_path, "amber", hold_seconds=120),
            card(tmp_path, "birch", hold_seconds=60),
        )


def test_mistakes_are_explained(tmp_path, monkeypatch):
    first, own = found(tmp_path), tmp_path / "amber.card.toml"
    keygen("paper-3", "no1", tmp_path / "paper")
    for cards, without, message in [
        ([own], [], "changes nothing; edit the scenario"),
        ([], ["ambre"], "did you mean 'amber'"),
        ([], NAMES, "no member would be left"),
        ([own], ["amber"], "who is to leave"),
        ([tmp_path / "roster.toml"], [], "is a roster"),
        ([own, card(tmp_path / "elsewhere", "amber")], [], "both cards of amber"),
        ([tmp_path / "paper" / "no1.card.toml"], [], "has model 'paper'"),
        ([card(tmp_path, "Birch")], [], "same name"),
    ]:
        with pytest.raises(InputError, match=message):
            amended(first, *cards, without=without)
    monkeypatch.setattr(model, "MAX_BODY_BYTES", 100)
    with pytest.raises(InputError, match="live agents can carry 100"):
        amended(first, card(tmp_path, "amber", sites=3))


def test_a_long_list_of_changes_is_cut_short(tmp_path):
    first = found(tmp_path, ["amber"], sites=5)
    assert describe(first, amended(first, card(tmp_path, "amber", sites=9, static_kw=0.6))) == [
        "amber adds 4 sites (a6, a7, a8, ...), changes static_kw of a1 from 0.55 to 0.6, changes"
        " static_kw of a2 from 0.55 to 0.6, changes static_kw of a3 from 0.55 to 0.6 and makes 2"
        " more changes (to static_kw)"
    ]


def test_an_old_roster_needs_every_card_once_for_a_new_site(tmp_path):
    folder = copy_of(STORED / "v2-own-sites", tmp_path)
    first, scenario = read_roster(folder), tmp_path / "amber.toml"
    own, *others = sorted(folder.glob("*.card.toml"))
    text, sites = (STORED / "v2-own-sites-amber.toml").read_text(), "v2-own-sites-amber.csv"
    (tmp_path / sites).write_text((STORED / sites).read_text())
    scenario.write_text(text.replace("0.78", "0.7"))
    keygen(str(scenario), "amber", folder, new_key=True)
    assert examine(first, amended(first, own)).approvers[0] == ("amber",)

    (tmp_path / sites).write_text("\n".join((STORED / sites).read_text().splitlines()[:-1]))
    keygen(str(scenario), "amber", folder)
    with pytest.raises(
        InputError, match="every member, this once; none was given for birch, cedar"
    ):
        amended(first, own)
    second = amended(first, own, *others)
    assert "derived anew" in examine(first, second).summary
    assert examine(first, second).approvers == (("birch", "cedar"),)
    assert network_in(second).area_size == 8

    (tmp_path / sites).write_text((STORED / sites).read_text())
    keygen(str(scenario), "amber", folder)
    assert examine(second, amended(second, own)).approvers == (("amber",),)


@pytest.mark.parametrize("stored", ["v1", "v2", "v2-patches", "v2-sites"])
def test_an_old_simulation_takes_a_key_a_departure_and_a_return(tmp_path, stored):
    folder = copy_of(STORED / stored, tmp_path)
    first = read_roster(folder)
    name = first.names[1]
    keygen(str(STORED / f"{stored}.toml"), name, folder, new_key=True)
    rekeyed = examine(first, amended(first, folder / f"{name}.card.toml"))
    assert (rekeyed.approvers[0], rekeyed.summary.count(";")) == ((name,), 0)
    second = amended(first, without=[name])
    assert examine(first, second).approvers[0] == (name,)
    third = roster_from_text(rejoin_text(second, first, name), "the return")
    assert (third.voters.keys, third.names, third.model) == (
        first.voters.keys,
        first.names,
        first.model,
    )
    assert examine(second, third).approvers == (second.names,)


def test_an_operator_returns_to_a_simulation_whose_sites_have_changed(tmp_path):
    scenario = scenarios.load(STORED / "v2-sites.toml")
    init_cluster(tmp_path, scenario.timeline(), scenario.sites)
    first = read_roster(tmp_path)
    second = amended(first, without=["amber"])
    (tmp_path / "new.toml").write_text((STORED / "v2-sites.toml").read_text())
    rows = (STORED / "v2-sites.csv").read_text().splitlines()
    (tmp_path / "v2-sites.csv").write_text("\n".join(rows[:-1]))
    keygen(str(tmp_path / "new.toml"), "cedar", tmp_path)
    third = amended(second, tmp_path / "cedar.card.toml")
    fourth = roster_from_text(rejoin_text(third, first, "amber"), "the return")
    assert fourth.model == scenarios.load(tmp_path / "new.toml").model
    assert examine(third, fourth).approvers == (("birch", "cedar"),)
