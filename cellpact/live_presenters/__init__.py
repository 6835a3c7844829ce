"""How a running cluster is shown under each cost model: in JSON, a terminal and the dashboard."""

from collections.abc import Callable
from typing import Any

from cellpact.live_presenters.base import Json, LivePresenter
from cellpact.live_presenters.network import NetworkLivePresenter
from cellpact.live_presenters.paper import PaperLivePresenter
from shared.model import Model

__all__ = ["Json", "LivePresenter", "presenter_for"]

_BY_MODEL: dict[str, Callable[[Any], LivePresenter]] = {
    "paper": PaperLivePresenter,
    "network": NetworkLivePresenter,
}


def presenter_for(model: Model) -> LivePresenter:
    return _BY_MODEL[model.name](model)
