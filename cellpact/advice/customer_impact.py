"""What a plan means for one operator's customers: the results of `assess_customers`."""

from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

from shared.model import Row

NOTICEABLE_DB = 6.0  # a signal that falls by this much has a quarter of its power left

METHOD = (
    "Before is the same hour with only each operator's own bands asleep, so sharing is not blamed"
    " for what operators do already. After, each point of a sleeping station's ground goes to the"
    " host that the plan gives it. Signal is the indoor reference signal power (RSRP) of the"
    " coverage band. Speed is the rate at the point on each running band, times that band's spare"
    " bandwidth; stations interfere as much as they are busy. A host's own users lose speed as it"
    " loses spare bandwidth. Medians and the worst 5% are weighted by time and traffic. These are"
    " screening estimates, with no terrain, buildings or uplink: trust the change more than the"
    " level, and confirm it with a drive test."
)
WOKEN_BANDS = (
    "Some hosts run a band for their guests that would otherwise sleep. Their users gain speed,"
    " and the mean counts that as no loss."
)
WITHOUT_RADIO = (
    "This scenario gives its patches in writing, so it has no radio model. Signal, speed on the"
    " sleeping ground and the ground with no service cannot be given. They need a site list."
)


@dataclass(frozen=True, slots=True)
class Percentiles:
    """A figure's median, and the value that the worst 5% of traffic reaches or is worse than."""

    median: float
    worst_5: float


@dataclass(frozen=True, slots=True)
class BeforeAfter:
    """A figure with only own bands asleep, and under the plan."""

    before: Percentiles
    after: Percentiles


@dataclass(frozen=True, slots=True)
class SleepingGround:
    """What users get on the ground of the operator's sleeping stations, while those sleep."""

    km2: float  # the mean over the assessed hours
    signal_dbm: BeforeAfter  # RSRP indoors
    sinr_db: BeforeAfter
    speed_mbps: BeforeAfter
    # The loss at each point. A negative loss is a gain.
    signal_loss_db: Percentiles
    speed_loss_percent: Percentiles
    # The shares of this ground, by area, that lose more than `NOTICEABLE_DB`.
    weaker_signal_percent: float
    lower_sinr_percent: float
    unserved_percent: float  # of this ground: no running station reaches it, even with roaming


@dataclass(frozen=True, slots=True)
class RoamingFailure:
    """The ground that none of the operator's own running stations reaches."""

    km2: float  # the mean over the assessed hours
    percent_of_sleeping_ground: float
    percent_of_ground: float  # of all the ground that the operator serves
    peak_km2: float  # in the worst slot
    peak_percent_of_ground: float


@dataclass(frozen=True, slots=True)
class HostImpact:
    """The speed that some hosts' own users lose while they host. A negative loss is a gain."""

    stations: int  # that host at some time
    mean_loss_percent: float  # in this, a gain counts as no loss
    loss_percent: Percentiles
    faster_percent: float  # of their traffic: it gains, since its host wakes a band for guests


class WorstPlace(NamedTuple):
    """A place to mark on the map."""

    kind: Literal["speed", "signal", "no_service", "host"]
    station: str  # as "operator/station"
    position: tuple[float, float] | None  # longitude and latitude, if the scenario has them
    label: str  # a sentence for people
    value: float  # by kind: percent of speed lost, dB lost, km², percent of speed lost


@dataclass(frozen=True, slots=True)
class CustomerImpact:
    """One operator's customers under some plans. Shares are of the assessed hours only."""

    hours: float
    slots: int
    sampled_slots: int  # fewer than `slots` where a long period was sampled
    has_radio: bool  # or else `notes` says which figures cannot be given
    moved_percent: float  # of the operator's traffic: that of its sleeping stations
    rivals_percent: float  # of the operator's traffic: that which rivals carry; before, it is 0
    own_hosts: HostImpact | None  # None if none of the operator's stations hosts
    partner_hosts: HostImpact | None  # rivals' stations that carry the operator's users, if any
    ground: SleepingGround | None  # None with no radio, or if none of its stations sleeps
    roaming_failure: RoamingFailure | None  # None where `ground` is
    places: tuple[WorstPlace, ...]  # by kind, the worst first
    notes: tuple[str, ...]  # sentences to show beside the figures

    def to_dict(self) -> Row:
        """Return the figures as plain values for JSON."""
        places = [
            each._asdict() | {"position": each.position and list(each.position)}
            for each in self.places
        ]
        return asdict(self) | {"places": places, "notes": list(self.notes)}
