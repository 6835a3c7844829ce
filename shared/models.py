"""The two cost models, for code that serves either."""

from collections.abc import Callable

from shared.game.cost_model import CostModel
from shared.network_model.costs import NetworkModel
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator, NetworkSchedule
from shared.paper_model.costs import PaperModel
from shared.paper_model.operators import Operator
from shared.paper_model.schedule import Schedule

AnyOperator = Operator | NetworkOperator
AnySchedule = Schedule | NetworkSchedule


def cost_model(network: Network | None, stop: Callable[[], bool] = lambda: False) -> CostModel:
    return NetworkModel(network, stop) if network else PaperModel(stop=stop)
