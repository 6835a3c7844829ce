"""spin checks every state of the lock, of recovery and of succession."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.needs import program

pytestmark = pytest.mark.slow


def model_check(folder, model, *flags):
    shutil.copy(Path(__file__).with_name(model), folder)
    for command in (
        [program("spin"), *(f"-D{flag}" for flag in flags), "-a", model],
        [program("gcc"), "-O0", "-DSAFETY", "-o", "pan", "pan.c"],
        ["./pan", "-w22"],
    ):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout


@pytest.mark.parametrize(
    "model", ["lock.pml", "lock.pml PAIR", "recovery.pml", "recovery.pml N=4", "succession.pml"]
)
def test_no_state_breaks_a_promise(tmp_path, model):
    report = model_check(tmp_path, *model.split())
    assert "errors: 0" in report
    assert "Search not completed" not in report
    assert "max search depth too small" not in report


@pytest.mark.parametrize(
    "model",
    [
        "lock.pml NO_FENCING",
        "lock.pml SMALL_QUORUM",
        "lock.pml FORGETFUL",
        "lock.pml NO_REPROPOSAL",
        "lock.pml FIRST=1",
        "lock.pml SHOW_A_COMMIT",
        "lock.pml PAIR REUSED_BALLOT",
        "lock.pml PAIR NO_ADOPTION",
        "lock.pml PAIR ANY_GRANT",
        "recovery.pml ONE_FILLER",
        "recovery.pml FEW_ANSWERS",
        "recovery.pml SHOW_A_RETURN",
        "succession.pml FOLLOW_THE_LAST",
        "succession.pml FORGET_THE_END",
        "succession.pml EARLY_START",
        "succession.pml SHOW_TWO_CHANGES",
    ],
)
def test_the_check_can_fail(tmp_path, model):
    assert "assertion violated" in model_check(tmp_path, *model.split())
