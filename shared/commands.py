"""What a plan asks of one operator's stations, in terms that hold under every cost model."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

RadioId = tuple[str, ...]
"""Names something that takes time to wake: a (station,), or one (station, carrier) of it."""

RadioState = Literal["serving", "waking", "asleep", "down"]
"""What a radio really does. One that is `down` has failed, and cannot serve."""


@dataclass(frozen=True, slots=True)
class Users:
    """A number of one operator's users, of one class and in one zone, that a station serves."""

    operator: str
    user_class: str
    zone: str
    users: int

    @property
    def group(self) -> tuple[str, ...]:
        """Whose traffic this is, whatever its amount."""
        return self.operator, self.user_class, self.zone


@dataclass(frozen=True, slots=True)
class Carried:
    """A part of one patch of a sleeping station, which a running station carries."""

    operator: str
    station: str
    patch: int  # a station's patches are numbered from 0
    part: float  # of the patch's traffic

    @property
    def group(self) -> tuple[str | int, ...]:
        """Whose traffic this is, whatever its amount."""
        return self.operator, self.station, self.patch


@dataclass(frozen=True, slots=True)
class StationCommand:
    """Whether one station is to run, and whose traffic it is to take."""

    name: str
    on: bool
    attach: tuple[Users, ...] = ()
    carries: Annotated[tuple[Carried, ...], Field(exclude_if=lambda each: not each)] = ()
    # Whether each of its carriers is to run, where it lists cells.
    cells: Annotated[dict[str, bool], Field(exclude_if=lambda each: not each)] = field(
        default_factory=dict, hash=False
    )

    def radios(self, *, on: bool) -> list[RadioId]:
        """Return those of the station and its carriers that are told to be on, or to sleep."""
        carriers: list[RadioId] = [(self.name, c) for c, runs in self.cells.items() if runs == on]
        return [(self.name,), *carriers] if self.on == on else carriers


@dataclass(frozen=True, slots=True)
class StationState:
    """What one station really does, as its controller reports it."""

    name: str
    state: RadioState
    # The state of each of its carriers, where its command lists cells.
    cells: dict[str, RadioState] = field(default_factory=dict, hash=False)


class PlanCommands(NamedTuple):
    """One member's part in its coalition's plan."""

    running: dict[str, StationCommand]  # by name, those of its own stations that must run
    hosts: frozenset[int]  # the members that run a station, which may include itself
