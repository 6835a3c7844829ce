"""Small scenarios for tests."""

import json

import tomli_w

PREMIUM = {"name": "premium", "rate_mbps": 10, "revenue_per_hour": 0.07}
STATION = {"capacity_mbps": 100, "static_kw": 0.551, "per_user_kw": 0.00146}


def operator(name, users=None, **keys):
    demand = {} if users is None else {"users": {"premium": users}}
    station = {} if "stations" in keys else STATION
    costs = {"price_per_kwh": 0.12, "coalition_cost_per_hour": 0.01}
    return {"name": name, **costs, **station, **demand, **keys}


def market(*operators, **keys):
    return {"classes": [PREMIUM], "operators": list(operators), **keys}


def save(path, data):
    path.write_text(tomli_w.dumps(data), "utf-8")
    return path


def traced(folder, loads, step_hours=1, **keys):
    """A scenario file in which each named operator has these samples of load."""
    rows = [[step_hours * t, *row] for t, row in enumerate(zip(*loads.values(), strict=True))]
    lines = [json.dumps(row, ensure_ascii=False, separators=",:")[1:-1] for row in rows]
    header = ",".join(["hour", *(f'"{name}"' for name in loads)])
    (folder / "traffic.csv").write_text("\n".join([header, *lines]), "utf-8")
    operators = (operator(name, load={"file": "traffic.csv", "column": name}) for name in loads)
    return save(folder / "scenario.toml", market(*operators, **keys))
