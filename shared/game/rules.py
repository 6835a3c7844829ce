"""What all operators must agree on before they play."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from shared.quantities import Zone

MAX_OPERATORS = 64
MAX_COALITION_SIZE = 16  # a payoff needs the value of every subset of its coalition

PayoffRule = Literal["shapley", "banzhaf", "chi"]


@dataclass(frozen=True, slots=True)
class Rules:
    payoff: PayoffRule = "shapley"
    max_coalition_size: Annotated[int, Field(ge=1, le=MAX_COALITION_SIZE)] = MAX_COALITION_SIZE
    keep_covered: tuple[Zone, ...] = ()  # zones that keep a station on, even with no users
