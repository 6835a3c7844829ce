"""Networks with cells on real agents."""

import asyncio
import json

import pytest

import cellpact as api
from tests.cluster import PATIENCE_S, Cluster
from tests.live.wires import tap
from tests.needs import CASES, cellpact

WAKE = str(CASES / "cells-wake.toml")  # b/host wakes a second cell to take both stations of a


def solved(scenario, partition):
    solution = api.solve_slot(api.load_scenario(scenario)).to_dict()
    (same,) = (each for each in solution["stable_partitions"] if each["partition"] == partition)
    return solution, same


def cells_of(sent):
    return {name: on for station in sent.body.stations for name, on in station.cells.items()}


@pytest.mark.slow
def test_a_live_cluster_with_cells_matches_solve_and_is_billed(tmp_path):
    scenario = CASES / "cells-twelve.toml"
    live = json.loads(cellpact("run", scenario, "--dir", tmp_path, "--json").stdout)
    solution, same = solved(scenario, live["partition"])
    operators = live["operators"]
    assert live["stable"]
    assert {n: o["payoff"] for n, o in operators.items()} == pytest.approx(
        same["payoffs"], abs=1e-6
    )
    for baseline in "kw_all_on", "kw_own_bands":
        assert sum(each[baseline] for each in operators.values()) == pytest.approx(
            solution[baseline]
        )
    for name, each in operators.items():
        own = [row for label, row in same["stations"].items() if label.startswith(f"{name}/")]
        asleep = [cell for row in own for cell, on in row["cells"].items() if not on]
        assert each["cells_asleep"] == asleep
        assert each["cell_count"] - each["cells_on"] == len(asleep)
    first = next(iter(operators))
    assert "are sound" in cellpact("audit", first, "--dir", tmp_path).stdout
    assert first in cellpact("statement", first, "--dir", tmp_path).stdout


async def test_commands_list_the_cells_of_the_plan_and_all_of_them_when_failing_safe(
    tmp_path, mosquitto
):
    planned = solved(WAKE, [["a", "b"]])[1]["stations"]
    guests = planned["a/left"]["cells"] | planned["a/right"]["cells"]
    assert list(planned["b/host"]["cells"].values()) == [True, True, False]
    with Cluster(tmp_path / "c", mosquitto.url, WAKE) as cluster:
        async with cluster.start().observed() as (observer, _), tap(mosquitto, cluster) as wire:
            await observer.until(lambda view: view.settled, PATIENCE_S)
            await wire.hear("stations/b", lambda sent: cells_of(sent) == planned["b/host"]["cells"])
            await wire.hear("stations/a", lambda sent: cells_of(sent) == guests)

            event = "inject", "b", "load.host-2600=0.8", *cluster.options
            said = (await asyncio.to_thread(cellpact, *event)).stdout
            assert "Own bands" in said
            assert "b/host-2600" in said.partition("Cells that woke: ")[2].partition("\n")[0]

            await wire.hear("stations/a", lambda sent: not all(cells_of(sent).values()))
            cluster.kill("b")
            _, sent = await wire.hear("stations/a", lambda sent: sent.body.fail_safe)
            assert cells_of(sent) == dict.fromkeys(guests, True)
