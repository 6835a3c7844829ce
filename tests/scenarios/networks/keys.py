"""The keys of small networks."""

import scenarios

POWER = {"static_kw": 0.78, "load_kw": 0.564, "sleep_kw": 0.45}


def operator(name="amber", **keys):
    usual = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01, "load": 0.2, **POWER}
    return {"name": name, **usual, **keys}


def network_of(*operators, base=None, **keys):
    return scenarios.from_dict({"model": "network", "operators": operators, **keys}, base)
