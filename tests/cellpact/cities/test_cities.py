import csv
import json
import multiprocessing
import os
import random
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from functools import partial

import psutil
import pytest

import cellpact as api
from cellpact.batch import workers
from cellpact.batch.resume import open_record
from cellpact.cities import report
from cellpact.cities.regions import City, find_regions, study_regions
from tests.cellpact.markets import market, operator, save
from tests.cellpact.networks import avenue
from tests.needs import CASES, CELLPACT, cellpact

RECORD = "areas.sqlite"


def loads_of(area, operators, hours):
    draw = random.Random(area)
    return {name: [round(draw.uniform(0.05, 0.6), 3) for _ in range(hours)] for name in operators}


def long_file(folder, areas, operators="ab", hours=6):
    """A traffic file and its template."""
    lines = [",".join(["area", "hour", *operators])]
    for area in areas:
        rows = zip(range(hours), *loads_of(area, operators, hours).values(), strict=True)
        lines += [",".join(map(str, [area, *row])) for row in rows]
    (folder / "traffic.csv").write_text("\n".join(lines), "utf-8")
    template = market(*(operator(name, load={"column": name}) for name in operators), name="Town")
    return folder / "traffic.csv", save(folder / "template.toml", template)


def by_itself(area, operators="ab", hours=6):
    """An area's totals from `study`, with no file or worker between."""
    traces = [
        operator(name, load={"hours": range(hours), "values": values})
        for name, values in loads_of(area, operators, hours).items()
    ]
    study = api.run_study(api.build_scenario(market(*traces)))
    return study.totals.to_dict()


def scenario_folder(tmp_path, count):
    (folder := tmp_path / "areas").mkdir()
    for i in range(count):
        save(folder / f"area{i}.toml", market(operator("a", 1 + i % 5), operator("b", 3)))
    return folder


def here(job):
    future = Future()
    future.set_result(job())
    return future


def run(source, out, template=None, step_hours=None, submit=here):
    sources = find_regions(source, template, "area")
    with open_record(out) as record:
        areas = study_regions(sources, step_hours, record, workers.Workers(submit, lambda: 1))
        return City("city", sources, areas)


def redone(city):
    return [area.name for area in city.regions if not area.resumed]


def test_a_long_file_with_one_bad_area_gives_the_others(tmp_path):
    names = ["<script>", "=1+1", "bad", "Nørreport"]
    traffic, template = long_file(tmp_path, names)
    traffic.write_text(traffic.read_text("utf-8").replace("bad,3,", "bad,3,oops"), "utf-8")
    out = tmp_path / "out"
    options = ["--template", template, "--out", out, "--workers", 2, "--json"]
    done = cellpact("cities", traffic, *options, expect=1)

    found = json.loads(done.stdout)
    assert found["areas"] == {name: by_itself(name) for name in names if name != "bad"}
    assert found["operators"]["a"]["profit"] == pytest.approx(
        sum(area["operators"]["a"]["profit"] for area in found["areas"].values())
    )
    assert list(found["failed"]) == ["bad"]
    assert "line 17" in found["failed"]["bad"]
    assert "left out 'bad'" in done.stderr
    page = (out / "report.html").read_text("utf-8")
    assert "<script>" not in page
    assert all(text in page for text in ("<h1>Town</h1>", "&lt;script&gt;", "leave out 1 area"))
    with (out / "areas.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["area"], bool(row["error"])) for row in csv.DictReader(file)]
    assert rows == [("<script>", False), ("'=1+1", False), ("bad", True), ("Nørreport", False)]


def test_each_kind_of_bad_scenario_in_a_folder_costs_only_itself(tmp_path):
    folder = scenario_folder(tmp_path, 2)
    (folder / "broken.toml").write_text("name = ")
    (folder / "folder.toml").mkdir()
    (folder / "notes.txt").write_text("not a scenario")
    save(folder / "euro.toml", market(operator("a", 1), currency="EUR"))
    save(folder / "lost.toml", market(operator("a", load={"file": "gone.csv", "column": "a"})))
    city = run(folder, tmp_path)
    assert list(city.studied) == ["area0", "area1"]
    errors = city.to_dict()["failed"]
    assert list(errors) == ["broken", "euro", "folder", "lost"]
    assert "cannot be added to 'USD'" in errors["euro"]
    assert "gone.csv" in errors["lost"]
    studies = [api.run_study(api.load_scenario(folder / f"{name}.toml")) for name in city.studied]
    assert city.total.kwh == pytest.approx(sum(each.totals.total.kwh for each in studies))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_need_not_be_utf8(tmp_path):
    folder = scenario_folder(tmp_path, 1)
    (folder / "area0.toml").rename(folder / os.fsdecode(b"caf\xe9.toml"))
    assert len(run(folder, tmp_path).studied) == 1


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path):
    folder, submitted = scenario_folder(tmp_path, 5), []

    def interrupted(job):
        if len(submitted) == 3:
            raise KeyboardInterrupt
        submitted.append(job)
        return here(job)

    with pytest.raises(KeyboardInterrupt):
        run(folder, tmp_path, submit=interrupted)
    resumed = run(folder, tmp_path)
    assert redone(resumed) == ["area3", "area4"]
    assert resumed.to_dict() == run(folder, folder).to_dict()


