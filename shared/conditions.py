"""What a live operator knows of its stations beyond its schedule, under any cost model."""

from typing import NamedTuple


class Conditions(NamedTuple):
    """The stations that a plan may not use freely, by their places in the operator's schedule.

    All of them run with every cell. A station may be in several of the sets.
    """

    kept_on: frozenset[int] = frozenset()
    down: frozenset[int] = frozenset()  # these cannot serve, so others must serve in their place
    unmeasured: frozenset[int] = frozenset()  # their load is unknown, so they take no guests


class Reading(NamedTuple):
    """A measured load, and whether it is recent enough to plan on."""

    load: float
    is_fresh: bool
