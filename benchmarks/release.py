"""Five live agents and those of the first release, in turns, so that both meet the same load."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import markets
from benchmarks.figures import Row, ratio, seconds
from tests.needs import ROOT

RELEASE = "8f8ac6e"
ROUNDS = 3

# It runs in either tree, so it uses only what both have.
_WEEK = """
import asyncio, json, sys
from benchmarks.live import _running, _sent, _stable_without, _timed_slots

async def main():
    with _running(sys.argv[1]) as (_, cluster):
        async with cluster.observed() as (observer, driver):
            await _stable_without(observer)
            before = _sent(observer)
            seconds = await _timed_slots(driver, [*range(1, 168), 0])
            print(json.dumps([seconds, (_sent(observer) - before) / len(seconds)]))

asyncio.run(main())
"""


def release() -> Iterator[Row]:
    with TemporaryDirectory(dir=Path.cwd(), prefix=".bench-") as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        rounds = [(_week(Path(folder)), _week(ROOT)) for _ in range(ROUNDS)]
    (then, then_sent), (now, now_sent) = (
        zip(*each, strict=True) for each in zip(*rounds, strict=True)
    )
    share, text = ratio(now, then)
    work = f"Event to stable outcome, median of 168 hours, in {ROUNDS} rounds"
    yield Row(work, seconds(now), f"{RELEASE}: {seconds(then)}", text, "at most 0.5x", share <= 0.5)
    sent = statistics.median(now_sent), statistics.median(then_sent)
    yield Row(
        "Messages for each, heartbeats included", f"{sent[0]:.0f}", f"{RELEASE}: {sent[1]:.0f}"
    )


def _week(tree: Path) -> tuple[float, float]:
    command = [sys.executable, "-c", _WEEK, markets.week(mixed=False)]
    printed = subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
    times, sent = json.loads(printed)
    return statistics.median(times), sent
