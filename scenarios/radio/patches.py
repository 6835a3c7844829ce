"""Sampling each station's footprint, and gathering the points into patches with their stand-ins.

For each station, `sample_footprint` lays an even grid over the ground that it serves. `_gather`
sorts those points into a few patches, each of which the same stand-ins can reach. A patch's share
and its stand-ins' factors then follow from the rates at its points.

The signals on a footprint are computed once. Each coalition then gathers the same points by its
own members' signals, so its patches do not depend on who else is in the scenario.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.radio.field import Field, Flags, Ints, Stations, Transmitters, snapped
from scenarios.radio.propagation import NEAREST_M, Floats, spectral_efficiency
from shared.game.coalitions import Coalition
from shared.network_model.network import Patch, Patches, StandIn

# The extent of a footprint is found by probing along 24 rays, at 28 distances.
_RAYS = np.exp(2j * np.pi * np.arange(24) / 24)
_RINGS = 28
# In front of a sector, further probes lie 3 degrees apart, from a twentieth of its range outwards.
_FRONT_ANGLES_DEG = np.arange(-75, 76, 3)
_FRONT_NEAREST, _FRONT_RINGS = 20, 28
_SAMPLES = 300  # points in a footprint, which measure a share of it to within about 0.03
_FIRST_FILL = 0.4  # a first guess at how much of its bounding box a footprint fills
_LEAST_FILL = 0.02  # this bounds the grid of a very thin footprint
_MOST_PATCHES = 6  # more would let a few more stations sleep, but each adds rows to the MILP
_LEAST_PATCH = 0.05  # of the footprint; a smaller group of points joins another
_MOST_FACTOR = 1000.0
_DIGITS = 4  # rounding hides the last digits, in which machines differ

# A point joins the patch with the lowest score. The score's main term, the share of the patch's
# stand-ins that miss the point, lies between 0 and 1.
_DISTANCE_WEIGHT = 0.01  # so small that distance only breaks ties
_CORE_BONUS = 2  # so large that a point of a patch's own group always stays in it


class Footprint(NamedTuple):
    """An even grid of the points that a station serves."""

    points: Floats  # metres east and north of the station, as two rows
    sinr: Floats  # the station's, by point
    radius_m: float
    point_km2: float  # the ground that each point stands for


class _Candidates(NamedTuple):
    """The stations of one operator that reach some point of a footprint."""

    hosts: Ints
    reaches: Floats  # by host and point: 1 where it has the minimum SINR, or else 0
    cost: Floats  # by host and point: one over its rate there
    best: Ints  # by point: 1 for the first host if that is the best, and so on; 0 if none reaches


def derive_patches(
    given: Transmitters, coalitions: Sequence[Coalition], part: slice = slice(None)
) -> list[dict[Coalition, Patches]]:
    """Return the patches of each station in that part, by coalition, where it has any."""
    stations = Stations(given)
    return [
        dict(_by_coalition(stations, home, coalitions)) if given.sleeps[home] else {}
        for home in range(len(given.positions))[part]
    ]


def _by_coalition(
    stations: Stations, home: int, coalitions: Sequence[Coalition]
) -> Iterator[tuple[Coalition, Patches]]:
    field = Field(stations, home)
    points, home_sinr, _, _ = footprint = sample_footprint(field)
    if not len(home_sinr):
        return
    candidates = _candidates_by_operator(stations, field, footprint)
    home_cost = 1 / (stations.bandwidth_mhz[home] * spectral_efficiency(home_sinr))
    owner, in_reach = 1 << int(stations.operators[home]), sum(1 << k for k in candidates)
    known: dict[Coalition, Patches] = {0: ()}  # members out of reach change nothing
    for coalition in (each for each in coalitions if each & owner):
        if (near := coalition & in_reach) not in known:
            of_members = [each for k, each in candidates.items() if near >> k & 1]
            known[near] = _patches(
                points, home_cost, of_members, field.radio.coverage, stations.shares
            )
        if known[near]:
            yield coalition, known[near]


def patch_of_points(
    stations: Stations, field: Field, footprint: Footprint, coalitions: Iterable[Coalition]
) -> dict[Coalition, Ints]:
    """Return each point's place in the station's patches, for coalitions in which it has some."""
    candidates, found = _candidates_by_operator(stations, field, footprint), {}
    for coalition in coalitions:
        by_member = [each for k, each in candidates.items() if coalition >> k & 1]
        reaches = np.concatenate([each.reaches for each in by_member])
        inside = _gather(footprint.points, by_member, reaches, field.radio.coverage)
        found[coalition] = inside.argmax(axis=0)
    return found


def _candidates_by_operator(
    stations: Stations, field: Field, footprint: Footprint
) -> dict[int, _Candidates]:
    reaching = field.stand_in_sinr(footprint.points, footprint.radius_m)
    return {
        operator: _candidates(hosts, sinr, stations.bandwidth_mhz, field.min_sinr)
        for operator, (hosts, sinr) in reaching.items()
    }


def _candidates(hosts: Ints, sinr: Floats, bandwidth_mhz: Floats, min_sinr: float) -> _Candidates:
    # A point's load goes with one over its rate. One that is out of reach counts at the worst rate.
    rates = bandwidth_mhz[hosts, None] * spectral_efficiency(sinr.clip(min_sinr))
    best = np.where(sinr.max(axis=0) >= min_sinr, sinr.argmax(axis=0) + 1, 0)
    return _Candidates(hosts, (sinr >= min_sinr).astype(float), 1 / rates, best)


def _patches(
    points: Floats, home_cost: Floats, by_member: list[_Candidates], coverage: float, shares: Flags
) -> Patches:
    """Return one coalition's patches, or none if some patch would have no stand-in.

    `home_cost` is, by point, one over the home station's rate.
    """
    hosts = np.concatenate([each.hosts for each in by_member])
    reaches = np.concatenate([each.reaches for each in by_member])
    inside = _gather(points, by_member, reaches, coverage)
    able = (inside @ reaches.T >= coverage * inside.sum(axis=1)[:, None]) & shares[hosts]
    if not able.any(axis=1).all():
        return ()
    home_load, cost = inside @ home_cost, np.concatenate([each.cost for each in by_member])
    factors = (inside @ cost.T / home_load[:, None]).clip(10**-_DIGITS, _MOST_FACTOR)
    parts = (home_load / home_load.sum()).round(_DIGITS + 2).tolist()
    parts[0] = round(1 - sum(parts[1:]), _DIGITS + 2)
    return tuple(
        Patch(share, tuple(sorted(map(StandIn, hosts[can].tolist(), each[can].tolist()))))
        for share, can, each in zip(parts, able, factors.round(_DIGITS), strict=True)
    )


def sample_footprint(field: Field) -> Footprint:
    """Return an even grid of the points that the field's home station serves."""
    rings = np.geomspace(NEAREST_M / 2, max(field.range_m, NEAREST_M), _RINGS)
    probes: NDArray[np.complex128] = (rings[:, None] * _RAYS).ravel().astype(complex)
    within_m = 0.0
    if field.azimuth_deg is not None:
        # Taking far stations to interfere as they do at the mast would hide distant ground.
        # So the probes are sifted against the nearest stations, and the rest judged against all.
        probes = np.append(probes, _probes_in_front(field.azimuth_deg, rings[-1]))
        probes = probes[field.may_serve(_as_points(probes))]
        within_m = float(np.abs(probes).max(initial=0))
    served = field.home_sinr(_as_points(probes), within_m) >= field.min_sinr
    # One ring further, and as much again to the sides, since the edge lies between the probes.
    reached = np.append(probes[served] * rings[1] / rings[0], [0])
    margin = 0.1 * np.abs(reached).max() + NEAREST_M
    (west, east), (south, north) = (
        (each.min() - margin, each.max() + margin) for each in (reached.real, reached.imag)
    )
    radius_m, filled = float(np.abs(reached).max()), _FIRST_FILL
    for _ in range(2):  # again, and finer, if the footprint fills little of its box
        step = np.sqrt((east - west) * (north - south) * filled / _SAMPLES)
        lines = np.arange(west, east - 1e-3, step), np.arange(south, north - 1e-3, step)
        points = snapped(np.stack(np.meshgrid(*lines)).reshape(2, -1) + step / 2)
        sinr = field.home_sinr(points, radius_m)
        served = sinr >= field.min_sinr
        if served.sum() >= _SAMPLES / 2:
            break
        filled = max(float(served.mean()), _LEAST_FILL)
    return Footprint(points[:, served], sinr[served], radius_m, float(step / 1000) ** 2)


