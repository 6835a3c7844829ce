"""A stored run is found by a checksum of the release and of all that the run depends on."""

import pytest

import cellpact
from cellpact.batch import resume

OPERATOR = {
    "name": "a",
    "price_per_kwh": 0.25,
    "load": 0.5,
    "static_kw": 1,
    "coalition_cost_per_hour": 0,
}
PAPER = {
    "classes": [{"name": "c", "rate_mbps": 1, "revenue_per_hour": 0.5}],
    "operators": [OPERATOR | {"capacity_mbps": 8, "per_user_kw": 0}],
}
NETWORK = {
    "model": "network",
    "operators": [OPERATOR | {"load_kw": 0.5, "sleep_kw": 0, "stations": [{"name": "s"}]}],
}


def digest(keys):
    return resume.digest_of(cellpact.build_scenario(keys).timeline())


@pytest.mark.parametrize("keys", [PAPER, NETWORK])
def test_a_checksum_changes_with_the_figures_and_the_release_alone(monkeypatch, keys):
    first = digest(keys)
    assert digest(keys) == first
    assert digest(keys | {"operators": [keys["operators"][0] | {"static_kw": 2}]}) != first
    monkeypatch.setattr(resume, "VERSION", "1")
    assert digest(keys) != first
