import asyncio
import json
import shlex
import sys

import psutil
import pytest
from structlog.testing import capture_logs

from agents.control.dry_run import DryRadios
from agents.control.program import ProgramRadios, split_program
from agents.control.radios import RadioError
from shared.errors import InputError
from tests.cluster import eventually


def shell(script):
    return ProgramRadios(["sh", "-c", script])


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_the_program_reads_orders_and_prints_states(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CELLPACT_BROKER_PASSWORD", "secret")
    radios = shell("""cat > orders; echo '{"a1": "waking"}' $CELLPACT_BROKER_PASSWORD""")
    assert await radios.apply(["a1"], ["$(é) 2"]) == {"a1": "waking"}
    assert json.loads((tmp_path / "orders").read_text()) == {"wake": ["a1"], "sleep": ["$(é) 2"]}


async def test_a_program_that_answers_only_orders_is_asked_with_the_last_ones():
    script = """
import json, sys
orders = json.load(sys.stdin)
states = dict.fromkeys(orders["wake"], "serving") | dict.fromkeys(orders["sleep"], "asleep")
print(json.dumps(states))
"""
    radios = ProgramRadios([sys.executable, "-Sc", script])
    assert await radios.apply([], []) == {}
    await radios.apply(["a1"], ["a2"])
    assert await radios.apply(["a2"], ["a3"]) == {"a2": "serving", "a3": "asleep"}
    assert await radios.apply([], []) == {"a1": "serving", "a2": "serving", "a3": "asleep"}


async def test_a_program_need_not_read_its_input():
    assert await shell("echo {}").apply(["a" * 100] * 5000, []) == {}


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo ok", r"not JSON .*line 1 column 1.*'ok\\n'"),
        ("true", "not JSON"),
        (r"printf '\377\033'", "not JSON"),
        ("yes [ | head -n 200000", "not JSON"),
        ("echo []", "not a JSON object"),
        ("yes", "more than 4,194,304 bytes"),
        ("echo {}; yes | head -n 99999 >&2; echo no login >&2; exit 3", "with 3, saying .*login'"),
        ("kill -9 $$", "signal 9"),
    ],
)
async def test_bad_output_is_named(script, cause):
    with pytest.raises(RadioError, match=cause) as error:
        await shell(script).apply([], [])
    assert str(error.value).isprintable()
    assert len(str(error.value)) < 600


async def test_a_program_that_has_gone_is_named(tmp_path):
    with pytest.raises(RadioError, match=r"cannot run .*gone: No such file"):
        await ProgramRadios([str(tmp_path / "gone")]).apply([], [])


async def test_an_unknown_state_takes_only_its_radio_down_and_is_logged_once():
    radios = shell("""echo '{"a1": "ACTIVE", "a2": [], "a3": "serving"}'""")
    with capture_logs() as log:
        for _ in range(2):
            assert await radios.apply([], []) == {"a1": "down", "a2": "down", "a3": "serving"}
    (line,) = log
    assert "'a1' the unknown state 'ACTIVE'" in line["event"]


async def test_a_cancelled_call_ends_the_program_and_its_children(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call = asyncio.create_task(
        shell("sleep 600 & echo $$ $! > new; mv new pids; wait").apply([], [])
    )
    await asyncio.to_thread(eventually, (tmp_path / "pids").exists)
    call.cancel()
    await asyncio.wait([call])
    pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
    assert eventually(lambda: all(map(has_ended, pids)))


async def test_a_child_that_the_program_leaves_running_is_neither_awaited_nor_killed():
    (pid,) = await shell("""sleep 600 & echo '{"'$!'": "waking"}'""").apply([], [])
    assert not has_ended(int(pid))
    psutil.Process(int(pid)).kill()


async def test_a_dry_run_only_asks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    radios = DryRadios(shell("""cat > orders; echo '{"a1": "down", "a2": "serving"}'"""))
    assert await radios.apply(["a1"], ["a2"]) == {"a1": "down", "a2": "asleep"}
    assert json.loads((tmp_path / "orders").read_text()) == {"wake": [], "sleep": []}


def test_a_program_may_have_arguments_or_spaces_in_its_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "my radios"
    path.touch(0o600)
    with pytest.raises(InputError, match="chmod"):
        split_program(str(path))
    path.chmod(0o700)
    assert split_program(str(path)) == split_program("my radios") == [str(path)]
    assert split_program(f"{shlex.quote(str(path))} 'a b' $C") == [str(path), "a b", "$C"]
    assert split_program("sh " + "x" * 5000)[1] == "x" * 5000


@pytest.mark.parametrize(
    ("text", "cause"), [(" ", "needs a program"), ("sh 'a", "quotation"), ("./none", "no program")]
)
def test_a_program_that_cannot_run_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        split_program(text)