def _as_points(probes: NDArray[np.complex128]) -> Floats:
    return snapped(np.stack([probes.real, probes.imag]))


def _probes_in_front(azimuth_deg: float, range_m: float) -> NDArray[np.complex128]:
    """Return closer probes before a sector, as east + 1j * north.

    Between other sectors' beams, a sector can be the strongest on a narrow island of ground far
    from its mast. That island may be most of its footprint, and the usual probes would miss it.
    """
    bearings = np.radians(azimuth_deg + _FRONT_ANGLES_DEG)
    rings = np.geomspace(range_m / _FRONT_NEAREST, range_m, _FRONT_RINGS)
    return np.outer(rings, np.sin(bearings) + 1j * np.cos(bearings)).ravel().astype(complex)


def _gather(
    points: Floats, by_member: list[_Candidates], reaches: Floats, coverage: float
) -> Floats:
    """Return a row for each patch, with 1 for each point that is in it and 0 for the others.

    Points with the same best station of each member are a group. The largest groups are the
    patches. Every other point joins the one whose stand-ins miss it least, or else the nearest.
    """
    group = np.zeros(points.shape[1], dtype=np.intp)
    for each in by_member:
        # The remainder keeps the codes of many operators from overflowing.
        group = (group * (len(each.hosts) + 1) + each.best) % 2**48
    group = np.unique(group, return_inverse=True)[1]
    sizes = np.bincount(group)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_PATCHES]
    largest = largest[sizes[largest] >= min(_LEAST_PATCH * len(group), sizes.max() / 2)]
    cores = (group == largest[:, None]).astype(float)  # by patch and point
    counts = sizes[largest, None]
    stand_ins = (cores @ reaches.T >= coverage * counts).astype(float)  # by patch and host
    missed = stand_ins @ (1 - reaches) / stand_ins.sum(axis=1, keepdims=True).clip(1)
    centres = cores @ points.T / counts
    apart = np.hypot(*(centres.T[:, :, None] - points[:, None, :]))
    score = missed + _DISTANCE_WEIGHT * apart / (apart.max() + 1) - _CORE_BONUS * cores
    choice = score.argmin(axis=0)
    inside: Floats = (choice == np.arange(len(largest))[:, None]).astype(float)
    return inside
