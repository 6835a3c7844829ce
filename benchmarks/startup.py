"""How long `cellpact --help` takes, and whether it imports a heavy library."""

import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.figures import Row, seconds

REPEATS = 5
_HEAVY = {"highspy", "matplotlib", "numpy", "scipy"}


def startup() -> Iterator[Row]:
    taken = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        _help()
        taken.append(time.perf_counter() - start)
    imported = {line.rpartition("|")[2].strip() for line in _help("-X", "importtime").splitlines()}
    heavy = sorted(imported & _HEAVY)
    work = "`cellpact --help`" + (f", which imports {', '.join(heavy)}" if heavy else "")
    yield Row(work, seconds(taken), "", "", "no solver or plotting library", not heavy)


def _help(*options: str) -> str:
    """Run `cellpact --help` with these options for Python, and return its standard error."""
    command = [sys.executable, *options, "-m", "cellpact", "--help"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr
