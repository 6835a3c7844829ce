import sys
import time

import pytest

from broker.lease_clock import lease_time


@pytest.mark.parametrize(
    ("platform", "clock"), [("linux", "CLOCK_BOOTTIME"), ("darwin", "CLOCK_MONOTONIC_RAW")]
)
def test_the_clock_is_one_that_counts_a_suspend(monkeypatch, platform, clock):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(time, clock, clock, raising=False)
        patch.setattr(time, "clock_gettime", {clock: 3600.0}.get, raising=False)
        assert lease_time() == 3600.0


def test_windows_needs_no_posix_clock(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.delattr(time, "clock_gettime", raising=False)
        patch.setattr(time, "monotonic", lambda: 3600.0)
        assert lease_time() == 3600.0
