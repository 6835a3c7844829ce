"""Measure the figures of docs/reference/performance.md. Exit with 1 if results disagree."""

import argparse
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module, metadata
from pathlib import Path

from benchmarks import (
    cell_lists,
    cities,
    deadline,
    live_map,
    live_networks,
    markets,
    misreports,
    new_site,
    ranges,
    release,
    scale,
    site_lists,
    speed,
    startup,
    year,
)
from benchmarks.figures import HEADER, DisagreementError, Row

ROWS: dict[str, Callable[[], Iterator[Row]]] = {
    "value": speed.value,
    "highs": speed.highs,
    "week": speed.week,
    "operators": scale.operators,
    "users": scale.users,
    "networks": scale.networks,
    "cities": cities.cities,
    "plain": site_lists.plain,
    "cut": site_lists.cut,
    "paris": site_lists.paris,
    "growth": site_lists.growth,
    "france": site_lists.france,
    "plain-cells": cell_lists.plain_cells,
    "vienna": cell_lists.vienna,
    "advise": cell_lists.advise,
    "paris-bands": cell_lists.paris_bands,
    "cell-growth": cell_lists.cell_growth,
    "ranges": ranges.sample_error,
    "misreports": misreports.misreports,
    "deadline": deadline.deadline,
    "startup": startup.startup,
    "release": release.release,
    "live-town": live_networks.town,
    "new-site": new_site.new_site,
    "live-paris": live_networks.paris,
    "live-vienna": live_networks.vienna,
    "live-map": live_map.live_map,
    "year": year.year,
    "town-week": year.town_week,
}
PARTS = [*ROWS, "live"]  # The part "live" prints a table of its own.


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or PARTS
    if unknown := [part for part in chosen if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    start = time.perf_counter()
    print(_describe_machine(), end="\n\n", flush=True)
    if measurements := [rows for part, rows in ROWS.items() if part in chosen]:
        print(HEADER, flush=True)
        for rows in measurements:
            for row in rows():
                print(row, flush=True)
        print()
    if "live" in chosen:
        hours = speed.cplex_week(False).hour_seconds
        import_module("benchmarks.live").main(markets.week(mixed=False), hours)
    print(f"The benchmark took {time.perf_counter() - start:.0f} s.", file=sys.stderr)


def _describe_machine() -> str:
    """Return the machine, the solvers' versions and the traffic that the figures rest on."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("highspy", "cplex"))
    week = Path(markets.week(mixed=False))
    return (
        f"{os.cpu_count()} cores of {processor}; {platform.system()}, Python"
        f" {platform.python_version()}, {versions}.\nThe week is `{week.name}` and its mixed form,"
        f" with {'measured' if week.is_file() else 'synthetic'} traffic."
    )


if __name__ == "__main__":
    try:
        main()
    except DisagreementError as error:
        sys.exit(f"error: {error}")
