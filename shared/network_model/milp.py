"""An area's MILP: which stations sleep, and which stand-ins carry their patches.

It is smaller than the model as written, and has the same optimum. Only a station that can sleep,
and could gain by it, gets a column. One stand-in of each patch needs no column of its own. A
station that cannot fill up needs no row for its load.
"""

from functools import lru_cache

import numpy as np

from shared.errors import SolverError
from shared.game.coalitions import Coalition
from shared.highs import INFINITY, Highs, Program
from shared.network_model.area import SLACK, Area, AreaPlan, Flags, Floats, Ints, SlotInputs

NUDGE = 1e-8  # what a switch weighs beside an ordinary cost; all of them stay far below epsilon
_MAX_RELAXATIONS = 3000
_SHAPES_KEPT = 2048


class _Shape:
    """The columns, and the rows whose figures no slot changes.

    The part of its patch that a link carries is a sum of columns, each with a sign. A patch's
    lightest link carries whatever the others leave, so the simplex method starts near the answer.
    """

    def __init__(self, area: Area, sleepers: Ints, links: Ints) -> None:
        self.sleepers, self.links = sleepers, links
        self.program = program = Program()
        sleeps = {i: program.column(1) for i in sleepers.tolist()}
        hosts, patches = area.host[links].tolist(), area.patch[links].tolist()
        by_patch: dict[int, list[int]] = {}
        for link in np.argsort(area.weight[links], kind="stable").tolist():
            by_patch.setdefault(patches[link], []).append(link)
        parts: dict[int, dict[int, int]] = {}
        for patch, (lightest, *others) in by_patch.items():
            columns = {link: program.column(1) for link in others}
            parts |= {link: {column: 1} for link, column in columns.items()}
            home = sleeps[area.patch_home[patch]]
            parts[lightest] = {home: 1} | dict.fromkeys(columns.values(), -1)
            if others:
                program.row(parts[lightest], lower=0)
        # A stand-in must run. Where it is a patch's only one, that row covers its home's others.
        homes = area.home[links].tolist()
        needed = {(homes[link], hosts[link]) for link, *others in by_patch.values() if not others}
        rivals = {(min(pair), max(pair)) for pair in needed if pair[1] in sleeps}
        for pair in sorted(rivals):
            program.row({sleeps[i]: 1 for i in pair}, upper=1)
        for link, part in parts.items():
            home, host = homes[link], hosts[link]
            if host in sleeps and (min(home, host), max(home, host)) not in rivals:
                program.row(part | {sleeps[host]: 1}, upper=1)

        entries = [(link, *entry) for link, part in parts.items() for entry in part.items()]
        self._link, self._column, self._sign = np.array(entries).T
        self._hosts = area.host[links]
        # A row for load says: all that a host carries + its room * its own sleep <= its room.
        width = len(program.upper)
        guests = self._hosts[self._link] * width + self._column
        keys = np.append(guests, sleepers * width + range(len(sleepers)))
        terms, self._term_of = np.unique(keys, return_inverse=True)
        self._term_host, self._term_column = np.divmod(terms, width)

    def by_column(self, by_link: Floats) -> Floats:
        return np.bincount(self._column, self._sign * by_link[self._link]).astype(float)

    def by_link(self, by_column: Floats) -> Floats:
        return np.bincount(self._link, self._sign * by_column[self._column]).astype(float)

    def with_loads(self, carried: Floats, room: Floats) -> Program:
        """`carried` is what each link would put on its host."""
        may_fill = np.bincount(self._hosts, carried, len(room)) > room
        kept, hosts = may_fill[self._term_host], np.flatnonzero(may_fill)
        entries = np.append(self._sign * carried[self._link], room[self.sleepers])
        coefficients = np.bincount(self._term_of, entries)
        fixed, program = self.program, Program()
        program.upper, program.whole = fixed.upper, list(range(len(self.sleepers)))
        program.row_lower = fixed.row_lower + [-INFINITY] * len(hosts)
        program.row_upper = fixed.row_upper + room[hosts].tolist()
        starts = len(fixed.columns) + np.searchsorted(self._term_host[kept], hosts)
        program.starts = fixed.starts + starts.tolist()
        program.columns = fixed.columns + self._term_column[kept].tolist()
        program.coefficients = fixed.coefficients + coefficients[kept].tolist()
        program.is_packing, program.max_relaxations = True, _MAX_RELAXATIONS
        return program


