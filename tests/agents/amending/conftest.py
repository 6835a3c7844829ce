import pytest

import scenarios
from agents.folder.enrolment import assemble_roster, enrol
from tests.cellpact.markets import market, operator, save


def card(directory, name, *, new_key=False, **keys):
    """Run `keygen` for an operator, with these top-level keys in its scenario."""
    directory.mkdir(exist_ok=True)
    scenario = save(directory / "scenario.toml", market(operator(name, 2), **keys))
    timeline = scenarios.load(str(scenario)).timeline()
    return enrol(
        directory, timeline, name, wall_clock=True, timezone="Europe/Paris", new_key=new_key
    )


@pytest.fixture
def pact(tmp_path):
    """The folder of a real cluster of a, b and c, whose agents have never run."""
    directory = tmp_path / "pact"
    assemble_roster(directory, [card(directory, name) for name in "abc"])
    return directory
