"""From the ledger's plan to the command for one operator's stations."""

from collections.abc import Sequence

from agents.messages import StationCommand, Users
from agents.state import State
from shared.model import Operator
from shared.plans import Attachment


def planned_stations(
    state: State, names: Sequence[str], own: Operator
) -> tuple[StationCommand, ...]:
    """Each of the operator's stations as planned; one that the ledger does not know of is on."""
    planned = {station.name: StationCommand(station.name, True, ()) for station in own.stations}
    for coalition, plan in zip(state.partition, state.plans, strict=True):
        if own.name in coalition and own.name in state.declarations:
            places = [(n, s) for n in coalition for s in state.declarations[n].operator.stations]
            for (owner, station), each in zip(places, plan, strict=True):
                if owner == own.name and station.name in planned:
                    attach = tuple(_users(state, names, group) for group in each.attached)
                    planned[station.name] = StationCommand(station.name, each.on, attach)
    return tuple(planned.values())


def _users(state: State, names: Sequence[str], attachment: Attachment) -> Users:
    name = names[attachment.operator]
    demand = state.declarations[name].operator.demand[attachment.demand]
    return Users(name, demand.user_class, demand.zone, attachment.users)
