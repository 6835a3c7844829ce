"""The clock that times leases, confirmations and commands.

It never goes back, and it keeps counting while the machine is suspended. `time.monotonic` and
asyncio's clock stop then on Linux and macOS, so an agent that woke would trust leases that its
peers saw end long ago.
"""

import sys
import time


def lease_time() -> float:
    """Return the seconds since an arbitrary moment, the time spent in suspend included."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)  # mach_continuous_time
    return time.monotonic()  # On Windows, this counts standby and hibernation.
