"""The roster: who is in a cluster, and by what rules they play. It is public."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, AwareDatetime, Field

from agents.ledger.budget import DEFAULT_SOLVE_SECONDS, SECONDS_PER_AREA
from agents.ledger.pricing import Pricing
from broker.presence import DEFAULT_HOLD_S
from broker.signing import PublicKey, Voters
from shared.agreed_price import AgreedPrice
from shared.clock import Clock, HoldSeconds, Hours, SolveSeconds
from shared.errors import InputError, suggest
from shared.game.rules import MAX_COALITION_SIZE, MAX_OPERATORS, Rules
from shared.model import Model
from shared.models import DEFAULT_MODEL
from shared.network_model.cut import MAX_AREA_SIZE
from shared.quantities import Name

Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]


@dataclass(frozen=True)
class Packed:
    """Compressed JSON in Base64. Only its hash is compared, since compressors differ."""

    sha256: str
    data: tuple[str, ...] = field(compare=False, repr=False)


@dataclass(frozen=True)
class Member:
    name: Name
    key: PublicKey
    sites: Packed | None = None  # those of its card, so that another's next card is enough
    # How often it has put new stations in service, in a model whose roster does not hold them.
    revision: Annotated[int, Field(ge=1, le=10**9)] | None = None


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
    hold_seconds: HoldSeconds | None = None
    agreed_price_per_kwh: AgreedPrice | None = None
    # These two are for operators that follow the wall clock. If left out, each uses its own.
    step_hours: Hours | None = None
    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    network: Packed | None = None
    # Only a card has these two. From all the cards' sites, each operator derives the same network.
    sites: Packed | None = None
    area_size: Annotated[int, Field(ge=1, le=MAX_AREA_SIZE)] | None = None
    # Only an amended roster has these: the hashes of the cluster's first roster and of the one
    # that this replaces, and any time before which it must not take over.
    cluster: Hash | None = None
    predecessor: Hash | None = None
    not_before: AwareDatetime | None = None
    # Only `init` sets these two, for a simulation.
    clock: Clock | None = None
    scenario_hash: str | None = None

    def __post_init__(self) -> None:
        if self.rules.payoff == "chi" and len(self.operators) > MAX_COALITION_SIZE:
            raise InputError(f"the chi rule takes at most {MAX_COALITION_SIZE} operators")
        if len({member.sites is None for member in self.operators}) > 1:
            raise InputError("it holds the sites of only some operators")

    @property
    def has_sites(self) -> bool:
        """Whether the roster holds the sites from which its network was derived."""
        return any(member.sites for member in self.operators)

    @property
    def model_name(self) -> str:
        return "network" if self.network or self.sites else "paper"


@dataclass(frozen=True)
class Roster:
    """A roster as it is used: its terms, the keys that vote, and the cost model."""

    terms: Terms
    voters: Voters
    model: Model = DEFAULT_MODEL

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.voters.keys)

    @property
    def cluster(self) -> str:
        """The cluster's name, which is the hash of its first roster."""
        return self.voters.cluster

    @property
    def hash(self) -> str:
        """The hash of this roster, which its members' signatures cover."""
        return self.voters.roster

    @property
    def solve_seconds(self) -> float:
        """How long a problem may take before its coalition counts as too hard."""
        areas = self.model.area_count
        return self.terms.solve_seconds or DEFAULT_SOLVE_SECONDS + SECONDS_PER_AREA * areas

    @property
    def hold_seconds(self) -> float:
        """How long an echo, a confirmation and a command last."""
        return self.terms.hold_seconds or DEFAULT_HOLD_S

    @cached_property
    def pricing(self) -> Pricing | None:
        """The rules of the agreed price, or None if each member declares its own."""
        terms, agreed = self.terms, self.terms.agreed_price_per_kwh
        return None if agreed is None else Pricing(agreed, terms.step_hours, terms.clock)

    def require(self, name: str) -> None:
        """Raise `InputError` unless the roster has an operator of this name."""
        if name not in self.names:
            raise InputError(f"the roster has no operator {name!r}; {suggest(name, self.names)}")
