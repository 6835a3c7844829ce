"""Stored runs are found by their checksums, so renaming a class or a field must not change them."""

import pytest

import cellpact
from cellpact.batch import resume

OPERATOR = {"name": "a", "price_per_kwh": 0.25, "load": 0.5, "static_kw": 1}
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
        (PAPER, ""),
        (NETWORK, ""),
    ],
)
def test_a_checksum_is_the_one_that_runs_were_stored_under(monkeypatch, keys, stored):
    monkeypatch.setattr(resume, "VERSION", "1")
    assert resume.digest_of(cellpact.build_scenario(keys).timeline()) == stored
