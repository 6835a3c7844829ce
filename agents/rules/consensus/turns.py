"""Whose turn it is to propose what any agent may. Turns only save work: the lock keeps it safe."""

from collections.abc import Sequence

from agents.ledger.entries import Declarations, Evidence

GATHER_S = 0.3  # how long to wait for the others' declarations of the same hour
STAGGER_S = 0.1  # between agents that would propose the same thing
ENDING_WAIT_S = 1.0  # how long other entries wait for a quorum to claim the roster's end


def delay_s(
    proposal: Evidence, name: str, present: Sequence[str], first: str | None, *, gathered: bool
) -> float:
    """Return how long the named agent waits before it proposes.

    The lock's `first` holder goes first, then the operators whose declarations are proposed, then
    the rest. All wait longer for declarations, so that one entry takes in all of an hour's. The
    first two kinds skip that wait once the declarations are `gathered`.
    """
    declarers = []
    if isinstance(proposal, Declarations):
        declarers = [each.name for each in proposal.signed]
    order = sorted(present, key=lambda each: (each != first, each not in declarers))
    delay = STAGGER_S * order.index(name)
    if declarers and not (gathered and name in (first, *declarers)):
        delay += GATHER_S
    return delay
