"""A network small enough to work out by hand."""

from types import SimpleNamespace

from cellpact.study.period import Study
from cellpact.study.slots import solve_slots
from shared.clock import Clock
from shared.game.rules import Rules
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Patch, StandIn, Station
from shared.network_model.schedule import NetworkSchedule, StationSchedule
from shared.timeline import Timeline

SLEEPER = "=1+1 </script><b>"
LOADS = (0.1, 0.7, 0.2, 0.1)  # of the sleeper, six hours each
POSITIONS = ((10.0, 60.0), (10.0, 60.009), (10.0, 60.0), (10.02, 60.0))


def village(positions=POSITIONS, loads=LOADS, **scenario_fields):
    """A study. Birch's b1 and b2 carry 75% and 25% of amber's sleeper, except at its peak."""
    patches = (Patch(0.75, (StandIn(2, 2.0),)), Patch(0.25, (StandIn(3, 1.0),)))
    rows = [(0, SLEEPER, patches), (0, "a2", ()), (1, "b1", ()), (1, "b2", ())]
    stations = tuple(
        Station(owner, name, 1.0, 0.5, 0.2, 0.8, own, position)
        for (owner, name, own), position in zip(rows, positions, strict=True)
    )
    schedules = tuple(
        NetworkSchedule(
            operator,
            tuple(StationSchedule(s.name, int(not s.patches), 0) for s in stations[k : k + 2]),
            loads=(loads, (0.2,)),
            may_sleep=((True,),),
            coalition_cost_per_hour=0.01,
            price_per_kwh=(0.2,),
            carbon_kg_per_kwh=(0.1,),
        )
        for k, operator in ((0, "amber"), (2, "birch"))
    )
    network = Network(("amber", "birch"), stations, area_size=32)
    clock = Clock(6, 6 * len(loads))
    timeline = Timeline("Village", "EUR", Rules(), clock, schedules, model=NetworkModel(network))
    fields = {"synthetic": False, "dropped_links_percent": 0, "inputs": (), "warnings": ()}
    fields |= {"sleep_warnings": (), "sleep_windows": (), "_slots": lambda step: (clock, None)}
    fields |= {"names": network.operators, "has_cells": False, "assumed_bands": ()}
    fields |= {"currency": "EUR", "_agreed_price": None}
    scenario = SimpleNamespace(text="", model_type=NetworkModel, **fields | scenario_fields)
    return Study(scenario, timeline, solve_slots(timeline))


def daily(*loads):
    """A trace with one sample a day."""
    return {"hours": [24 * day for day in range(len(loads))], "values": list(loads)}


def street(*loads, factor=1.0):
    """A scenario's keys. Either of birch's stations can carry amber's, whose load goes by day."""
    keys = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01}
    keys |= {"static_kw": 1.0, "load_kw": 0.5, "sleep_kw": 0.2, "load": 0.3}
    patch = {"share": 1, "stand_ins": {"birch/b1": factor, "birch/b2": factor}}
    own = {
        "amber": [{"name": "a1", "load": daily(*loads), "patches": [patch]}],
        "birch": [{"name": "b1"}, {"name": "b2", "load_kw": 0.6}],
    }
    operators = [keys | {"name": name, "stations": each} for name, each in own.items()]
    return {"model": "network", "step_hours": 24, "operators": operators}


def sector(name, loads, **keys):
    """A station's keys, with a 10 MHz coverage cell and a 30 MHz capacity cell, both so loaded."""
    bands = [
        {"frequency_ghz": 0.8, "bandwidth_mhz": 10},
        {"frequency_ghz": 2.6, "bandwidth_mhz": 30},
    ]
    values = [peak if 9 <= hour <= 15 else min(loads) for peak in loads for hour in range(24)]
    load = {"hours": list(range(len(values))), "values": values}  # each day peaks around noon
    cells = [
        band | {"name": f"{name}-{round(1000 * band['frequency_ghz'])}", "load": load}
        for band in bands
    ]
    return {"name": name, "cells": cells} | keys


def avenue(loads=(0.04, 0.5), *, partner=True):
    """A scenario's keys, with cells and a slot a day. Its load costs nothing, so sums are plain.

    A cell draws 1 kW, or 0.25 kW asleep. On a quiet day each sector needs only its coverage cell,
    amber's a2 can carry a1, and birch's b1 can carry a3. On a busy day every cell must run.
    """
    keys = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01, "carbon_kg_per_kwh": 0.1}
    keys |= {"static_kw": 1.0, "load_kw": 0.0, "sleep_kw": 0.25, "max_load": 0.8}

    def carried_by(host):
        return [{"share": 1, "stand_ins": {host: 1.0}}]

    own = {"amber": [sector("a1", loads, patches=carried_by("amber/a2")), sector("a2", loads)]}
    if partner:
        own["amber"].append(sector("a3", loads, patches=carried_by("birch/b1")))
        own["birch"] = [sector("b1", loads)]
    operators = [keys | {"name": name, "stations": each} for name, each in own.items()]
    return {"model": "network", "step_hours": 24, "operators": operators}
