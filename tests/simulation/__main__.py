"""`python -m tests.simulation FIRST END` runs a range of seeds; one seed prints its history.

With `--liar`, one member lies. With `--cells`, only the range's seeds that have cells are run,
and with `--amended` only those that amend the roster.
"""

import gc
import sys
import time

from tests.simulation.liar import LyingWorld
from tests.simulation.weather import is_amended
from tests.simulation.world import World, has_cells, run_seeds

gc.freeze()
gc.set_threshold(50_000)  # The usual pace takes a twentieth of the time.
kind = LyingWorld if "--liar" in sys.argv else World
first, *end = (int(each) for each in sys.argv[1:] if each not in ("--liar", "--cells", "--amended"))
if end:
    seeds = range(first, end[0])
    seeds = filter(has_cells, seeds) if "--cells" in sys.argv else seeds
    seeds = filter(is_amended, seeds) if "--amended" in sys.argv else seeds
    seen = run_seeds(seeds, kind=kind)
else:
    seen = run_seeds([first], print, kind)
print(f"Every promise held, in {time.process_time():.0f} s of processor time:")
for what, count in sorted(seen.items()):
    print(f"{count:>10,} {what}")
