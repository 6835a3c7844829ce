"""`cellpact amend` beside real agents: what it says, and succession with no ledger to agree in."""

import asyncio
import json
from contextlib import suppress

import pytest

from agents.folder.lineage import Lineage, MissingRosterError
from agents.folder.public import read_roster, read_roster_file
from tests.cluster import eventually, stable
from tests.live.test_troubles import trio
from tests.live.test_year import fork
from tests.needs import cellpact

pytestmark = pytest.mark.slow


async def amend(cluster, *args, expect=0):
    """Run the command, and return its JSON, or else its error."""
    command = "amend", *args, *cluster.options, "--json"
    done = await asyncio.to_thread(cellpact, *command, expect=expect)
    return done.stderr if expect else json.loads(done.stdout)


def run_offline(cluster, *args):
    return json.loads(cellpact(*args, "--dir", cluster.directory, "--json").stdout)


async def settled_under(cluster, name, roster_hash):
    """Wait until an operator has moved to this roster and all its members are stable."""
    lineage = Lineage(cluster.directory, name)

    def has_moved():
        with suppress(MissingRosterError):  # Its agent is still fetching.
            return (current := lineage.current()).hash == roster_hash and current

    cluster.roster = await asyncio.to_thread(eventually, has_moved)
    async with cluster.observed() as (observer, _):
        await stable(observer)


async def test_a_proposal_is_kept_awaited_overtaken_or_put_in_force(tmp_path, mosquitto):
    with trio(tmp_path, mosquitto) as cluster:
        first = run_offline(cluster, "amend", "b", "--without", "a")
        assert first["standing"] == "kept"
        cluster.start("a", "b")
        eventually(lambda: all("a new roster is proposed" in cluster.log(name) for name in "ab"))
        out = tmp_path / "next.toml"
        second = await amend(cluster, "a", "--without", "c", "--out", out)
        assert (second["standing"], second["changes"]) == ("waiting", ["c leaves"])
        assert second["waiting_for"] == ["b"]
        assert read_roster_file(out).hash == second["hash"]
        unknown = await amend(cluster, "b", "--approve", "0" * 32, expect=2)
        assert f"on offer: {min(first['hash'], second['hash'])}" in unknown
        # The agent of c has never run, so the command must fetch the proposal itself.
        shown = await amend(cluster, "c", "--approve", second["hash"][:8], "--dry-run")
        assert (shown["hash"], shown["standing"]) == (second["hash"], "proposed")
        for _ in range(2):
            approved = await amend(cluster, "b", "--approve", second["hash"])
            assert approved["standing"] == "in-force"
        assert "overtaken" in await amend(cluster, "b", "--approve", first["hash"], expect=1)
        back = await amend(cluster, "c", "--join")
        assert back["standing"] == "in-force"
        cluster.start("c")
        await settled_under(cluster, "c", back["hash"])


async def test_one_of_three_goes_on_when_two_are_gone_for_good(tmp_path, mosquitto):
    offline = "a", "--offline", tmp_path / "successor.json", "--without", "b", "--without", "c"
    with trio(tmp_path, mosquitto) as cluster:
        cellpact("run", tmp_path / "trio.toml", *cluster.options)
        before, entries = run_offline(cluster, "statement", "a"), cluster.ledger("a")
        assert before["payments"]
        signed = await amend(cluster, *offline)
        assert signed["standing"] == "in-force"
        cluster.start("a")
        await settled_under(cluster, "a", signed["hash"])
        assert read_roster(cluster.directory).names == ("a",)
    assert cluster.ledger("a")[: len(entries)] == entries
    assert run_offline(cluster, "statement", "a")["payments"] == before["payments"]
    assert run_offline(cluster, "audit", "a")["version"] > len(entries) + 1


async def test_the_honest_members_go_on_after_a_fork(tmp_path, mosquitto):
    file = tmp_path / "successor.json"
    with trio(tmp_path, mosquitto).start() as cluster:
        folder = cluster.directory
        await settled_under(cluster, "a", cluster.roster.hash)
        common = cluster.audit()
        await fork(cluster, mosquitto, tmp_path / "copy")
        cluster.start("a", "c")
        eventually(lambda: all("has forked" in cluster.log(name) for name in "ac"))
        assert "stop it" in await amend(cluster, "a", "--offline", file, "--without", "b", expect=2)
        cluster.kill()

        last = "--last", len(common) - 1
        signed = await amend(cluster, "a", "--offline", file, "--without", "b", *last)
        assert signed["waiting_for"] == ["c"]
        cluster.start("a")  # It has not seen the complete file.
        assert (await amend(cluster, "c", "--offline", file))["standing"] == "in-force"
        cluster.start("c")
        for name in "ac":
            await settled_under(cluster, name, signed["hash"])
    for name in "ac":
        assert tuple(cluster.ledger(name)[: len(common)]) == common
        assert len(list((folder / name).glob("set-aside-*/ledger.sqlite"))) == 1
    assert run_offline(cluster, "audit", "a", "--against", "c")["compared"] > len(common) + 1
