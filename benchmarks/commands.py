"""Running a whole command, to measure its elapsed time and the memory of all its processes."""

import json
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil


class Run(NamedTuple):
    """A finished command's elapsed time, peak resident memory and JSON output."""

    seconds: float
    peak_mb: float
    result: dict[str, Any]


def run_command(
    arguments: Sequence[str | Path], out: Path, watch: Callable[[], None] = lambda: None
) -> Run:
    """Run `cellpact` with `--out` and `--json`, and call `watch` at each sample of its memory."""
    command = [sys.executable, "-m", "cellpact", *arguments, "--out", out, "--json"]
    printed, log = out.with_suffix(".json"), out.with_suffix(".log")
    peak = 0
    start = time.perf_counter()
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
