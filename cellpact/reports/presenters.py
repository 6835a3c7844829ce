"""Finding a cost model's presenter by the model's name."""

from cellpact.reports.network.presenter import NetworkPresenter
from cellpact.reports.paper.presenter import PaperPresenter
from cellpact.reports.presenter import Presenter
from scenarios import Scenario
from shared.errors import CellpactError

PRESENTERS: dict[str, Presenter] = {"paper": PaperPresenter(), "network": NetworkPresenter()}
"""The presenters by model name. Another model's package adds its own entry."""


def presenter_named(model: str) -> Presenter:
    """Return the presenter of the cost model with this name."""
    if model not in PRESENTERS:
        raise CellpactError(f"the cost model {model!r} has no presenter to show its results")
    return PRESENTERS[model]


def presenter_of(scenario: Scenario) -> Presenter:
    """Return the presenter of a scenario's cost model."""
    return presenter_named(scenario.model_type.name)
