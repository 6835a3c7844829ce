"""Stored runs are found by their checksums, so renaming a class or a field must not change them."""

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


@pytest.mark.parametrize(
    ("keys", "stored"),
    [
        (PAPER, "9d9b0465a10bdf88f9a4809f45b25f9a78673626cf93e0045aff2ac66154e0b9"),
        (NETWORK, "5e8e98e29a77642c5371e89a715e087a298ac4f2f3e36033571d255f6a3348e5"),
    ],
)
def test_a_checksum_is_the_one_that_runs_were_stored_under(monkeypatch, keys, stored):
    monkeypatch.setattr(resume, "VERSION", "1")
    assert resume.digest_of(cellpact.build_scenario(keys).timeline()) == stored
