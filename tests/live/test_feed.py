"""`cellpact feed` with real agents."""

import asyncio
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from tests.cluster import PATIENCE_S, Cluster, eventually
from tests.needs import CELLPACT, cellpact

SCENARIO = """
model = "network"
hold_seconds = 20
""" + "".join(
    f"""
[[operators]]
name = "{name}"
price_per_kwh = 0.2
coalition_cost_per_hour = 0
static_kw = 0.8
load_kw = 0.5
load = 0.1

[[operators.stations]]
name = "{own}"
patches = [{{ share = 1, stand_ins = {{ "{other}" = 1 }} }}]
"""
    for name, own, other in [("amber", "a1", "birch/b1"), ("birch", "b1", "amber/a1")]
)


@pytest.fixture
def pair(tmp_path, mosquitto):
    (tmp_path / "pair.toml").write_text(SCENARIO)
    (tmp_path / "exports").mkdir()
    with Cluster(tmp_path / "pair", mosquitto.url, str(tmp_path / "pair.toml")) as cluster:
        yield cluster


@contextmanager
def feeding(cluster, folder, *options):
    with (cluster.directory / "feed.log").open("w") as log:
        command = [*CELLPACT, "feed", "amber", folder, *cluster.options, *options]
        process = subprocess.Popen(command, stderr=log)
    try:
        yield
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in cluster.log("feed")


def export(folder, load):
    now = datetime.now(UTC)
    (folder / "kpi.csv").write_text(f"time,station,load\n{now:%Y-%m-%dT%H:%M:%SZ},a1,{load}\n")


async def declares(observer, load, *, stale=False):
    """Wait until the ledger holds this load for amber's station."""

    def holds(view):
        declaration = view.state.declarations.get("amber")
        if not declaration or bool(declaration.operator.unmeasured) != stale:
            return False
        return load is None or declaration.operator.loads == (load,)

    assert holds(await observer.until(holds, PATIENCE_S))


@pytest.mark.slow
async def test_loads_reach_the_ledger_through_outages_and_lapse_when_the_feed_dies(
    pair, mosquitto, tmp_path
):
    folder = tmp_path / "exports"
    export(folder, 0.2)
    mosquitto.kill()
    with feeding(pair, folder):
        eventually(lambda: "no broker" in pair.log("feed"))
        refusal = cellpact("feed", "amber", folder, *pair.options, expect=2).stderr
        assert "another feed is already running" in refusal
        mosquitto.start()
        async with pair.start().observed() as (observer, _):
            await declares(observer, 0.275)
            export(folder, 0.6)
            await declares(observer, 0.675)

            pair.kill("amber")
            taken = pair.log("feed").count("has taken")
            cellpact("recover", "amber", *pair.options)
            pair.start("amber")
            await asyncio.to_thread(eventually, lambda: pair.log("feed").count("has taken") > taken)

    async with pair.observed() as (observer, _):
        export(folder, 0.7)
        with feeding(pair, folder, "--stale-after", "8"):
            eventually(lambda: "has taken" in pair.log("feed"))
        await declares(observer, None, stale=True)
        await asyncio.to_thread(cellpact, "feed", "amber", "--stop", *pair.options)
        await declares(observer, 0.1)


@pytest.mark.slow
def test_bad_usage_is_refused_with_its_cause(pair, tmp_path):
    for options, cause in [
        ([tmp_path / "missing"], "is not a folder"),
        ([tmp_path, "--timezone", "Europe/Roma"], "did you mean 'Europe/Rome'"),
        ([tmp_path, "--set", "shet=1"], "did you mean 'sheet'"),
    ]:
        assert cause in cellpact("feed", "amber", *options, *pair.options, expect=2).stderr
