"""An operator leaves a running `cellpact up` and joins again, while observers follow."""

import json
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from agents.folder.private import BROKER_FILE
from agents.folder.public import ROSTER_FILE
from tests.cluster import PATIENCE_S
from tests.dashboard.markets import write_scenario
from tests.dashboard.pages import fits, in_condition
from tests.needs import CELLPACT, cellpact

pytestmark = pytest.mark.slow


@contextmanager
def up(scenario, directory):
    """Run `cellpact up`, and yield the page's address once the cluster is stable."""
    command = [*CELLPACT, "up", scenario, "--radios", "--port", "0", "--dir", directory]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[1]
            assert any(line.startswith("Hour 0, stable") for line in process.stdout)
            yield url
        finally:
            process.terminate()
            process.communicate(timeout=PATIENCE_S)


def status(directory, *options):
    done = cellpact("status", "--json", "--wait", str(PATIENCE_S), "--dir", directory, *options)
    return json.loads(done.stdout)


def test_an_operator_leaves_and_joins_again_at_the_present_hour(page, tmp_path):
    scenario, directory, old = write_scenario(tmp_path), tmp_path / "cluster", tmp_path / "old"
    old.mkdir()
    with up(scenario, directory) as url:
        shutil.copy(directory / ROSTER_FILE, old)
        page.goto(url)
        in_condition(page, "stable")
        page.get_by_label("Leave: no3").click()
        expect(page.locator("#members .left")).to_contain_text("no3has left")
        expect(page.locator("#ledger")).to_contain_text("the roster changed: no3 leaves")
        in_condition(page, "stable")
        expect(page.locator(".card")).to_have_count(2)
        page.set_viewport_size({"width": 320, "height": 640})
        assert fits(page)
        page.goto("about:blank")
        without = status(directory)
        assert (list(without["operators"]), without["left"]) == (["no1", "no2"], ["no3"])

    with up(scenario, directory) as url:
        page.goto(url)
        cellpact("play", "--hours", "1:2", "--dir", directory)
        cellpact("amend", "no3", "--join", "--dir", directory)
        joined = status(directory)
        assert list(joined["operators"]) == ["no1", "no2", "no3"]
        assert joined["version"] > without["version"]
        expect(page.locator("#ledger")).to_contain_text("no3 declared the traffic of hour 1")
        expect(page.locator(".card")).to_have_count(3)
        page.goto("about:blank")

        broker = (directory / BROKER_FILE).read_text().strip()
        assert status(old, "--broker", broker)["roster"] == joined["roster"]
    # A page may ask about an entry just as its roster ends, and is then told that it is not held.
    page.complaints = [each for each in page.complaints if "status of 404" not in each]
