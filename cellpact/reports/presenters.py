"""Finding a cost model's presenter by the model's name."""

from cellpact.reports.network.cell_presenter import CellPresenter
from cellpact.reports.network.presenter import NetworkPresenter
from cellpact.reports.paper.presenter import PaperPresenter
from cellpact.reports.presenter import Presenter
from scenarios import Scenario
from shared.errors import CellpactError

PRESENTERS: dict[str, Presenter] = {"paper": PaperPresenter(), "network": NetworkPresenter()}
"""The presenters by model name. Another model's package adds its own entry."""


def presenter_named(model: str, *, has_cells: bool = False, has_partners: bool = True) -> Presenter:
    """Return the presenter of the cost model with this name. A network with cells has its own."""
    if has_cells:
        return CellPresenter(has_partners=has_partners)
    if model not in PRESENTERS:
        raise CellpactError(f"the cost model {model!r} has no presenter to show its results")
    return PRESENTERS[model]


def presenter_of(scenario: Scenario) -> Presenter:
    """Return the presenter of a scenario's cost model."""
    model, has_partners = scenario.model_type.name, len(scenario.names) > 1
    return presenter_named(model, has_cells=scenario.has_cells, has_partners=has_partners)
