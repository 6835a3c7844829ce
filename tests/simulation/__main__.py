"""`python -m tests.simulation FIRST END` runs a range of seeds; one seed prints its history."""

import sys
import time
from collections import Counter

from tests.simulation.world import World

first, *end = map(int, sys.argv[1:])
seen, started = Counter(), time.process_time()
for seed in range(first, end[0] if end else first + 1):
    try:
        world = World(seed, trace=None if end else print).run()
    except Exception as error:
        error.add_note(f"Replay it with: python -m tests.simulation {seed}")
        raise
    seen += world.seen + Counter({"seeds": 1, "simulated seconds": round(world.now)})
print(f"Every promise held, in {time.process_time() - started:.0f} s of processor time:")
for what, count in sorted(seen.items()):
    print(f"{count:>10,} {what}")
