from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shared.game.payoffs import UndefinedPayoffError
from shared.game.settlement import payments, settle
from shared.paper_model.operators import Demand, Operator, PaperStation
from tests.shared.markets import game_of, network, paper_operators


def settled(game):
    return settle(game, game.active, game.plan(game.active))


@pytest.mark.parametrize("rule", ["shapley", "banzhaf", "chi"])
def test_transfers_sum_to_zero_and_the_books_match_the_game(rule):
    for seed in range(60):
        operators, zones = network(seed)
        game = game_of(operators, keep_covered=zones, payoff=rule)
        try:
            accounts = settled(game)
        except UndefinedPayoffError:
            continue
        assert sum(each.transfer for each in accounts.values()) == pytest.approx(0, abs=1e-9), seed
        shortfall = sum(each.shared.floor_shortfall_mbps for each in accounts.values())
        assert shortfall == pytest.approx(
            game.costs.least_cost(game.active).shortfall_mbps, abs=1e-6
        ), seed
        for i, account in accounts.items():
            assert account.alone.cash_per_hour == pytest.approx(game.alone(i), abs=1e-9), seed


def test_the_guest_pays_the_host():
    host, guest = settled(game_of(paper_operators([4, 3]))).values()
    gain = (0.12 * 0.551 - 0.02) / 2
    assert guest.transfer == pytest.approx(-(0.12 * (0.551 + 3 * 0.00146) - 0.01 - gain))
    assert (host.shared.stations_on, host.shared.attached) == (1, 7)
    assert (guest.shared.kw, guest.alone.kw) == (0, pytest.approx(0.551 + 3 * 0.00146))


def test_a_full_station_serves_its_own_subscribers_first():
    guest, host = settled(game_of(paper_operators([5, 6], [0.24, 0.24]))).values()
    assert (host.shared.unserved_mbps, guest.shared.unserved_mbps) == (0, pytest.approx(10))
    (use,) = host.shared.stations
    assert (use.own_users, use.guests, use.own_mbps, use.guest_mbps) == pytest.approx(
        (6, 5, 60, 40)
    )


def test_a_guests_floor_comes_before_the_hosts_full_rate():
    demand = (Demand("p", 2, 10, 0.07, min_rate_share=0.5),)
    host = Operator("host", (PaperStation("s", 24, 0.1, 0),), demand, 0.1)
    mine, theirs = settled(game_of([host, replace(host, name="guest", stations=())])).values()
    assert (mine.shared.unserved_mbps, theirs.shared.unserved_mbps) == pytest.approx((6, 10))
    assert (theirs.shared.floor_shortfall_mbps, theirs.alone.floor_shortfall_mbps) == (0, 10)


@given(st.lists(st.floats(-100, 100), max_size=8))
def test_payments_clear_every_transfer(amounts):
    balance = dict(enumerate([*amounts, -sum(amounts)]))
    made = payments(balance)
    assert len(made) <= len(amounts)
    for payer, payee, amount in made:
        assert amount > 0
        balance[payer] += amount
        balance[payee] -= amount
    assert list(balance.values()) == pytest.approx([0] * len(balance), abs=1e-7)
