import pickle
import re
import tomllib

import pytest

import cellpact as api
from cellpact._version import VERSION
from cellpact.batch import resume, workers
from cellpact.cities.regions import study_regions
from tests.cellpact.networks import street
from tests.needs import ROOT, cellpact


def parts(version):
    return tuple(map(int, version.split(".")))


def test_the_version_is_above_that_of_every_earlier_release():
    page = (ROOT / "docs/maintainers/releases.md").read_text("utf-8")
    released = re.findall(r"(?m)^\| (\d[\d.]*) \|", page)
    assert parts(VERSION) > max(map(parts, released))


def test_the_build_and_the_command_take_the_one_version():
    keys = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    assert "version" not in keys["project"]
    assert f'"{VERSION}"' in (ROOT / keys["tool"]["hatch"]["version"]["path"]).read_text("utf-8")
    assert VERSION in str(cellpact("--version"))


def resumed_runs(folder):
    scenario = api.build_scenario(street(0.1, 0.2))
    return api.run_sweep(scenario, {"sleep_kw": [0, 0.2]}, folder=folder).resumed


def resumed_areas(folder):
    sources = {name: lambda: api.build_scenario(street(0.1, 0.2)) for name in "ab"}
    with resume.open_record(folder) as record:
        return sum(area.resumed for area in study_regions(sources, None, record, workers.here()))


@pytest.mark.parametrize("resumed", [resumed_runs, resumed_areas])
def test_results_of_another_version_are_not_reused(resumed, tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(resume, "VERSION", "0.1.0")
        assert [resumed(tmp_path), resumed(tmp_path)] == [0, 2]
    assert [resumed(tmp_path), resumed(tmp_path)] == [0, 2]


class OnlyInThisVersion:
    def __reduce__(self):
        return getattr, (api.Scenario, "a name that the worker's version lacks")


def test_a_worker_of_another_version_says_so_even_if_it_cannot_unpickle_the_job(monkeypatch):
    sent = pickle.dumps(workers._versioned(OnlyInThisVersion()))
    monkeypatch.setattr(workers, "VERSION", "0.1.0")
    with pytest.raises(api.CellpactError, match=f"has Cellpact 0.1.0, and this machine {VERSION}"):
        pickle.loads(sent)()
