import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from cellpact.cli import app

COMMANDS = sorted(get_command(app).commands)


def help_text(*command):
    done = CliRunner().invoke(app, [*command, "--help"])
    assert done.exit_code == 0
    return re.sub(r"\x1b\[[\d;]*m", "", done.output)  # Typer forces colours in CI.


def test_every_command_is_listed_once_under_one_of_three_headings():
    _, *parts = re.split(r"(?m)^[╭┌]─ (\w+) ", help_text())
    panels = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(panels) == ["Options", "Simulate", "Plan", "Operate"]
    listed = {heading: re.findall(r"(?m)^│ ([a-z]+) ", text) for heading, text in panels.items()}
    assert sorted(name for names in listed.values() for name in names) == COMMANDS
    assert [listed[each][0] for each in ("Simulate", "Plan", "Operate")] == ["run", "new", "keygen"]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_no_flag_shows_a_type(command):
    text = help_text(*command.split())
    assert re.search(r"--help +Show this", text)
    assert "<bool>" not in text


def test_an_option_that_takes_a_value_still_names_it():
    assert re.search(r"--out +DIR ", help_text("study"))
