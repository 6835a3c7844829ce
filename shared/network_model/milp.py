"""An area's MILP: which stations sleep, and which stand-ins carry their patches.

The model is in docs/researchers/networks.md. It is solved here in a smaller form with the same
optimum, as the saving against every station on:

    s_i in {0, 1}   station i sleeps (the model's 1 - b_i)
    z_k >= 0        the part of its patch that link k carries

    maximise  sum_i saves_i * s_i - sum_k costs_k * z_k
    (cover)   the z of a patch sum to its station's s
    (run)     z_k + s_j <= 1, for the host j of link k
    (room)    sum over the links k into j of carried_k * z_k + room_j * s_j <= room_j

| Symbol | Array | Indexed by |
|---|---|---|
| saves_i, room_j | `saves`, `room` | station of the area |
| carried_k, costs_k | `carried`, `costs` | link of the area |
| a link's patch, home and host | `area.patch`, `area.home`, `area.host` | link of the area |
| s_i | the first columns, in the order of `_Shape.sleepers` | column |
| z_k | a signed sum of columns: `_Shape.by_link` | link, in the order of `_Shape.links` |

Three things make it smaller. Only a station that can sleep, and could gain by it, gets a column.
The lightest link of each patch has no column, and carries what the others leave, so (cover) only
says that this rest is not negative. A host that cannot fill up has no (room) row.
"""

from functools import lru_cache

import numpy as np

from shared.errors import SolverError
from shared.game.coalitions import Coalition
from shared.highs import INFINITY, Highs, Program
from shared.network_model.area import SLACK, Area, AreaPlan, Flags, Floats, Ints, SlotInputs

NUDGE = 1e-8  # what a switch weighs beside an ordinary cost; all of them stay far below epsilon
_MAX_RELAXATIONS = 3000  # before HiGHS's own MIP solver takes over
_SHAPES_KEPT = 2048

_Parts = dict[int, dict[int, int]]
"""By link, the columns whose sum is its z, each with its sign."""


class _Shape:
    """The MILP's columns, and the rows whose coefficients no slot changes.

    With every column at 0, each patch lies on its lightest link, so the simplex method starts near
    the answer.
    """

    def __init__(self, area: Area, sleepers: Ints, links: Ints) -> None:
        self.sleepers, self.links = sleepers, links
        self._hosts = area.host[links]
        self.program = Program()
        self._sleep_column = {i: self.program.column(1) for i in sleepers.tolist()}
        links_by_patch: dict[int, list[int]] = {}  # the lightest first
        patches = area.patch[links].tolist()
        for link in np.argsort(area.weight[links], kind="stable").tolist():
            links_by_patch.setdefault(patches[link], []).append(link)
        parts = self._add_cover_rows(area, links_by_patch)
        self._add_run_rows(area, links_by_patch, parts)

        # These three arrays are the sparse matrix that turns columns into each link's z.
        entries = [(link, *entry) for link, part in parts.items() for entry in part.items()]
        self._link, self._column, self._sign = np.array(entries).T
        # The (room) rows have a term for each of those entries, and one for each host's own sleep.
        # Entries with the same host and column add up to one term, which `_term_of` names.
        width = len(self.program.upper)
        guests = self._hosts[self._link] * width + self._column
        keys = np.append(guests, sleepers * width + range(len(sleepers)))
        terms, self._term_of = np.unique(keys, return_inverse=True)
        self._term_host, self._term_column = np.divmod(terms, width)

    def _add_cover_rows(self, area: Area, links_by_patch: dict[int, list[int]]) -> _Parts:
        """Add a column for each link but the lightest of its patch, and return each link's z."""
        parts: _Parts = {}
        for patch, (lightest, *others) in links_by_patch.items():
            columns = {link: self.program.column(1) for link in others}
            parts |= {link: {column: 1} for link, column in columns.items()}
            home = self._sleep_column[area.patch_home[patch]]
            parts[lightest] = {home: 1} | dict.fromkeys(columns.values(), -1)
            if others:
                self.program.row(parts[lightest], lower=0)
        return parts

    def _add_run_rows(
        self, area: Area, links_by_patch: dict[int, list[int]], parts: _Parts
    ) -> None:
        """A station and the only stand-in of one of its patches cannot both sleep.

        One row for such a pair implies the (run) rows of all the links between them.
        """
        sleeps, homes, hosts = (
            self._sleep_column,
            area.home[self.links].tolist(),
            self._hosts.tolist(),
        )
        only_links = (links[0] for links in links_by_patch.values() if len(links) == 1)
        exclusive = {_pair(homes[k], hosts[k]) for k in only_links if hosts[k] in sleeps}
        for pair in sorted(exclusive):
            self.program.row({sleeps[i]: 1 for i in pair}, upper=1)
        for link, part in parts.items():
            if hosts[link] in sleeps and _pair(homes[link], hosts[link]) not in exclusive:
                self.program.row(part | {sleeps[hosts[link]]: 1}, upper=1)

    def by_column(self, by_link: Floats) -> Floats:
        """Turn a coefficient for each link's z into one for each column."""
        return np.bincount(self._column, self._sign * by_link[self._link]).astype(float)

    def by_link(self, by_column: Floats) -> Floats:
        """Turn the columns' values into each link's z."""
        return np.bincount(self._link, self._sign * by_column[self._column]).astype(float)

    def with_loads(self, carried: Floats, room: Floats) -> Program:
        """Return the whole program for one slot: the fixed rows, and then the (room) rows."""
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


def _pair(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)


@lru_cache(_SHAPES_KEPT)
def _shape(area: Area, sleepers: bytes, links: bytes) -> _Shape:
    return _Shape(area, *(np.flatnonzero(np.frombuffer(each, bool)) for each in (sleepers, links)))


@lru_cache(_SHAPES_KEPT)
def _covered(area: Area, coalition: Coalition) -> tuple[Flags, Flags, Flags]:
    """Flag the members, the links among them, and the stations that those links can cover."""
    members = area.members(coalition)
    links = members[area.home] & members[area.host]
    bare = np.bincount(area.patch, links, len(area.patch_home)) == 0
    has_patches = np.bincount(area.patch_home, minlength=len(area)) > 0
    return members, links, has_patches & (np.bincount(area.patch_home, bare, len(area)) == 0)


def best_plan(
    highs: Highs, area: Area, coalition: Coalition, figures: SlotInputs, slept: Flags | None = None
) -> AreaPlan:
    """Return a plan of least cost. Given which stations `slept` before, it switches the fewest."""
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
        # Most parts are 1, and sharing that one float saves much memory over a long study.
        tuple([1.0 if part == 1 else part for part in parts[used].tolist()]),
    )


def _could_gain(
    area: Area, links: Flags, carried: Floats, room: Floats, costs: Floats, saves: Floats
) -> Flags:
    """Flag the stations whose sleep would fit and pay, if each had its stand-ins to itself."""
    patches = len(area.patch_home)
    fits = np.divide(room[area.host], carried, out=np.ones(len(carried)), where=carried > 0)
    too_big = np.bincount(area.patch, fits * links, patches) < 1 - SLACK
    cheapest = np.full(patches, np.inf)
    np.minimum.at(cheapest, area.patch[links], costs[links])
    cheapest[too_big] = np.inf
    return np.bincount(area.patch_home, cheapest, len(area)) <= saves
