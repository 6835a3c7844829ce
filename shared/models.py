"""The two cost models, for code that serves either."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from shared.game.cost_model import CostModel
from shared.network_model.area import AreaPlan
from shared.network_model.costs import NetworkModel
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator, NetworkSchedule
from shared.paper_model.costs import PaperModel
from shared.paper_model.operators import Operator
from shared.paper_model.plans import StationPlan
from shared.paper_model.schedule import Schedule

# The first of each needs a field that the second lacks, so they are tried in order.
_IN_ORDER = Field(union_mode="left_to_right")
AnyOperator = Annotated[NetworkOperator | Operator, _IN_ORDER]
AnySchedule = Annotated[NetworkSchedule | Schedule, _IN_ORDER]
AnyPlan = tuple[Annotated[StationPlan | AreaPlan, _IN_ORDER], ...]


def cost_model(network: Network | None, stop: Callable[[], bool] = lambda: False) -> CostModel:
    return NetworkModel(network, stop) if network else PaperModel(stop=stop)


def absent(name: str, network: Network | None) -> AnyOperator:
    """Stands in a game for an operator that has not declared."""
    return NetworkOperator(name, ()) if network else Operator(name)


def fits(operator: AnyOperator, network: Network | None) -> bool:
    """Whether these figures are of this model, and have one load for each of the stations."""
    if isinstance(operator, Operator) or not network:
        return isinstance(operator, Operator) and not network
    if operator.name not in network.operators:
        return False
    count = len(network.owned[network.operators.index(operator.name)])
    return len(operator.loads) == count > max(operator.kept_on, default=-1)
