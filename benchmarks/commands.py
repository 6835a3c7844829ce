"""A whole command, timed by the clock, with the memory of all its processes."""

import json
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil


class Run(NamedTuple):
    seconds: float
    peak_mb: float
    result: dict[str, Any]


def run_command(
    arguments: Sequence[str | Path], out: Path, watch: Callable[[], None] = lambda: None
) -> Run:
    command = [sys.executable, "-m", "cellpact", *arguments, "--out", out, "--json"]
    printed, peak, start = out.with_suffix(".json"), 0, time.perf_counter()
    log = out.with_suffix(".log")
    with (
        printed.open("w") as stdout,
        log.open("w") as stderr,
        psutil.Popen(command, stdout=stdout, stderr=stderr) as process,
    ):
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            watch()
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"cellpact {arguments[0]} failed:\n{log.read_text()}")
    return Run(time.perf_counter() - start, peak / 1e6, json.loads(printed.read_text()))
