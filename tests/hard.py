"""A scenario that is too hard to solve, for the tests of time limits.

The operator `HARD` has 60 stations that overlap in 8 zones. At `HARD_LOAD`, HiGHS cannot prove its
optimum within a minute. The operators in `EASY` have one station each.
"""

import random

import tomli_w

HARD, EASY = "maze", ("north", "south")
HARD_LOAD = 0.5


def hard_scenario(folder, load=0.0, **keys):
    """Write the scenario with this load for `HARD` and these top-level keys. Return its path."""
    rng = random.Random(1)
    zones = [f"zone-{n}" for n in range(8)]
    stations = [
        {
            "name": f"site-{n}",
            "capacity_mbps": round(rng.uniform(40, 160), 1),
            "static_kw": round(rng.uniform(0.3, 0.9), 3),
            "per_user_kw": round(rng.uniform(0.001, 0.004), 5),
            "covers": rng.sample(zones, 3),
        }
        for n in range(60)
    ]
    demand = {zone: {"load": load / len(zones)} for zone in zones}
    cost = {"price_per_kwh": 0.12, "coalition_cost_per_hour": 0.01}
    small = cost | {"capacity_mbps": 100, "static_kw": 0.551, "per_user_kw": 0.00146, "load": 0.2}
    classes = [
        {"name": "basic", "rate_mbps": 1.3, "revenue_per_hour": 0.02, "min_rate_share": 0.5},
        {"name": "video", "rate_mbps": 4.7, "revenue_per_hour": 0.04},
        {"name": "premium", "rate_mbps": 11, "revenue_per_hour": 0.07},
    ]
    operators = [
        {"name": HARD, **cost, "zones": demand, "stations": stations},
        *({"name": name, **small} for name in EASY),
    ]
    path = folder / "hard.toml"
    path.write_text(tomli_w.dumps({**keys, "classes": classes, "operators": operators}))
    return path
