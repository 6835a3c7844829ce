"""Cellpact in somebody else's process: their HiGHS runs, their modules, and their Ctrl-C."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import psutil
import pytest

import cellpact as api
from shared import highs
from tests.cluster import eventually
from tests.hard import HARD_LOAD, hard_scenario
from tests.needs import CELLPACT

PACKAGES = ("agents", "broker", "scenarios", "shared")


def python(folder, *args, **environment):
    command, environment = [sys.executable, *args], os.environ | environment
    environment.pop("PYTHONSAFEPATH", None)
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("order", [(2, None), (0, None), (None, 2), (None, 0, None, 3, None)])
def test_the_users_own_highs_runs_and_ours_take_turns(order):
    def ours():
        return api.solve_slot(api.load_scenario("rural-road"), 12).to_dict()

    def theirs(threads):
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", threads)
        own.maximize(own.addIntegral(0, 2.5))
        return own.getObjectiveValue()

    def take_turns():
        return [ours() if threads is None else theirs(threads) for threads in order]

    with ThreadPoolExecutor(1) as thread:  # one in which HiGHS has not yet run
        found = thread.submit(take_turns).result()
    expected = ours()
    assert found == [expected if threads is None else 2 for threads in order]


@pytest.mark.slow
def test_the_api_leaves_the_user_the_names_that_it_does_not_need(tmp_path):
    for name in ("agents", "broker"):
        (tmp_path / f"{name}.py").write_text("MINE = 1")
    (tmp_path / "scenarios").mkdir()
    code = (
        "import agents, cellpact as c, cellpact.reports.study_report;"
        "c.solve_slot(c.load_scenario('paper-3')); import broker; print(agents.MINE + broker.MINE)"
    )
    done = python(tmp_path, "-c", code)
    assert done.stdout == "2\n", done.stderr


@pytest.mark.parametrize("imported", [False, True])
@pytest.mark.parametrize("file", ["scenarios.py", "shared/__init__.py"])
def test_the_api_names_a_module_that_hides_one_of_its_own(tmp_path, file, imported):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    own = file.partition("/")[0]
    first = f"import {own.removesuffix('.py')};" if imported else ""
    done = python(tmp_path, "-c", f"{first}from cellpact import load_scenario")
    assert f"ImportError: {tmp_path / own} hides Cellpact's own" in done.stderr
    assert "rename it" in done.stderr


def test_the_command_ignores_the_current_folder_and_names_a_module_on_the_path(tmp_path):
    for name in PACKAGES:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('this file was run')")
    done = python(tmp_path, "-m", "cellpact", "init", "paper-3")
    assert done.returncode == 0, done.stderr
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = python(tmp_path, "-m", "cellpact", "--version", PYTHONPATH=path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {tmp_path / 'agents.py'} hides")


@pytest.mark.parametrize("relaxations", [1, highs.MAX_RELAXATIONS], ids=["mip", "relaxation"])
def test_an_interrupt_inside_highs_reaches_the_caller(tmp_path, monkeypatch, relaxations):
    """The signal comes while HiGHS's own code runs, so Python first sees it in a callback."""
    real = highspy.Highs.run

    def run(self):
        if relaxations > 1 or self.getLp().integrality_.count(highspy.HighsVarType.kInteger):
            signal.setitimer(signal.ITIMER_REAL, 0.005)
        return real(self)

    scenario = api.load_scenario(hard_scenario(tmp_path, HARD_LOAD))
    monkeypatch.setattr(highs, "MAX_RELAXATIONS", relaxations)
    monkeypatch.setattr(highspy.Highs, "run", run)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            api.solve_slot(scenario)
        assert signal.getsignal(signal.SIGALRM) is signal.default_int_handler
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "stop"),
    [("solve", signal.SIGINT), ("study", signal.SIGTERM), ("cities", signal.SIGTERM)],
)
def test_a_signal_ends_a_command_in_a_hard_solve(tmp_path, command, stop):
    scenario = hard_scenario(tmp_path, HARD_LOAD)
    args = [tmp_path, "--out", tmp_path / "out"] if command == "cities" else [scenario]
    with psutil.Popen(
        [*CELLPACT, command, *args],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            eventually(lambda: any(p.cpu_times().user > 2 for p in [process, *process.children()]))
            process.send_signal(stop)
            # Half of HiGHS's own limit. Workers share the pipe, so they have ended too.
            assert process.communicate(timeout=highs.MAX_SECONDS / 2)[1] == ""
        finally:
            if process.poll() is None:
                process.kill()
    assert process.returncode == 128 + stop
