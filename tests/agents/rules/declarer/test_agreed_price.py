"""An agent declares the roster's price, whatever its own files and its events say."""

from dataclasses import replace

import pytest

from agents.folder.enrolment import assemble_roster, init_cluster
from agents.folder.private import identity_of
from agents.folder.public import read_roster
from agents.ledger.pricing import Pricing
from cellpact.cli.deploy import keygen
from scenarios import load
from shared.errors import InputError
from tests.agents.rules.declarer.rig import Rig, first_of, sectors
from tests.agents.rules.declarer.test_time_of_day import TOKYO, at
from tests.cellpact import markets
from tests.scenarios.networks.keys import operator

TABLE = {"22:30": 0.1, "7:00": 0.3}


def scenario(path, **keys):
    operators = [operator(name, stations=[{"name": "s"}], price_per_kwh=0.9) for name in "ab"]
    return markets.save(path, {"model": "network", "operators": operators, **keys})


def cluster(folder, a, b, wall_clocks=(True, True)):
    for name, agreed, wall_clock in zip("ab", (a, b), wall_clocks, strict=True):
        keys = {} if agreed is None else {"agreed_price_per_kwh": agreed}
        path = scenario(folder / f"{name}.toml", **keys)
        keygen(str(path), name, folder, wall_clock=wall_clock, timezone=TOKYO)
    roster = assemble_roster(folder, [folder / f"{name}.card.toml" for name in "ab"])
    return roster, [Rig(identity_of(folder, roster, name), at("21:00")) for name in "ab"]


@pytest.mark.parametrize(
    ("wall_clocks", "prices"),
    [
        ((True, True), [0.3, 0.2, 0.2, 0.1]),
        ((True, False), [0.3, 0.2, 0.2, 0.1]),
        ((False, False), [0.3, 0.3, 0.1, 0.1]),
    ],
)
def test_members_declare_one_price_though_only_one_card_states_it(tmp_path, wall_clocks, prices):
    roster, rigs = cluster(tmp_path, TABLE, None, wall_clocks)
    for time, price in zip(["21:59", "22:00", "22:30", "23:00"], prices, strict=True):
        for rig in rigs:
            rig.wait_until(at(time))
            assert rig.operator.price_per_kwh == price
            assert roster.pricing.allows(rig.declared)


def test_cards_must_agree_but_may_write_a_table_differently(tmp_path):
    for name in "same", "other":
        (tmp_path / name).mkdir()
    roster, _ = cluster(tmp_path / "same", TABLE, {"07:00": 0.3, "22:30": 0.1})
    assert list(roster.terms.agreed_price_per_kwh) == ["07:00", "22:30"]
    with pytest.raises(InputError, match=r"agreed_price_per_kwh 0\.0, but .* has 0\.2"):
        cluster(tmp_path / "other", 0.0, 0.2)


def test_a_simulation_declares_the_price_that_a_study_gives_each_slot(tmp_path):
    timeline = load(
        scenario(tmp_path / "s.toml", agreed_price_per_kwh=TABLE, step_hours=5)
    ).timeline()
    init_cluster(tmp_path / "c", timeline)
    rig = Rig(identity_of(tmp_path / "c", read_roster(tmp_path / "c"), "a"))
    for slot, price in enumerate([0.1, 0.22, 0.3, 0.3, 0.225]):
        rig.inject({}, slot)
        assert rig.operator.price_per_kwh == timeline.at(slot)[0].price_per_kwh == price


@pytest.mark.parametrize("model", ["paper", "network"])
def test_a_price_that_is_agreed_later_ends_an_injected_one_and_refuses_the_next(model):
    rig = Rig(sectors() if model == "network" else first_of(load("paper-3").timeline()))
    rig.inject({"price_per_kwh": 0.01, "load": 0.7})
    before = rig.operator
    rig.restart(pricing=Pricing(0.25))
    assert rig.operator == replace(before, price_per_kwh=0.25)
    assert rig.declared.changes == {"load": 0.7}
    assert "agreed on one price" in rig.inject({"price_per_kwh": 0.01, "load": 0.1})
    assert rig.operator == replace(before, price_per_kwh=0.25)
    rig.restart(pricing=None)
    assert rig.operator.price_per_kwh == rig.identity.traffic.schedule.price_per_kwh[0]
