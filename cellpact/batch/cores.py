"""How many cores this process can keep busy.

A container sees all of its host's cores, but Linux may hold it to a quota: so much CPU time in
each period. The quota is set on the process's control group (cgroup), or on one above it.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_QUOTA_FILES = {  # by file system type; read in order, they give the quota and then the period
    "cgroup": ("cpu.cfs_quota_us", "cpu.cfs_period_us"),
    "cgroup2": ("cpu.max",),
}


def usable_cores(process: Path = Path("/proc/self")) -> int:
    """Return the cores that the process may run on, or its tightest quota rounded up if less."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # only Linux has these files
        for folder, kind in _cgroups(process):
            cores = min(cores, _quota(folder, kind) or cores)
    return cores


def _cgroups(process: Path) -> Iterator[tuple[Path, str]]:
    """Yield the folder and file system type of the process's CPU cgroup, and of each above it."""
    groups = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, file_system = line.partition(" - ")
        if (kind := file_system.partition(" ")[0]) in groups:
            # A container often mounts only its own part of the hierarchy, from `root` down.
            root, mount_point = mount.split()[3:5]
            group = groups[kind]
            below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from ((Path(mount_point, each), kind) for each in (below, *below.parents))


def _quota(folder: Path, kind: str) -> int | None:
    """Return a cgroup's quota in cores. With none, it lacks the file or gives "max" or -1."""
    try:
        text = " ".join((folder / name).read_text("ascii") for name in _QUOTA_FILES[kind])
        quota, period = map(int, text.split())
    except (OSError, ValueError):
        return None
    return math.ceil(quota / period) if quota > 0 and period > 0 else None
