"""What all operators must agree on before they play."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, GetPydanticSchema

from shared.quantities import Zone

MAX_OPERATORS = 64
MAX_COALITION_SIZE = 16  # a payoff needs the value of every subset of its coalition

PayoffRule = Literal["shapley", "banzhaf", "chi"]
OwnRule = Callable[[tuple[str, ...], Mapping[frozenset[str], float]], Mapping[str, float]]
"""From a coalition's members, and the value of each of its subsets, to each member's payoff."""

# A file or a message can only name a rule.
_BY_NAME = GetPydanticSchema(lambda _, schema_of: schema_of(PayoffRule))


@dataclass(frozen=True, slots=True)
class Rules:
    """The rules of the game, which are the same for every operator."""

    payoff: Annotated[PayoffRule | OwnRule, _BY_NAME] = "shapley"
    max_coalition_size: Annotated[int, Field(ge=1, le=MAX_COALITION_SIZE)] = MAX_COALITION_SIZE
    keep_covered: tuple[Zone, ...] = ()  # zones that keep a station on, even with no users
