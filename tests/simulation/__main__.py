"""`python -m tests.simulation FIRST END` runs a range of seeds; one seed prints its history.

With `--liar`, one member lies. With `--cells`, only the range's seeds that have cells are run.
"""

import sys
import time

from tests.simulation.liar import LyingWorld
from tests.simulation.world import World, has_cells, run_seeds

kind = LyingWorld if "--liar" in sys.argv else World
first, *end = (int(each) for each in sys.argv[1:] if each not in ("--liar", "--cells"))
if end:
    seeds = range(first, end[0])
    seen = run_seeds(filter(has_cells, seeds) if "--cells" in sys.argv else seeds, kind=kind)
else:
    seen = run_seeds([first], print, kind)
print(f"Every promise held, in {time.process_time():.0f} s of processor time:")
for what, count in sorted(seen.items()):
    print(f"{count:>10,} {what}")
