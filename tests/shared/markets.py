"""Operators for tests: the paper's, and seeded random ones."""

import random
from itertools import combinations

from shared.game.game import Game
from shared.game.rules import Rules
from shared.paper_model.costs import PaperSolver
from shared.paper_model.operators import Demand, Operator, PaperStation

PAPER_STATION = PaperStation("s", 100, 0.551, 0.00146)
CLASSES = [("premium", 10, 0.07), ("standard", 0.384, 0.035), ("base", 0.0122, 0.0175)]


def game_of(operators, **rules):
    return Game(operators, Rules(**rules), PaperSolver())


def paper_operators(users, prices=None):
    return [
        Operator(f"no{i}", (PAPER_STATION,), (Demand("premium", n, 10, 0.07),), price, 0.01)
        for i, (n, price) in enumerate(zip(users, prices or [0.12] * len(users), strict=True))
    ]


def unequal_operators(seed, count, classes=1, most_users=9, scale=1):
    """The paper's model on random hardware, with `scale` times the users and the capacity."""
    rng = random.Random(seed)

    def operator(name):
        capacity_mbps = scale * rng.choice([100, rng.uniform(15, 120)])
        station = PaperStation("s", capacity_mbps, rng.uniform(0.2, 1.2), rng.uniform(0.001, 0.01))
        demand = tuple(
            Demand(label, rng.randint(0, most_users * scale), rate, revenue)
            for label, rate, revenue in CLASSES[:classes]
        )
        return Operator(name, (station,), demand, rng.uniform(0.05, 0.3), rng.uniform(0, 0.02))

    return [operator(f"no{i}") for i in range(count)]


def network(seed):
    """A few operators that use every extension, and the zones to keep covered."""
    rng = random.Random(seed)
    zones = rng.choice([[""], ["east", "west"], ["", "east", "west"]])
    classes = [
        (label, rng.choice([3, 7.5, 10]), rng.choice([0, 0.02, 0.07]), rng.choice([0, 0, 0.5, 1]))
        for label in "ab"
    ]

    def station(name):
        return PaperStation(
            name,
            rng.choice([4, 10, 17, 20, 20]),
            rng.choice([0.2, 0.5, 0.5]),
            rng.choice([0, 0.01, 0.05]),
            rng.choice([0, 0, 0.15, 0.3]),
            rng.choice([None, None, ("east",), ("west",), ("east", "far"), ()]),
        )

    def operator(name):
        markup = rng.choice([1, 1, 1.5])
        demand = tuple(
            Demand(label, rng.randint(0, 3), rate, revenue * markup, floor, rng.choice(zones))
            for label, rate, revenue, floor in rng.sample(classes, rng.choice([0, 1, 1, 2]))
        )
        stations = tuple(station(f"s{s}") for s in range(rng.choice([0, 1, 1, 2, 2])))
        price = rng.choice([0.1, 0.1, 0.1, 0.3, 0, -0.05])
        return Operator(name, stations, demand, price, rng.choice([0, 0.01]))

    operators = [operator(f"no{i}") for i in range(rng.choice([1, 2, 3, 3]))]
    return operators, rng.choice([(), ("east", "west"), ("far",)])


def table_game(values, **rules):
    """A game with given values, keyed by members such as "02". Others are worth 0."""
    count = 1 + max(int(member) for key in values for member in key)
    game = game_of([Operator(f"no{i}") for i in range(count)], **rules)
    game.values |= dict.fromkeys(range(1 << count), 0.0)
    game.values |= {bits(key): value for key, value in values.items()}
    return game


def random_table(seed, count):
    rng = random.Random(seed)
    return {
        "".join(members): rng.uniform(-1, size)
        for size in range(1, count + 1)
        for members in combinations("0123456789"[:count], size)
    }


def bits(members):
    return sum(1 << int(member) for member in members)