def test_only_areas_whose_inputs_changed_are_redone(tmp_path):
    traffic, template = long_file(tmp_path, "xyz")
    assert redone(run(traffic, tmp_path, template)) == ["x", "y", "z"]
    traffic.write_text(traffic.read_text().replace("y,2,0.", "y,2,0.0"))
    assert redone(run(traffic, tmp_path, template)) == ["y"]
    template.write_text(template.read_text().replace("0.12", "0.13"))
    assert redone(run(traffic, tmp_path, template)) == ["x", "y", "z"]
    assert redone(run(traffic, tmp_path, template, step_hours=2)) == ["x", "y", "z"]


def test_a_worker_that_dies_takes_only_its_own_area(tmp_path):
    folder, others = scenario_folder(tmp_path, 3), set(multiprocessing.active_children())
    with workers.local(1) as pool:

        def submit(job):
            future = pool.submit(job)
            if job.args[0].name == "area0":  # its process is still starting
                (process,) = set(multiprocessing.active_children()) - others
                process.kill()
            return future

        city = run(folder, tmp_path, submit=submit)
    assert city.to_dict()["failed"] == {"area0": "its worker process died"}
    assert redone(run(folder, tmp_path)) == ["area0"]


def test_the_table_of_a_large_city_adds_up(tmp_path):
    *rows, total = report.region_table(run(scenario_folder(tmp_path, 25), tmp_path)).rows
    assert (len(rows), rows[-1][0]) == (21, "5 other areas")
    assert sum(float(row[1]) for row in rows) == pytest.approx(float(total[1]), abs=0.002)


@pytest.mark.parametrize(
    ("source", "template", "words"),
    [
        ("gone", None, "there is no file or folder"),
        ("empty", None, "holds no scenario files"),
        ("empty", "template.toml", "--template goes with a traffic file"),
        ("traffic.csv", None, "or a --template"),
    ],
)
def test_a_wrong_source_is_refused(tmp_path, source, template, words):
    long_file(tmp_path, "x")
    (tmp_path / "empty").mkdir()
    with pytest.raises(api.InputError, match=words):
        find_regions(tmp_path / source, template and tmp_path / template, "area")