@lru_cache(_SHAPES_KEPT)
def _shape(area: Area, sleepers: bytes, links: bytes) -> _Shape:
    return _Shape(area, *(np.flatnonzero(np.frombuffer(each, bool)) for each in (sleepers, links)))


@lru_cache(_SHAPES_KEPT)
def _covered(area: Area, coalition: Coalition) -> tuple[Flags, Flags, Flags]:
    """The members, the links among them, and the stations whose every patch has such a link."""
    members = area.members(coalition)
    links = members[area.home] & members[area.host]
    bare = np.bincount(area.patch, links, len(area.patch_home)) == 0
    has_patches = np.bincount(area.patch_home, minlength=len(area)) > 0
    return members, links, has_patches & (np.bincount(area.patch_home, bare, len(area)) == 0)


def best_plan(
    highs: Highs, area: Area, coalition: Coalition, figures: SlotInputs, slept: Flags | None = None
) -> AreaPlan:
    """A plan of least cost. Given which stations `slept` before, it switches the fewest."""
    members, links, sleepers = _covered(area, coalition & area.present)
    sleepers = sleepers & figures.may_sleep
    if not sleepers.any():
        return AreaPlan(area.number, (), (), ())
    room, saves = area.room(figures.loads), area.sleep_saves(figures)
    carried = figures.loads[area.home] * area.weight
    costs = carried * (figures.prices * area.load_kw)[area.host]
    links = links & ((room[area.host] > 0) | (carried == 0))
    unit = area.unit(figures, members)
    sleepers &= _could_gain(area, links, carried, room, costs, saves + NUDGE * unit)
    if not sleepers.any():
        return AreaPlan(area.number, (), (), ())

    shape = _shape(area, sleepers.tobytes(), (links & sleepers[area.home]).tobytes())
    program = shape.with_loads(carried[shape.links], room)
    objective = shape.by_column(costs[shape.links])
    if slept is not None:
        saves += NUDGE * unit * np.where(slept, 1, -1)
    objective[: len(shape.sleepers)] -= saves[shape.sleepers]
    try:
        values = np.array(highs.minimise(program, objective, unit))
    except SolverError as error:
        cause = str(error).partition(";")[0]
        remedy = f"set area_size below {len(area)} to cut the network finer"
        raise SolverError(f"{area.label}, of {len(area)} stations: {cause}; {remedy}") from None
    asleep = shape.sleepers[values[: len(shape.sleepers)] > 0.5]
    parts = shape.by_link(values).clip(0, 1).round(12)
    used = parts > SLACK / 10
    return AreaPlan(
        area.number,
        tuple(asleep.tolist()),
        tuple(shape.links[used].tolist()),
        tuple([1.0 if part == 1 else part for part in parts[used].tolist()]),  # one object for all
    )


def _could_gain(
    area: Area, links: Flags, carried: Floats, room: Floats, costs: Floats, saves: Floats
) -> Flags:
    """Whether each station's sleep would fit and pay, if it had its stand-ins all to itself."""
    patches = len(area.patch_home)
    fits = np.divide(room[area.host], carried, out=np.ones(len(carried)), where=carried > 0)
    too_big = np.bincount(area.patch, fits * links, patches) < 1 - SLACK
    cheapest = np.full(patches, np.inf)
    np.minimum.at(cheapest, area.patch[links], costs[links])
    cheapest[too_big] = np.inf
    return np.bincount(area.patch_home, cheapest, len(area)) <= saves
