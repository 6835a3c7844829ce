"""`cellpact cities` as a user runs it: on the local cores, and on Dask with a worker killed."""

import csv
import socket
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w

from benchmarks import markets
from benchmarks.commands import Run, run_command
from benchmarks.figures import DisagreementError, Row, ratio, seconds
from scenarios.builtin.catalogue import SYNTHETIC_WEEK

FEW, MANY = 100, 1000
_FLAT = 1.25  # Peak memory counts as flat if it grows by at most this factor.


def cities() -> Iterator[Row]:
    """Measure how time and memory grow with the regions, and that Dask gives the same results."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        few = run_command(_write_regions(folder, FEW), folder / "few-out")
        many = run_command(_write_regions(folder, MANY), folder / "many-out")
        work = f"{MANY:,} areas, a week each"
        times, text = ratio([many.seconds], [few.seconds])
        against = f"{FEW} areas: {seconds([few.seconds])}"
        yield Row(work, seconds([many.seconds]), against, text, "at most 11x", times <= 11)
        times, text = ratio([many.peak_mb], [few.peak_mb])
        work = f"{work}: peak memory of all processes"
        against = f"{FEW} areas: {few.peak_mb:.0f} MB"
        yield Row(work, f"{many.peak_mb:.0f} MB", against, text, f"flat ({_FLAT}x)", times <= _FLAT)
        on_dask = _run_on_dask(_write_regions(folder, MANY), folder / "dask-out")
        work = f"{MANY:,} areas on two Dask workers, one killed midway"
        same = on_dask.result == many.result
        yield Row(work, seconds([on_dask.seconds]), "the local run", "", "same results", same)


def _write_regions(folder: Path, regions: int) -> list[str | Path]:
    """Write a template and the traffic of this many regions, and return the command's arguments.

    Each operator in each region has one of the synthetic shapes, shifted in time, scaled and noisy.
    """
    half_hours = SYNTHETIC_WEEK.read_text().splitlines()[-2 * 168 :]  # without the header
    week = np.genfromtxt(half_hours, delimiter=",")
    hours, shapes = week[:, 0], week[:, 1:] / week[:, 1:].mean(axis=0)
    keys = markets.paper_keys(mixed=False)
    names = [operator["name"] for operator in keys["operators"]]
    for operator in keys["operators"]:
        operator["load"] = {"column": operator["name"]}
    template, traffic = folder / "template.toml", folder / f"{regions}.csv"
    template.write_text(tomli_w.dumps(keys))
    rng = np.random.default_rng(0)
    with traffic.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["area", "hour", *names])
        for region in range(regions):
            loads = [
                np.roll(rng.choice(shapes, axis=1), rng.integers(-4, 5))
                * rng.uniform(0.12, 0.32)
                * rng.lognormal(0, 0.05, len(hours))
                for _ in names
            ]
            rows = np.column_stack([hours, *loads]).round(4).tolist()
            writer.writerows([f"area-{region}", *row] for row in rows)
    return ["cities", traffic, "--template", template]


def _run_on_dask(arguments: list[str | Path], out: Path) -> Run:
    """Run the command on two Dask workers, and kill one when half of the regions are done."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*words: str) -> subprocess.Popen[bytes]:
            quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *words, *quiet]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        victim, _ = (start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2))

        def kill_midway() -> None:
            if MANY // 2 <= _finished(out) < MANY:
                victim.kill()

        run = run_command([*arguments, "--scheduler", address], out, kill_midway)
        if victim.poll() is None:
            raise DisagreementError("the Dask run ended before a worker could be killed")
        return run


def _finished(out: Path) -> int:
    """Return how many regions a running command has stored so far."""
    try:
        with closing(
            sqlite3.connect(f"{(out / 'areas.sqlite').as_uri()}?mode=ro", uri=True)
        ) as record:
            return int(record.execute("SELECT count(*) FROM areas").fetchone()[0])
    except sqlite3.OperationalError:  # The command has not created the database yet.
        return 0
