"""spin checks every state of lock.pml."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.needs import program

pytestmark = pytest.mark.slow


def model_check(folder, *flags):
    shutil.copy(Path(__file__).with_name("lock.pml"), folder)
    for command in (
        [program("spin"), *(f"-D{flag}" for flag in flags), "-a", "lock.pml"],
        [program("gcc"), "-O0", "-DSAFETY", "-o", "pan", "pan.c"],
        ["./pan", "-w22"],
    ):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout


def test_no_state_of_three_voters_breaks_a_promise(tmp_path):
    report = model_check(tmp_path)
    assert "errors: 0" in report
    assert "Search not completed" not in report
    assert "max search depth too small" not in report


@pytest.mark.parametrize(
    "flag", ["NO_FENCING", "SMALL_QUORUM", "FORGETFUL", "NO_REPROPOSAL", "SHOW_A_COMMIT"]
)
def test_the_check_can_fail(tmp_path, flag):
    assert "assertion violated" in model_check(tmp_path, flag)
