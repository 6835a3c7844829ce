"""Who writes business that anyone may write. Taking turns only saves work."""

from collections.abc import Sequence

from agents.ledger.entries import Declarations, Evidence

GATHER_S = 0.3  # how long to wait for the others' declarations of the same hour
STAGGER_S = 0.1  # between agents that would write the same thing


def delay_s(
    business: Evidence, name: str, here: Sequence[str], first: str | None, *, gathered: bool
) -> float:
    """The lock's `first` holder goes first, and then those whose declarations wait.

    They give everyone who declares for the same cause the time to be `gathered`.
    """
    declarers = (
        [each.name for each in business.signed] if isinstance(business, Declarations) else []
    )
    order = sorted(here, key=lambda each: (each != first, each not in declarers))
    waits = declarers and not (gathered and name in (first, *declarers))
    return STAGGER_S * order.index(name) + (GATHER_S if waits else 0)
