"""Access to what lies outside the tests: programs, reference files and the command line.

A test that needs a missing program or file is skipped. In CI, conftest.py makes that a failure.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
CELLPACT = [sys.executable, "-P", "-m", "cellpact"]


def program(*names):
    """Return the path of the first of these programs that is installed, or skip the test."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    pytest.skip(f"{names[0]} is not installed")


def reference(relative):
    """Return the path of a reference case or data file beside the checkout, or skip the test."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is not there")
    return path


def cellpact(*args, expect=0, timeout=180, **options):
    """Run the command line as a user would. Require this exit code, and no traceback."""
    done = subprocess.run(
        [*CELLPACT, *map(str, args)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done
