"""Sampling each station's footprint, and gathering the points into patches with their stand-ins."""

from collections.abc import Sequence

import numpy as np

from scenarios.radio.field import Field, Ints, Stations, snapped
from scenarios.radio.propagation import NEAREST_M, Floats, Radio, spectral_efficiency
from shared.network_model.network import Patch, StandIn

_RAYS = np.exp(2j * np.pi * np.arange(24) / 24)
_RINGS = 28
_SAMPLES = 300  # about this many points in a footprint
_MOST_PATCHES = 6
_LEAST_PATCH = 0.05  # of the footprint; a smaller group of points joins another
_MOST_FACTOR = 1000.0
_DIGITS = 4


def derive_patches(
    positions: Sequence[tuple[float, float]],
    operators: Sequence[int],
    radios: Sequence[Radio],
    part: slice = slice(None),
) -> list[tuple[Patch, ...]]:
    """The patches of each station in that part. Positions are longitude and latitude."""
    stations = Stations(np.array(positions, dtype=float), np.array(operators), radios)
    homes = range(len(positions))[part]
    return [_patches(Field(stations, home), stations.bandwidth_mhz) for home in homes]


def _patches(field: Field, bandwidth_mhz: Floats) -> tuple[Patch, ...]:
    points, home_sinr, radius_m = _footprint(field)
    by_operator = field.stand_in_sinr(points, radius_m) if len(home_sinr) else []
    if not by_operator:
        return ()
    hosts, sinr = (np.concatenate(each) for each in zip(*by_operator, strict=True))
    reaches = (sinr >= field.min_sinr).astype(float)
    inside = _gather(points, by_operator, reaches, field)

    # A point's load goes with one over its rate. One that is out of reach counts at the worst rate.
    home_load = inside @ (1 / (field.radio.bandwidth_mhz * spectral_efficiency(home_sinr)))
    rates = bandwidth_mhz[hosts, None] * spectral_efficiency(sinr.clip(field.min_sinr))
    factors = (inside @ (1 / rates).T / home_load[:, None]).clip(10**-_DIGITS, _MOST_FACTOR)
    able = inside @ reaches.T >= field.radio.coverage * inside.sum(axis=1)[:, None]
    if not able.any(axis=1).all():
        return ()
    shares = (home_load / home_load.sum()).round(_DIGITS + 2).tolist()
    shares[0] = round(1 - sum(shares[1:]), _DIGITS + 2)
    return tuple(
        Patch(share, tuple(sorted(map(StandIn, hosts[can].tolist(), each[can].tolist()))))
        for share, can, each in zip(shares, able, factors.round(_DIGITS), strict=True)
    )


def _footprint(field: Field) -> tuple[Floats, Floats, float]:
    """An even grid of the points that the home station serves, its SINR there, and their radius."""
    rings = np.geomspace(NEAREST_M / 2, max(field.range_m, NEAREST_M), _RINGS)
    probes = (rings[:, None] * _RAYS).ravel()
    served = field.home_sinr(snapped(np.stack([probes.real, probes.imag])), 0) >= field.min_sinr
    # One ring further, and as much again to the sides, since the edge lies between the probes.
    reached = np.append(probes[served] * rings[1] / rings[0], [0])
    margin = 0.1 * np.abs(reached).max() + NEAREST_M
    (west, east), (south, north) = (
        (each.min() - margin, each.max() + margin) for each in (reached.real, reached.imag)
    )
    radius_m, filled = float(np.abs(reached).max()), 0.4
    for _ in range(2):  # again, and finer, if the footprint fills little of its box
        step = np.sqrt((east - west) * (north - south) * filled / _SAMPLES)
        lines = np.arange(west, east - 1e-3, step), np.arange(south, north - 1e-3, step)
        points = snapped(np.stack(np.meshgrid(*lines)).reshape(2, -1) + step / 2)
        sinr = field.home_sinr(points, radius_m)
        served = sinr >= field.min_sinr
        if served.sum() >= _SAMPLES / 2:
            break
        filled = max(float(served.mean()), 0.02)
    return points[:, served], sinr[served], radius_m


def _gather(
    points: Floats, by_operator: list[tuple[Ints, Floats]], reaches: Floats, field: Field
) -> Floats:
    """Which points are in each patch, as rows of 0 and 1.

    Points with the same best station of each operator are a group. The largest groups are the
    patches. Every other point joins the one whose stand-ins miss it least, or else the nearest.
    """
    group = np.zeros(points.shape[1], dtype=np.intp)
    for _, sinr in by_operator:
        best = np.where(sinr.max(axis=0) >= field.min_sinr, sinr.argmax(axis=0) + 1, 0)
        group = (group * (len(sinr) + 1) + best) % 2**48  # many operators must not overflow it
    group = np.unique(group, return_inverse=True)[1]
    sizes = np.bincount(group)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_PATCHES]
    largest = largest[sizes[largest] >= min(_LEAST_PATCH * len(group), sizes.max() / 2)]
    cores = (group == largest[:, None]).astype(float)
    counts = sizes[largest, None]
    stand_ins = (cores @ reaches.T >= field.radio.coverage * counts).astype(float)
    missed = stand_ins @ (1 - reaches) / stand_ins.sum(axis=1, keepdims=True).clip(1)
    centres = cores @ points.T / counts
    apart = np.hypot(*(centres.T[:, :, None] - points[:, None, :]))
    choice = (missed + 0.01 * apart / (apart.max() + 1) - 2 * cores).argmin(axis=0)
    inside: Floats = (choice == np.arange(len(largest))[:, None]).astype(float)
    return inside
