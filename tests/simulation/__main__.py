"""`python -m tests.simulation FIRST END` runs a range of seeds; one seed prints its history."""

import sys
import time

from tests.simulation.world import run_seeds

first, *end = map(int, sys.argv[1:])
seen = run_seeds(range(first, end[0])) if end else run_seeds([first], trace=print)
print(f"Every promise held, in {time.process_time():.0f} s of processor time:")
for what, count in sorted(seen.items()):
    print(f"{count:>10,} {what}")
