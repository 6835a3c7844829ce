import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cellpact as api
from tests.cellpact.markets import market, operator, traced


def test_every_export_is_there_and_documented():
    assert dir(api) == sorted(api.__all__)
    assert all(getattr(api, name).__doc__ for name in api.__all__)
    assert not hasattr(api, "solve_slots")


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, cellpact; print({'numpy', 'highspy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_pandas_takes_every_kind_of_row(tmp_path):
    path = traced(tmp_path, {"a": [0.1, 0.5, 0.2], "b": [0.3, 0.1, 0.2]})
    scenario = api.load_scenario(str(path))
    study = api.run_study(scenario, step_hours=2)
    slots, totals = pd.DataFrame(study.slot_rows()), pd.DataFrame(study.operator_rows())
    kwh = (slots.kw * slots.length_hours).groupby(slots.operator).sum()
    assert list(kwh) == pytest.approx(list(totals.kwh))
    assert list(pd.DataFrame(study.station_rows()).on_percent) == list(totals.on_percent)
    assert pd.DataFrame(study.payment_rows()).amount.sum() == pytest.approx(totals.transfer.max())
    assert list(pd.DataFrame(study.partition_rows()).hour) == [0, 2]
    hour = pd.DataFrame(api.solve_slot(scenario, hour=1.5).rows())
    assert hour.transfer.sum() == pytest.approx(0)
    assert list(hour.operator) == ["a", "b"]


def test_a_scenario_is_built_from_a_frame():
    frame = pd.DataFrame({"a": [0.25] * 3, "b": [0.45] * 3})
    operators = (
        operator(name, load={"hours": frame.index, "values": load}, price_per_kwh=np.float64(0.1))
        for name, load in frame.items()
    )
    found = api.solve_slot(api.build_scenario(market(*operators))).to_dict()
    assert json.loads(json.dumps(found))["users"] == {"a": {"premium": 3}, "b": {"premium": 5}}


def test_trace_files_are_relative_to_the_given_folder(tmp_path):
    traced(tmp_path, {"a": [0.1, 0.2, 0.3]})
    data = market(operator("a", load={"file": "traffic.csv", "column": "a"}))
    assert api.run_study(api.build_scenario(data, tmp_path)).to_dict()["hours"] == 3


@pytest.mark.parametrize("call", [api.solve_slot, api.run_study, api.run_sweep])
def test_a_name_is_no_scenario(call):
    with pytest.raises(api.InputError, match="load_scenario"):
        call("paper-1")


def test_bad_input_raises_an_error_that_names_the_place():
    with pytest.raises(api.InputError, match="operator 'a', static_kw") as caught:
        api.build_scenario(market(operator("a", 1, static_kw=-1)))
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value, api.CellpactError)
