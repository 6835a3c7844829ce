"""A whole network from its sites."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from scenarios.radio.propagation import Radio
from shared.network_model.network import Degrees, Network, Patch, Station, StationName
from shared.quantities import Amount, Share

Track = Callable[[Iterator[tuple[Patch, ...]], int], Iterable[tuple[Patch, ...]]]
"""Wraps the stations' patches as they are derived, given how many will come."""
Run = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]
"""Runs picklable jobs, and yields their results in order."""

_LEAST_JOB = 200  # stations; about a second of work
_MOST_JOBS = 32  # since each places all the stations anew


@dataclass(frozen=True, slots=True)
class Site:
    """All that the others must know of a station, for each to derive the same network."""

    name: StationName
    position: tuple[Degrees, Degrees]  # longitude and latitude
    static_kw: Amount
    load_kw: Amount
    sleep_kw: Amount
    max_load: Share
    radio: Radio = Radio()  # noqa: RUF009 (it is frozen)
    shares: bool = True  # or else it stays on and takes no guests, but still interferes


def derive_network(
    sites: Mapping[str, Sequence[Site]], track: Track | None = None, run: Run | None = None
) -> Network:
    """The network before any cut. Sites are by operator."""
    from scenarios.radio.patches import derive_patches

    listed = [(k, site) for k, own in enumerate(sites.values()) for site in own]
    positions, radios = [site.position for _, site in listed], [site.radio for _, site in listed]
    derive = partial(derive_patches, positions, [k for k, _ in listed], radios)
    step = max(_LEAST_JOB, len(listed) // _MOST_JOBS + 1)
    jobs = [partial(derive, slice(first, first + step)) for first in range(0, len(listed), step)]
    each_one = chain.from_iterable(run(jobs) if run else (job() for job in jobs))
    derived = track(each_one, len(listed)) if track else each_one
    stations = []
    for patches, (k, site) in zip(derived, listed, strict=True):
        kept = tuple(
            Patch(share, tuple(each for each in stand_ins if listed[each.station][1].shares))
            for share, stand_ins in patches
        )
        usable = kept if site.shares and all(each.stand_ins for each in kept) else ()
        power = site.static_kw, site.load_kw, site.sleep_kw
        stations.append(Station(k, site.name, *power, site.max_load, usable, site.position))
    return Network(tuple(sites), tuple(stations))
