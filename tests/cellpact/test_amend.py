"""`cellpact amend` with no cluster running: its options, and what it prints."""

import json

import pytest
from typer.testing import CliRunner

from agents.folder.lineage import Lineage
from cellpact.cli import app
from shared.errors import InputError


@pytest.fixture
def amend(tmp_path):
    def run(*args):
        words = [*map(str, args), "--dir", str(tmp_path)]
        return CliRunner().invoke(app, words, catch_exceptions=False, env={"CELLPACT_BROKER": None})

    run("init", "paper-1")
    return lambda *args: run("amend", *args).stdout


def test_a_dry_run_shows_the_change_its_time_and_its_approvers(amend, tmp_path):
    told = amend("no1", "--without", "no2", "--at", "14:00", "--dry-run")
    assert "  no2 leaves\n  not before 20" in told
    assert "the approval of no2, or else of no1, no3, no4 and no5." in told
    assert Lineage(tmp_path, "no1").approved() == []


def test_with_no_broker_an_approval_is_kept_until_it_is_withdrawn(amend, tmp_path):
    kept = json.loads(amend("no1", "--without", "no2", "--json"))
    assert (kept["standing"], Lineage(tmp_path, "no1").approved()) == ("kept", [kept["hash"]])
    assert json.loads(amend("no1", "--approve", kept["hash"][:6], "--json")) == kept
    assert "no longer approves" in amend("no1", "--withdraw", kept["hash"])
    assert Lineage(tmp_path, "no1").approved() == []


def test_an_offline_file_that_has_taken_over_is_harmless(amend, tmp_path):
    file, gone = tmp_path / "successor.json", [f"--without=no{n}" for n in (3, 4, 5)]
    assert "on to no2, who runs" in amend("no1", "--offline", file, *gone)
    with pytest.raises(InputError, match="holds another successor"):
        amend("no2", "--offline", file, gone[0])
    assert "All have signed" in amend("no2", "--offline", file)
    assert "in force already" in amend("no2", "--offline", file)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("no1", "no1.card.toml does not exist"),
        ("no9 --without no1", "no operator 'no9'"),
        ("no9 --join", "no operator 'no9'"),
        ("no1 --approve abcdef", "holds no proposal abcdef"),
        ("no1 --approve abcdef --without no2", "--approve does not go with --without"),
        ("no1 --offline f --at 14:00", "--offline does not go with --at"),
        ("no1 --last 3", "only with --offline"),
        ("no1 --offline DIR/typo.json", "to start a round, add --without"),
        ("no1 --without no2 --out DIR/roster.toml", "--out must not be"),
        ("no1 --without no2 --out DIR/nowhere/next.toml", "--out must name a file"),
        ("no1 --without no2 --broker http://127.0.0.1", "mqtt://"),
    ],
)
def test_bad_usage_is_named_and_approves_nothing(amend, tmp_path, words, cause):
    with pytest.raises(InputError, match=cause):
        amend(*(word.replace("DIR", str(tmp_path)) for word in words.split()))
    assert Lineage(tmp_path, "no1").approved() == []
