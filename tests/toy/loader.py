"""The toy model's loader, which makes a scenario with a slot for each load."""

from dataclasses import dataclass

from scenarios.model_source import ModelSource
from scenarios.scenario import Scenario
from scenarios.series import CommonPeriod
from shared.game.rules import Rules
from tests.toy.model import ToyModel, ToySchedule

SCHEDULES = (
    ToySchedule("amber", loads=(0.2, 0.9), price_per_kwh=(0.1,), coalition_cost_per_hour=0.01),
    ToySchedule("birch", loads=(0.3, 0.9), price_per_kwh=(0.2,), coalition_cost_per_hour=0.01),
    ToySchedule("cedar", loads=(0.4, 0.9), price_per_kwh=(0.3,), coalition_cost_per_hour=0.01),
)
"""In the first hour one mast carries everybody, and in the second each needs its own."""


@dataclass(frozen=True)
class ToyProfile:
    fixed: ToySchedule
    traces = ()
    limited_curves = 0

    def load_at(self, window, hours):
        """It has no continuous curve to draw."""

    def schedule(self, slots):
        return self.fixed


def toy_scenario(schedules=SCHEDULES):
    return Scenario(
        name="Toy",
        names=tuple(each.name for each in schedules),
        step_hours=1.0,
        currency="EUR",
        rules=Rules(),
        synthetic=True,
        warnings=(),
        inputs=(),
        text="",
        readings=(),
        _profiles=tuple(map(ToyProfile, schedules)),
        _window=CommonPeriod(period_hours=float(len(schedules[0].loads))),
        _document=None,
        _source=ModelSource(ToyModel()),
    )
