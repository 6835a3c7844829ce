"""The toy model runs a study, and its values pass through the ledger's formats."""

import json
import pickle
from dataclasses import replace

import pytest
from pydantic import ValidationError

import cellpact
from agents.ledger.entries import DECLARATION, RECORD, Declaration, Filler, Record, State
from cellpact.study.forecast import Forecast
from cellpact.study.period import totals_of
from shared.models import DEFAULT_MODEL
from tests.toy.loader import SCHEDULES, toy_scenario
from tests.toy.model import RunningMast, ToyModel, ToyOperator


def test_a_study_reports_the_common_figures_and_the_models_own():
    study = cellpact.run_study(toy_scenario())
    assert study.stable_partitions(0) == [(("amber", "birch", "cedar"),)]
    assert study.stable_partitions(1) == [(("amber",), ("birch",), ("cedar",))]
    total = study.to_dict()["total"]
    assert (total["kwh"], total["kwh_alone"]) == (1 + 3, 3 + 3)
    assert total["profit"] == pytest.approx(-(0.1 + 0.03) - 0.6)
    assert total["spare_hours"] == pytest.approx(0.1 + 3 * 0.1)
    assert not {"kwh_all_on", "unserved_mbps_hours", "xl_percent"} & set(total)
    assert [row["on_percent"] for row in study.station_rows()] == [100, 50, 50]
    assert next(study.slot_rows())["spare"] == pytest.approx(0.1)


def test_one_slot_is_solved():
    solution = cellpact.solve_slot(toy_scenario())
    assert solution.to_dict()["values"]["birch+cedar"] == pytest.approx(-0.2 - 0.02)
    assert [row["stations_on"] for row in solution.rows()] == [1, 0, 0]


def test_a_forecast_is_scored_in_a_job_that_can_be_sent_to_a_worker():
    days = [replace(each, loads=(0.3,) * 24 + (0.5,) * 24) for each in SCHEDULES]
    timeline = pickle.loads(pickle.dumps(toy_scenario(days).timeline()))
    totals = pickle.loads(pickle.dumps(totals_of(timeline, Forecast("day"))))
    # Each day is planned from the other: two masts for a load of 0.9, then one for 1.5.
    assert totals.total.kwh == 24 * (2 + 1)
    assert totals.total.spare_hours == pytest.approx(24 * (1.1 - 0.5))


def test_declarations_and_plans_come_back_from_the_ledger_as_they_went_in():
    declared = Declaration(ToyOperator("amber", 0.5, 0.1), 1, 0, 0.0, 0)
    state = State({"amber": declared}, {}, (("amber",),), ((RunningMast(0),),))
    record = Record(Filler("amber"), state)
    assert RECORD.validate_json(RECORD.dump_json(record)) == record
    assert ToyModel().fits(declared.operator)
    assert not DEFAULT_MODEL.fits(declared.operator)


@pytest.mark.parametrize(
    "operator",
    [
        {"model": "toy", "value": {"name": "amber", "load": 2}},
        {"model": "toy", "value": 7},
        {"model": "unknown", "value": {"name": "amber"}},
    ],
)
def test_a_bad_declaration_is_refused_like_any_other(operator):
    fields = {"operator": operator, "version": 1, "slot": 0, "hour": 0, "events": 0}
    with pytest.raises(ValidationError):
        DECLARATION.validate_json(json.dumps(fields))
