import pytest

from tests.scenarios.exports import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
