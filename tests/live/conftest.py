"""Fixtures for the tests that run real agents on a real broker."""

import pytest

from tests.cluster import Cluster, Mosquitto
from tests.needs import CASES


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def five(tmp_path, mosquitto):
    """A cluster of five operators on Mosquitto, whose agents are not started yet."""
    with Cluster(tmp_path / "five", mosquitto.url, str(CASES / "hour-typical.toml")) as cluster:
        yield cluster