def test_a_damaged_or_newer_record_is_refused_and_kept(tmp_path):
    folder, path = scenario_folder(tmp_path, 1), tmp_path / RECORD
    run(folder, tmp_path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    for content in (path.read_bytes(), b"not a database" * 100):
        path.write_bytes(content)
        with pytest.raises(api.InputError, match="remove it to start afresh"):
            run(folder, tmp_path)
        assert path.read_bytes() == content


def wait_until(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def recorded(out):
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(out / RECORD)) as database:
        return database.execute("SELECT count(*) FROM areas").fetchone()[0]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_leaves_no_process_and_resumes(tmp_path, stop):
    names, out = [f"area{i}" for i in range(12)], tmp_path / "out"
    traffic, template = long_file(tmp_path, names, "abcd", 24)
    args = ["cities", traffic, "--template", template, "--out", out, "--workers", "2", "--json"]
    with subprocess.Popen([*CELLPACT, *args], stderr=subprocess.PIPE, text=True) as command:
        wait_until(lambda: command.poll() or ((out / RECORD).exists() and recorded(out)))
        children = psutil.Process(command.pid).children()
        command.send_signal(stop)
        assert "Traceback" not in command.communicate(timeout=120)[1]
    assert command.returncode != 0
    wait_until(lambda: all(map(has_ended, children)))

    kept = recorded(out)
    city = run(traffic, out, template)
    assert len(redone(city)) == len(names) - kept < len(names)
    assert city.to_dict()["areas"] == {name: by_itself(name, "abcd", 24) for name in names}


@pytest.fixture
def dask(tmp_path):
    """A scheduler and two workers, each a process on loopback: a client, and those processes."""
    from distributed import Client

    file = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
    with ExitStack() as stack:
        processes = []
        for args in (["scheduler", "--port", "0"], [*worker, "--name", "first"], worker):
            process = subprocess.Popen([sys.executable, "-m", "dask", *args, *common], cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
            processes.append(process)
        client = stack.enter_context(Client(scheduler_file=file, timeout=120))
        client.wait_for_workers(2, 120)
        yield client, *processes


@pytest.mark.slow
def test_dask_gives_the_same_results_with_a_worker_killed_midway(tmp_path, dask):
    client, _, victim, _ = dask
    address, names = client.scheduler.address, [f"area{i}" for i in range(16)]
    traffic, template = long_file(tmp_path, names, "abc", 12)
    sources = find_regions(traffic, template, "area")
    everyone = client.scheduler_info()["workers"]
    first = next(where for where, worker in everyone.items() if worker["name"] == "first")

    with open_record(tmp_path) as record, workers.cluster(address) as pool:
        list(study_regions({name: sources[name] for name in names[:6]}, None, record, pool))
        victim.send_signal(signal.SIGSTOP)  # so that it surely dies with work in hand
        areas = study_regions(sources, None, record, pool)
        finished = [next(areas) for _ in range(7)]
        wait_until(lambda: client.processing()[first])
        victim.kill()
        city = City("city", sources, [*finished, *areas])

    expected = {name: by_itself(name, "abc", 12) for name in names}
    assert city.to_dict()["areas"] == expected
    options = ["--template", template, "--out", tmp_path / "out", "--scheduler", address, "--json"]
    assert json.loads(cellpact("cities", traffic, *options).stdout)["areas"] == expected

    sweep = partial(api.run_sweep, sources[names[0]](), {"traffic": [1, 2]}, seeds=2, noise=0.2)
    assert sweep(scheduler=address).to_dict() == sweep().to_dict()

    cells = partial(cellpact, "study", CASES / "cells-twelve.toml", "--json")
    assert cells("--scheduler", address).stdout == cells("--workers", "1").stdout
    sweep = partial(api.run_sweep, api.build_scenario(avenue()), seeds=2, noise=0.2)
    assert sweep(scheduler=address).to_dict() == sweep().to_dict()

    town = partial(cellpact, "study", "town", "--step-hours", "6", "--json")
    assert town("--scheduler", address).stdout == town("--workers", "1").stdout


@pytest.mark.slow
def test_losing_the_scheduler_ends_the_run_and_keeps_what_was_done(tmp_path, dask):
    client, scheduler, *_ = dask
    folder, address = scenario_folder(tmp_path, 40), client.scheduler.address
    client.close()
    sources = find_regions(folder, None, "area")
    with open_record(tmp_path) as record, workers.cluster(address) as pool:
        areas = study_regions(sources, None, record, pool)
        done = next(areas)
        scheduler.kill()
        with pytest.raises(api.CellpactError, match="lost the Dask scheduler"):
            list(areas)
    assert done.name not in redone(run(folder, tmp_path))
