import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("stored")


def copy_of(stored, parent):
    copy = shutil.copytree(stored, parent / stored.name)
    for key in copy.glob("*/private.key"):
        key.chmod(0o600)  # git does not keep this
    return copy


@pytest.fixture
def folder(tmp_path):
    """A cluster folder as format 1 left it, with an entry of every kind in its ledgers."""
    return copy_of(STORED / "v1", tmp_path)
