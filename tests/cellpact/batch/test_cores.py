import os

import pytest

from cellpact.batch.cores import usable_cores


def v1(quota, folder="."):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)


@pytest.mark.parametrize(
    ("group", "root", "files", "cores"),
    [
        ("0::/", "/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", "/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", "/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", "/", {"cpu.max": "6400000 100000\n"}, 16),
        ("0::/", "/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", "/", {"cpu.max": ""}, 16),
        ("0::/pod/a", "/", {"pod/cpu.max": "300 100", "pod/a/cpu.max": "500 100"}, 3),
        ("0::/pod/a", "/", {"pod/cpu.max": "max 100", "pod/a/cpu.max": "500 100"}, 5),
        ("0::/pod/a", "/", {"pod/b/cpu.max": "100 100"}, 16),
        ("3:cpuset:/x\n2:cpu,cpuacct:/docker/a\n0::/", "/docker/a", v1(400000), 4),
        ("2:cpu,cpuacct:/docker/a", "/", v1(-1) | v1(250000, "docker/a"), 3),
        ("2:cpu:/", "/docker/a", v1(100000), 1),
        ("2:cpu:/", "/", v1(-1), 16),
    ],
)
def test_the_tightest_cpu_quota_limits_the_cores(tmp_path, group, root, files, cores):
    mount, kind = tmp_path / "mount", "cgroup2" if group.startswith("0") else "cgroup"
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(text)
    (tmp_path / "cgroup").write_text(f"{group}\n")
    (tmp_path / "mountinfo").write_text(
        f"20 1 8:1 / / rw - ext4 sda rw\n37 20 0:33 {root} {mount} rw shared:9 - {kind} x rw\n"
    )
    assert usable_cores(tmp_path) == cores


def test_a_system_without_cgroups_uses_every_core(tmp_path):
    assert usable_cores(tmp_path) == 16
