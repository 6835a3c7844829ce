"""Five live agents of this tree, compared with five of the first release.

The two take turns, so that both meet the same other load on the machine.
"""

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

# The script runs in both trees. Each has the same four helpers, under names of its own.
_HELPERS = """
from benchmarks.clusters import messages_sent, running_cluster, time_slots, wait_until_stable
"""
_RELEASE_HELPERS = """
from benchmarks.live import _running as running_cluster, _sent as messages_sent
from benchmarks.live import _stable_without as wait_until_stable, _timed_slots as time_slots
"""
_WEEK = """
import asyncio, json, sys

async def main():
    with running_cluster(sys.argv[1]) as (_, cluster):
        async with cluster.observed() as (observer, driver):
            await wait_until_stable(observer)
            before = messages_sent(observer)
            seconds = await time_slots(driver, [*range(1, 168), 0])
            print(json.dumps([seconds, (messages_sent(observer) - before) / len(seconds)]))

asyncio.run(main())
"""


def release() -> Iterator[Row]:
    """Compare the time from an event to the stable outcome, and the messages that it takes."""
    with TemporaryDirectory(dir=Path.cwd(), prefix=".bench-") as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        release_weeks, current_weeks = [], []
        for _ in range(ROUNDS):
            release_weeks.append(_week(Path(folder), _RELEASE_HELPERS))
            current_weeks.append(_week(ROOT, _HELPERS))
    then, then_sent = zip(*release_weeks, strict=True)
    now, now_sent = zip(*current_weeks, strict=True)
    share, text = ratio(now, then)
    work = f"Event to stable outcome, median of 168 hours, in {ROUNDS} rounds"
    yield Row(work, seconds(now), f"{RELEASE}: {seconds(then)}", text, "at most 0.5x", share <= 0.5)
    sent = statistics.median(now_sent), statistics.median(then_sent)
    yield Row(
        "Messages for each, heartbeats included", f"{sent[0]:.0f}", f"{RELEASE}: {sent[1]:.0f}"
    )


def _week(tree: Path, helpers: str) -> tuple[float, float]:
    """Play a week in this tree, and return an hour's median seconds and mean messages."""
    command = [sys.executable, "-c", helpers + _WEEK, markets.week(mixed=False)]
    printed = subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
    times, sent = json.loads(printed)
    return statistics.median(times), sent
