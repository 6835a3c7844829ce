import pytest

import scenarios
from agents.control.effects import LastCommand
from agents.control.folder import LAST_COMMAND_FILE, CommandStore, read_identity
from agents.folder.enrolment import init_cluster
from shared.errors import InputError
from tests.needs import CASES


def test_the_last_command_and_its_renewal_are_read_back(tmp_path):
    store = CommandStore(tmp_path)
    assert store.read() is None
    for sequence in 1, 2:
        last = LastCommand("c", (1, sequence), 1.8e9, frozenset({"é"}))
        store.write(last)
        assert CommandStore(tmp_path).read() == last
        assert not (tmp_path / LAST_COMMAND_FILE).stat().st_mode & 0o077


@pytest.mark.parametrize("content", [b"", b"\xff", b"[]", b'{"cluster": "c"}'])
def test_a_damaged_file_is_named(tmp_path, content):
    (tmp_path / LAST_COMMAND_FILE).write_bytes(content)
    with pytest.raises(InputError, match=f"{LAST_COMMAND_FILE} is damaged"):
        CommandStore(tmp_path).read()


def test_an_unknown_operator_is_named(tmp_path):
    init_cluster(tmp_path / "c", scenarios.load(str(CASES / "cells-wake.toml")).timeline())
    with pytest.raises(InputError, match="no operator 'zz'"):
        read_identity(tmp_path / "c", "zz")
