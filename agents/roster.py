"""The roster: who is in a cluster and by what rules they play. It is public."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field

from agents.budget import DEFAULT_SOLVE_SECONDS
from agents.files import read_toml, validated
from broker.signing import PublicKey, Voters
from shared.errors import InputError, suggest
from shared.model import MAX_COALITION_SIZE, MAX_OPERATORS, Name, Rules
from shared.schedule import Clock, Hours, SolveSeconds

ROSTER_FILE = "roster.toml"


@dataclass(frozen=True)
class Member:
    name: Name
    key: PublicKey


def _distinct(members: tuple[Member, ...]) -> tuple[Member, ...]:
    names = {member.name.casefold() for member in members}
    if not len(members) == len(names) == len({member.key for member in members}):
        raise ValueError("two operators have the same name or the same key")
    return members


def check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise InputError(f"there is no time zone {name!r}; {hint}") from None
    return name


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a roster file holds. An operator's public card is a roster of one."""

    name: str
    currency: str
    rules: Rules
    operators: Annotated[
        tuple[Member, ...], Field(min_length=1, max_length=MAX_OPERATORS), AfterValidator(_distinct)
    ]
    solve_seconds: SolveSeconds | None = None
    # For those who follow the wall clock. Without them, each has its own.
    step_hours: Hours | None = None
    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    # Only `init` sets these two, for a simulation.
    clock: Clock | None = None
    scenario_hash: str | None = None

    def __post_init__(self) -> None:
        if self.rules.payoff == "chi" and len(self.operators) > MAX_COALITION_SIZE:
            raise InputError(f"the chi rule takes at most {MAX_COALITION_SIZE} operators")


@dataclass(frozen=True)
class Roster:
    terms: Terms
    voters: Voters

    @classmethod
    def read(cls, directory: Path) -> Self:
        path = directory / ROSTER_FILE
        if not path.is_file():
            raise InputError(
                f"{path} does not exist; start a cluster with `cellpact up SCENARIO`,"
                " make one with `cellpact init SCENARIO`, or name its folder with --dir"
            )
        data = read_toml(path)
        terms = validated(Terms, data, path)
        # Hashing what the file says, not its bytes, lets it pass through editors and mail.
        said = json.dumps(data, sort_keys=True, default=str)
        cluster = hashlib.sha256(said.encode()).hexdigest()[:32]
        return cls(terms, Voters(cluster, {member.name: member.key for member in terms.operators}))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.voters.keys)

    @property
    def cluster(self) -> str:
        return self.voters.cluster

    @property
    def solve_seconds(self) -> float:
        return self.terms.solve_seconds or DEFAULT_SOLVE_SECONDS

    def require(self, name: str) -> None:
        if name not in self.names:
            raise InputError(f"the roster has no operator {name!r}; {suggest(name, self.names)}")
