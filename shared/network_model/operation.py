"""What a plan of the network model means for one member."""

from dataclasses import dataclass
from typing import NamedTuple

from shared.game.cost_model import Operation


class NetworkStationUse(NamedTuple):
    """One station under a plan. Loads are shares of its capacity."""

    name: str
    on: bool
    kw: float
    load: float  # all that it carries, its guests included
    guest_load: float
    level: int  # how many of its cells run


@dataclass(frozen=True, slots=True)
class NetworkOperation(Operation):
    """One operator's side of a plan, beside every station running with only its own load."""

    stations: tuple[NetworkStationUse, ...]
    kw_all_on: float
    cash_all_on: float
    # With no stand-ins, so that only cells above the coverage cell can sleep:
    kw_own_bands: float
    cash_own_bands: float
    # The stations that the plan pushes past these loads. Only a plan made for other traffic does.
    stations_over_max_load: int
    stations_over_1: int
