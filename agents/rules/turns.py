"""Who writes business that anyone may write. Taking turns only saves work."""

from collections.abc import Sequence

from agents.ledger.entries import Declarations, Evidence

GATHER_S = 0.3  # how long to wait for the others' declarations of the same hour
STAGGER_S = 0.1  # between agents that would write the same thing


def delay_s(business: Evidence, name: str, here: Sequence[str], *, gathered: bool) -> float:
    """Declarers go first, once everyone who declares for the same cause is `gathered`."""
    if not isinstance(business, Declarations):
        return STAGGER_S * here.index(name)
    declarers = [signed.name for signed in business.signed if signed.name in here]
    if name not in declarers:
        return GATHER_S + STAGGER_S * (len(declarers) + here.index(name))
    return STAGGER_S * declarers.index(name) + (0 if gathered else GATHER_S)
