"""`python -m tests.simulation FIRST END` runs a range of seeds; one seed prints its history.

With `--liar`, one member lies.
"""

import sys
import time

from tests.simulation.liar import LyingWorld
from tests.simulation.world import World, run_seeds

kind = LyingWorld if "--liar" in sys.argv else World
first, *end = (int(each) for each in sys.argv[1:] if each != "--liar")
seen = run_seeds(range(first, end[0]), kind=kind) if end else run_seeds([first], print, kind)
print(f"Every promise held, in {time.process_time():.0f} s of processor time:")
for what, count in sorted(seen.items()):
    print(f"{count:>10,} {what}")
