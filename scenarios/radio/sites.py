"""Deriving a whole network, with every coalition's patches, from the positions of its sites."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, combinations
from math import comb
from typing import TYPE_CHECKING, Annotated, Any

from scenarios.radio.propagation import LEAST_HEIGHT_M, Radio
from shared.errors import InputError
from shared.game.coalitions import Coalition
from shared.game.rules import Rules
from shared.network_model.network import (
    OMITTED_IF_EMPTY,
    Azimuth,
    Cells,
    Degrees,
    Network,
    Patches,
    Station,
    StationName,
)
from shared.quantities import Amount, Share

if TYPE_CHECKING:
    from scenarios.radio.field import Transmitters

Derived = dict[Coalition, Patches]
Track = Callable[[Iterator[Derived], int], Iterable[Derived]]
"""Wraps the stations' patches as they are derived, given how many will come."""
Run = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]
"""Runs picklable jobs, and yields their results in order."""

MAX_PATCH_LISTS = 5_000_000  # each station has one for each coalition that it can be in

_FEW_OPERATORS = 6  # so few have patches for every coalition, whatever the rules allow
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
    cells: Cells = ()  # `radio` then has the frequency and bandwidth of the first
    azimuth_deg: Azimuth = None
    keep_coverage_on: Annotated[bool, OMITTED_IF_EMPTY] = False
    # Its ground cannot be modelled, so its coverage cell stays on, takes no guests and causes no
    # interference. An antenna that is too low is treated so too, whatever this says.
    unmodelled: Annotated[bool, OMITTED_IF_EMPTY] = False


def largest_coalition(operators: int, rules: Rules) -> int:
    """The size up to which coalitions need patches. The chi rule reads every coalition's value."""
    needs_all = operators <= _FEW_OPERATORS or rules.payoff == "chi"
    return operators if needs_all else min(operators, rules.max_coalition_size)


def derive_network(
    sites: Mapping[str, Sequence[Site]],
    area_size: int,
    largest: int,
    track: Track | None = None,
    run: Run | None = None,
    least_height_m: float = LEAST_HEIGHT_M,
) -> Network:
    """Derive patches for the coalitions of up to `largest` members, and for that of everyone.

    Sites are by operator. One that is lower than `least_height_m` stays on, takes no guests and
    causes no interference.
    """
    from scenarios.radio.patches import derive_patches

    names = tuple(sites)
    listed = [(k, site) for k, own in enumerate(sites.values()) for site in own]
    given = transmitters(sites, least_height_m)
    derive = partial(derive_patches, given, _coalitions(len(names), largest, len(listed)))
    step = max(_LEAST_JOB, len(listed) // _MOST_JOBS + 1)
    jobs = [partial(derive, slice(first, first + step)) for first in range(0, len(listed), step)]
    each_one = chain.from_iterable(run(jobs) if run else (job() for job in jobs))
    derived = track(each_one, len(listed)) if track else each_one
    stations = []
    for patches, (k, site) in zip(derived, listed, strict=True):
        power = site.static_kw, site.load_kw, site.sleep_kw
        stations.append(
            Station(
                k,
                site.name,
                *power,
                site.max_load,
                (),
                site.position,
                patches,
                site.cells,
                site.azimuth_deg,
            )
        )
    return Network(names, tuple(stations), area_size)


def transmitters(
    sites: Mapping[str, Sequence[Site]], least_height_m: float = LEAST_HEIGHT_M
) -> "Transmitters":
    """Return all that the signals of these sites depend on. Sites are by operator."""
    from scenarios.radio.field import Transmitters

    names = tuple(sites)
    listed = [(k, site) for k, own in enumerate(sites.values()) for site in own]
    is_macro = [
        (site.radio.height_m or least_height_m) >= least_height_m and not site.unmodelled
        for _, site in listed
    ]
    shares = [site.shares and macro for (_, site), macro in zip(listed, is_macro, strict=True)]
    return Transmitters(
        positions=[site.position for _, site in listed],
        operators=[k for k, _ in listed],
        radios=[site.radio for _, site in listed],
        azimuths_deg=[site.azimuth_deg for _, site in listed],
        cells_mhz=[sum(cell.bandwidth_mhz for cell in site.cells) for _, site in listed],
        shares=shares,
        sleeps=[shares[i] and not site.keep_coverage_on for i, (_, site) in enumerate(listed)],
        # Ties between groups of points go by this order, so it must not be the scenario's.
        heard=[
            [i for i, (k, _) in enumerate(listed) if names[k] == name and is_macro[i]]
            for name in sorted(names)
        ],
    )


def _coalitions(operators: int, largest: int, stations: int) -> list[Coalition]:
    lists = stations * sum(comb(operators - 1, partners) for partners in range(largest))
    if lists > MAX_PATCH_LISTS:
        raise InputError(
            f"{stations:,} stations of {operators} operators need {lists:,} lists of patches, one"
            f" for each station in each coalition, and the limit is {MAX_PATCH_LISTS:,}; lower"
            " max_coalition_size, or leave out operators or sites"
        )
    sizes = sorted({*range(1, largest + 1), operators})
    return [sum(1 << k for k in each) for n in sizes for each in combinations(range(operators), n)]
