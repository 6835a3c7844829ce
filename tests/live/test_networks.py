"""Networks on real agents."""

import asyncio
import json
import shlex
import subprocess

import pytest
import tomli_w

import cellpact as api
from agents.folder.public import read_roster
from tests.cluster import PATIENCE_S, Cluster
from tests.live.wires import tap
from tests.needs import CASES, CELLPACT, cellpact


@pytest.mark.slow
def test_a_live_town_matches_solve_hour_by_hour(tmp_path):
    lines = cellpact("run", "town", "--hours", "0:24", "--dir", tmp_path, "--json", timeout=600)
    outcomes, town = (
        [json.loads(line) for line in lines.stdout.splitlines()],
        api.load_scenario("town"),
    )
    assert [each["hour"] for each in outcomes] == list(range(24))
    for live in outcomes:
        assert live["stable"]
        stable = api.solve_slot(town, live["hour"]).to_dict()["stable_partitions"]
        (same,) = (each for each in stable if each["partition"] == live["partition"])
        payoffs = {name: each["payoff"] for name, each in live["operators"].items()}
        assert payoffs == pytest.approx(same["payoffs"], abs=1e-6)
        assert sum(each["transfer"] for each in live["operators"].values()) == pytest.approx(
            0, abs=1e-6
        )
    assert "are sound" in cellpact("audit", town.names[0], "--dir", tmp_path).stdout


@pytest.mark.slow
def test_the_event_that_up_suggests_wakes_neighbours(tmp_path):
    command = [*CELLPACT, "up", "town", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as up:
        try:
            hint = next(line for line in up.stdout if "try: cellpact" in line)
            *_, name, change = event = shlex.split(hint.partition("try: cellpact")[2])
            cellpact("status", "--wait", PATIENCE_S, cwd=tmp_path)
            woke = cellpact(*event, cwd=tmp_path).stdout.partition("Woke: ")[2].partition("\n")[0]
        finally:
            up.terminate()
    itself = f"{name}/{change.removeprefix('load.').partition('=')[0]}"
    assert set(woke.replace(" and ", ", ").split(", ")) - {itself, ""}


async def test_commands_say_whose_patches_a_station_carries_and_a_load_wakes_it(
    tmp_path, mosquitto
):
    def carries(sent):
        return {(c.operator, c.station, c.patch) for s in sent.body.stations for c in s.carries}

    with Cluster(tmp_path / "c", mosquitto.url, str(CASES / "network-group.toml")) as cluster:
        async with (
            cluster.start().observed() as (observer, driver),
            tap(mosquitto, cluster) as wire,
        ):
            await observer.until(lambda view: view.settled, PATIENCE_S)
            await wire.hear(
                "stations/b", lambda sent: carries(sent) == {("a", "mid", 0), ("c", "idle", 0)}
            )
            await wire.hear("stations/a", lambda sent: not sent.body.stations[0].on)
            done = await asyncio.to_thread(
                cellpact, "inject", "b", "load.west=0.8", *cluster.options
            )
            assert "Woke: a/mid" in done.stdout
            await wire.hear("stations/a", lambda sent: sent.body.stations[0].on)
            with pytest.raises(api.InputError, match=r"did you mean 'load\.west'"):
                await driver.change({"b": {"load.wst": 0.1}}, PATIENCE_S)
        cluster.audit()


def own_scenario(folder, name, shift, **keys):
    """One operator with only its own site list."""
    folder.mkdir(exist_ok=True)
    rows = [
        f"{name}{i},{4.83 + 0.005 * (i % 3) + shift},{45.76 + 0.004 * (i // 3)}" for i in range(9)
    ]
    (folder / "sites.csv").write_text("\n".join(["site,longitude,latitude", *rows]))
    power = {"static_kw": 0.78, "load_kw": 0.564, "sleep_kw": 0.45, "max_load": 0.8, "load": 0.2}
    operator = {"name": name, "price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01, **power}
    scenario = {"model": "network", "sites": {"file": "sites.csv"}, "operators": [operator], **keys}
    (folder / "own.toml").write_text(tomli_w.dumps(scenario))
    return folder / "own.toml"


@pytest.mark.slow
async def test_operators_bring_their_own_sites_and_agree_on_one_network(tmp_path, mosquitto):
    shifts = {"west": 0.0, "east": 0.001}
    for name, shift in shifts.items():
        cellpact(
            "keygen", own_scenario(tmp_path / name, name, shift), name, "--dir", tmp_path / name
        )
    cards = [tmp_path / name / f"{name}.card.toml" for name in shifts]
    cellpact("roster", *cards, "--dir", tmp_path / "west")
    cellpact("roster", *cards[::-1], "--dir", tmp_path / "east")
    west, east = (read_roster(tmp_path / name) for name in shifts)
    assert (west.cluster, len(west.model.network.stations)) == (east.cluster, 18)

    with (
        Cluster(tmp_path / "west", mosquitto.url) as a,
        Cluster(tmp_path / "east", mosquitto.url) as b,
    ):
        b.start("east")
        async with a.start("west").observed() as (observer, _):
            view = await observer.until(lambda view: view.settled, PATIENCE_S)
    assert view.state.partition == (("east", "west"),)
    assert sum(len(area.asleep) for area in view.state.plans[0]) >= 6

    moved = own_scenario(tmp_path / "west", "west", 0.002)
    done = cellpact("keygen", moved, "west", "--dir", tmp_path / "west")
    assert "run: cellpact amend west" in done.stdout
    path = tmp_path / "east" / "roster.toml"
    path.write_text(path.read_text().replace(east.terms.network.data[1], "A" * 76))
    with pytest.raises(api.InputError, match="packed stations are damaged"):
        read_roster(tmp_path / "east")
