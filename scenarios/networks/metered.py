"""Giving stations and cells the power figures of the file that `power` in [sites] names.

A row may be that of a cell, a sector or a site, and a cell takes the narrowest that covers it. A
sector's or a site's figures are split over its cells in proportion to their default figures.
"""

from collections.abc import Sequence
from typing import Any

from scenarios.networks.unit_names import names_by_rank
from scenarios.power import MeteredPower, Power, PowerFile, added
from scenarios.series.notes import Notes
from scenarios.sites import StationEntry
from scenarios.tables import normalised


def metered_keys(
    file: PowerFile,
    operator: Sequence[str],
    listed: list[StationEntry],
    defaults: list[dict[str, Any]],
    notes: Notes,
) -> list[dict[str, float]]:
    """Return the power keys of each cell in turn, which are empty if no row covers it.

    `operator` has every name of the operator, and `defaults` each cell's keys without the file. A
    station that lists no cells counts as one.
    """
    usual = [Power(*(keys.get(key, 0.0) for key in Power._fields)) for keys in defaults]
    found: list[dict[str, float]] = [{} for _ in defaults]
    scaled = 0
    for names_at_rank in zip(*names_by_rank(listed), strict=True):
        rows = file.match(operator, dict.fromkeys(n for names in names_at_rank for n in names))
        cells_of: dict[tuple[str, ...], list[int]] = {}
        for i, names in enumerate(names_at_rank):
            if metered := {normalised(name): name for name in names if name in rows}:
                cells_of.setdefault(tuple(metered.values()), []).append(i)
        for names, cells in cells_of.items():
            unit = added([rows[name] for name in names])
            for i, part in zip(cells, _split(unit, [usual[i] for i in cells]), strict=True):
                if not found[i]:
                    found[i] = part.completed(usual[i])._asdict()
                    scaled += None in part
                    if part.load_kw is None and "load_kw" not in defaults[i]:
                        del found[i]["load_kw"]  # so that it is reported as missing
    noun = "cells" if any(station.cells for station in listed) else "stations"
    count = sum(map(bool, found))
    notes.facts["power"] = f"{count:,} of {len(found):,} {noun} have figures in {notes.subject}"
    if 0 < count < len(found):
        notes.warn(
            f"{len(found) - count:,} of {len(found):,} {noun} are not in it, and keep"
            " the scenario's power figures"
        )
    if scaled:
        notes.warn(
            f"it lacks load_kw or sleep_kw for {scaled:,} {noun}, so the scenario's figure"
            " is scaled to their static_kw"
        )
    return found


def _split(unit: MeteredPower, cells: list[Power]) -> list[MeteredPower]:
    """Return each cell's part of a unit's figures.

    Sleep power is split as static power is, so that no cell draws more asleep than idle.
    """
    of_static = _shares([cell.static_kw for cell in cells])
    of_load = _shares([cell.load_kw for cell in cells])
    return [
        MeteredPower(
            unit.static_kw * static,
            None if unit.load_kw is None else unit.load_kw * load,
            None if unit.sleep_kw is None else unit.sleep_kw * static,
        )
        for static, load in zip(of_static, of_load, strict=True)
    ]


def _shares(weights: list[float]) -> list[float]:
    """Return shares in proportion to the weights, or equal shares if any weight is unknown."""
    if not all(weights):
        return [1 / len(weights)] * len(weights)
    total = sum(weights)
    return [weight / total for weight in weights]
