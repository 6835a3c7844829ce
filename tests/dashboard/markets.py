"""Small scenarios and ledger states for the dashboard's tests."""

import tomli_w

from agents.ledger.entries import Declaration, State
from agents.ledger.referee import Referee
from agents.ledger.roster import Member, Roster, Terms
from broker.signing import Key, Voters
from shared.game.coalitions import coalition_of
from shared.game.rules import Rules
from shared.models import DEFAULT_MODEL

# At hour 0 one station carries everyone. By hour 3 each is full, and sharing only costs.
LOADS = (0.2, 0.3, 0.4, 1.0, 0.4, 0.2)


def write_scenario(folder, names=("no1", "no2", "no3"), floor=0, **keys):
    rows = "".join(f"{hour},{load}\n" for hour, load in enumerate(LOADS))
    (folder / "day.csv").write_text(f"hour,load\n{rows}")
    operator = {
        "price_per_kwh": 0.12,
        "coalition_cost_per_hour": 0.01,
        "capacity_mbps": 100,
        "static_kw": 0.551,
        "per_user_kw": 0.00146,
        "load": {"file": "day.csv", "column": "load"},
    }
    premium = {"name": "premium", "rate_mbps": 10, "revenue_per_hour": 0.07}
    keys |= {
        "classes": [premium | {"min_rate_share": floor}],
        "operators": [{"name": name, **operator} for name in names],
    }
    path = folder / "scenario.toml"
    path.write_text(tomli_w.dumps(keys))
    return path


def state_of(operators, partition, rules=None, model=DEFAULT_MODEL, **fields):
    """A referee, and the state in which these operators have declared and formed coalitions."""
    keys = {operator.name: Key.generate().public for operator in operators}
    members = tuple(Member(*each) for each in keys.items())
    terms = Terms(name="test", currency="USD", rules=rules or Rules(), operators=members)
    referee = Referee(Roster(terms, Voters("cluster", keys), model))
    declarations = {each.name: Declaration(each, 1, 0, 0.0, 0) for each in operators}
    fields = {"declarations": declarations, "suspended": {}, "partition": partition} | fields
    game = referee.game(State(plans=(), **fields))
    plans = tuple(game.plan(coalition_of(names, game.names)) for names in partition)
    return referee, State(plans=plans, **fields)
