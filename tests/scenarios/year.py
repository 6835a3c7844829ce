"""What a long export costs. `python -m tests.scenarios.year` prints it for performance.md."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from scenarios.builtin.catalogue import SYNTHETIC_WEEK
from tests.needs import CELLPACT

YEAR = 365 * 720  # two-minute samples


def write_export(path, samples, *, long):
    """The synthetic week over and over, in Mbps, with seeded noise so that no week repeats."""
    hours, *shapes = np.loadtxt(SYNTHETIC_WEEK, delimiter=",", skiprows=2).T
    minutes = 2 * np.arange(samples)
    times = np.datetime64("2025-01-06T00:00:00") + minutes.astype("timedelta64[m]")
    mbps = np.array([100 * np.interp(minutes / 60, hours, each, period=168) for each in shapes])
    mbps *= np.random.default_rng(0).uniform(0.8, 1.2, mbps.shape)
    with path.open("w") as file:
        file.write("time,operator,mbps\n" if long else "time,no1,no2,no3,no4,no5\n")
        for stamp, row in zip(times.astype(str), mbps.T, strict=True):
            if long:
                file.writelines(f"{stamp},no{n},{each:.2f}\n" for n, each in enumerate(row, 1))
            else:
                file.write(f"{stamp},{','.join(f'{each:.2f}' for each in row)}\n")


def measure(*args, cwd):
    """A command's CPU seconds and peak resident megabytes."""
    with subprocess.Popen([*CELLPACT, *args], cwd=cwd, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def cost(folder, samples, *command, long):
    write_export(folder / "export.csv", samples, long=long)
    measure("new", "export.csv", "--set", "full_scale=100", cwd=folder)
    return measure(*command, "scenario.toml", cwd=folder)


if __name__ == "__main__":
    for long in (False, True):
        for samples in (YEAR // 10, YEAR):
            with tempfile.TemporaryDirectory() as name:
                check = cost(Path(name), samples, "check", long=long)
                study = measure("study", "scenario.toml", "--out", "report", cwd=name)
            costs = " | ".join(f"{cpu:.1f} s, {mb:.0f} MB" for cpu, mb in (check, study))
            rows = samples * (5 if long else 1)
            print(
                f"| {'long' if long else 'wide'} | {samples / 720:g} | {rows:,} | {costs} |",
                flush=True,
            )
