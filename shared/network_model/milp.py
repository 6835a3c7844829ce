"""An area's MILP: the level of each station, and which stand-ins carry those that sleep.

The model is in docs/researchers/networks.md. `presolve` first settles what needs no solver, and
splits the rest into independent parts. Each part is solved in this form, whose objective is the
change in cost from every station running at its own level, the cheapest with no guests:

    s_i in {0, 1}   station i sleeps
    z_k >= 0        the part of its patch that link k carries
    x_e in {0, 1}   a host runs at its further level e
    g_e >= 0        the guest load that it carries at that level

    minimise  sum_k cost_k z_k - sum_i saves_i s_i + sum_e (idle_e x_e + rate_e g_e)

    (cover)   the z of a patch sum to its station's s
    and for each host j, whose guest load is G_j = sum over its links of carried_k z_k:
    (run)     z_k + s_j <= 1                                  for each of its links
    (choose)  s_j + sum_e x_e <= 1
    (level)   g_e <= room_e x_e                               for each of its further levels
    (room)    0 <= G_j - sum_e g_e <= room_j (1 - s_j - sum_e x_e)

`_Given` holds the figures by link and by station, and `_Level` those with the index e. The cheapest
link of a patch has no column: its z is its station's s less the others, so the simplex method
starts near the answer. Every z is therefore kept as a signed sum of columns, in `_Milp._parts`.

Two kinds of cut, which no whole solution breaks, shorten the search. See `_limit_guest` and
`_keep_apart`. A station with one cell has no further level, and so no x, g, (choose) or (level).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shared.errors import SolverError
from shared.game.coalitions import Coalition
from shared.highs import Highs, Program
from shared.network_model.area import SLACK, Area, AreaPlan
from shared.network_model.levels import Flags, Floats, Ints, LevelCosts, SlotInputs, at_levels
from shared.network_model.presolve import Reduced, parts_of, reduce

NUDGE = 1e-8  # what a switch weighs beside an ordinary cost; all of them stay far below epsilon
_MAX_RELAXATIONS = 3000  # before HiGHS's own MIP solver takes over
_AREAS_KEPT = 2048

_Terms = dict[int, float]


def best_plan(
    highs: Highs, area: Area, coalition: Coalition, inputs: SlotInputs, slept: Flags | None = None
) -> AreaPlan:
    """Return a plan of least cost. Given which stations `slept` before, it switches the fewest."""
    members, links = covering_links(area, coalition & area.present)
    costs = area.hardware.costs(inputs)
    levels = costs.cheapest()
    links = links[inputs.may_sleep[area.home[links]] & inputs.may_host[area.host[links]]]
    if not len(links):
        return area.plan(levels)
    unit = area.unit(inputs, members)
    saves = at_levels(costs.idle, levels) - inputs.prices * area.hardware.asleep_kw
    carried = inputs.loads[area.home] * area.weight
    reduced = reduce(area, links, carried, saves + NUDGE * unit, costs, levels)
    if not len(reduced.links):
        return area.plan(levels)
    if slept is not None:
        saves += NUDGE * unit * np.where(slept, 1, -1)
    parts = solve_reduced(highs, area, reduced, carried, saves, costs, levels, unit)
    return area.plan(levels, list(parts), list(parts.values()))


def solve_reduced(
    highs: Highs,
    area: Area,
    reduced: Reduced,
    carried: Floats,
    saves: Floats,
    costs: LevelCosts,
    levels: Ints,
    unit: float,
) -> dict[int, float]:
    """Solve what `reduce` left, and return the z of each link in use, in the order of the links.

    `levels` holds each station's own level, and is changed in place to its level in the solution.
    """
    given = _Given(area, reduced, carried, saves, costs, levels)
    parts: dict[int, float] = {}
    for own_links in parts_of(area, reduced):
        milp = _Milp(given, own_links)
        try:
            values = highs.minimise(milp, np.array(milp.objective), unit)
        except SolverError as error:
            cause = str(error).partition(";")[0]
            remedy = f"set area_size below {len(area)} to cut the network finer"
            raise SolverError(f"{area.label}, of {len(area)} stations: {cause}; {remedy}") from None
        for station, level in milp.levels(values).items():
            levels[station] = level
        parts |= milp.parts(values)
    return dict(sorted(parts.items()))


@lru_cache(_AREAS_KEPT)
def covering_links(area: Area, coalition: Coalition) -> tuple[Flags, Ints]:
    """Flag the members, and list the links among them of the stations that those can cover."""
    members = area.members(coalition)
    links = members[area.home] & members[area.host]
    bare = np.bincount(area.patch, links, len(area.patch_home)) == 0
    covered = np.bincount(area.patch_home, bare, len(area)) == 0
    return members, np.flatnonzero(links & covered[area.home])


class _Level(NamedTuple):
    """A further level of a host. Its costs are what it adds to those of the host's own level."""

    number: int
    idle: float
    rate: float  # for each unit of guest load
    room: float


class _Given:
    """One slot's figures as lists, from which single figures are read faster than from arrays."""

    def __init__(
        self,
        area: Area,
        reduced: Reduced,
        carried: Floats,
        saves: Floats,
        costs: LevelCosts,
        own: Ints,
    ) -> None:
        idle, rate, room = (at_levels(each, own) for each in costs)
        # By link:
        self.patch: list[int] = area.patch.tolist()
        self.home: list[int] = area.home.tolist()
        self.host: list[int] = area.host.tolist()
        self.carried: list[float] = carried.tolist()
        self.cost: list[float] = (carried * rate[area.host]).tolist()
        # By station. Room beyond the load that can arrive would only weaken the relaxation.
        self.saves: list[float] = saves.tolist()
        self.room: list[float] = np.minimum(room, reduced.reach).tolist()
        self.may_fill: list[bool] = (reduced.reach > room).tolist()
        self.further: dict[int, list[_Level]] = {}
        for j, m in np.argwhere(reduced.further).tolist():
            dearer = costs.idle[j, m] - idle[j], costs.per_guest_load[j, m] - rate[j]
            level = _Level(m + 1, *dearer, min(costs.room[j, m], reduced.reach[j]))
            self.further.setdefault(j, []).append(level)


class _Milp(Program):
    """The program of one independent part of an area, given by its links."""

    def __init__(self, given: _Given, links: list[int]) -> None:
        super().__init__()
        self.is_packing, self.max_relaxations = True, _MAX_RELAXATIONS
        self.objective: list[float] = []
        self._given = given
        homes = dict.fromkeys(given.home[link] for link in links)
        self._sleeps = {i: self._add_binary(-given.saves[i]) for i in homes}  # the columns s
        self._levels: dict[int, tuple[int, int]] = {}  # by column x: the station and its level
        self._parts: dict[int, _Terms] = {}  # by link: its z
        self._apart: set[tuple[int, int]] = set()  # columns s that a row keeps from both being 1
        for own in _grouped(links, given.patch).values():
            self._cover(own)
        for host, own in _grouped(links, given.host).items():
            self._require_running(host, own)
            if given.may_fill[host] or host in given.further:
                self._limit_load(host, own)

    def levels(self, values: list[float]) -> dict[int, int]:
        """Return the level of each station that leaves its own level in this solution."""
        further = dict(each for column, each in self._levels.items() if values[column] > 0.5)
        return further | {i: 0 for i, column in self._sleeps.items() if values[column] > 0.5}

    def parts(self, values: list[float]) -> dict[int, float]:
        """Return the z of each link that this solution uses."""
        found = {}
        for link, terms in self._parts.items():
            if values[self._sleeps[self._given.home[link]]] > 0.5:
                part = round(sum(values[column] * sign for column, sign in terms.items()), 12)
                if part > SLACK / 10:
                    found[link] = min(1.0, part)  # most share that one float, which saves memory
        return found

    def _add_column(self, upper: float, cost: float) -> int:
        self.objective.append(cost)
        return self.column(upper)

    def _add_binary(self, cost: float) -> int:
        self.whole.append(column := self._add_column(1, cost))
        return column

    def _cover(self, links: list[int]) -> None:
        """Add the columns and the (cover) row of the patch that has these links."""
        given = self._given
        cheapest = min(links, key=given.cost.__getitem__)
        sleeps, cost = self._sleeps[given.home[cheapest]], given.cost[cheapest]
        self.objective[sleeps] += cost
        rest = self._parts[cheapest] = {sleeps: 1.0}
        if len(links) > 1:
            for link in links:
                if link != cheapest:
                    column = self._add_column(1, given.cost[link] - cost)
                    self._parts[link], rest[column] = {column: 1.0}, -1.0
            self.row(rest, lower=0)
        elif (host := self._sleeps.get(given.host[cheapest])) is not None:
            self._exclude(sleeps, host)

    def _exclude(self, one: int, other: int) -> None:
        """Keep a station and its only stand-in from both sleeping, in place of their (run) rows."""
        if (one, other) not in self._apart:
            self._apart |= {(one, other), (other, one)}
            self.row({one: 1, other: 1}, upper=1)

    def _require_running(self, host: int, links: list[int]) -> None:
        if (sleeps := self._sleeps.get(host)) is not None:
            for link in links:
                if (self._sleeps[self._given.home[link]], sleeps) not in self._apart:
                    self.row(self._parts[link] | {sleeps: 1}, upper=1)

    def _limit_load(self, host: int, links: list[int]) -> None:
        """Add a host's further levels, its (choose), (level) and (room) rows, and its cuts."""
        given, room = self._given, self._given.room[host]
        asleep = {self._sleeps[host]: 1.0} if host in self._sleeps else {}
        at_own_level = self._load_of(links)  # G, less each g
        rooms: _Terms = {}  # by column x
        for level in given.further.get(host, ()):
            runs, guests = self._add_binary(level.idle), self._add_column(level.room, level.rate)
            self._levels[runs], rooms[runs] = (host, level.number), level.room
            at_own_level[guests] = -1
            self.row({guests: 1, runs: -level.room}, upper=0)
        if len(elsewhere := [*asleep, *rooms]) > 1:
            self.row(dict.fromkeys(elsewhere, 1), upper=1)
        if rooms:
            self.row(at_own_level, lower=0)
        self.row(at_own_level | dict.fromkeys(elsewhere, room), upper=room)

        roomier = {column: each for column, each in rooms.items() if each > room}
        bound_to_host = {
            self._sleeps[guest]: self._limit_guest(guest, own, room, roomier)
            for guest, own in _grouped(links, given.home).items()
        }
        self._keep_apart(bound_to_host, max(roomier.values(), default=room), asleep)

    def _limit_guest(self, guest: int, links: list[int], room: float, roomier: _Terms) -> float:
        """Hold one guest's load on a host within the room, in proportion to the guest's sleep.

        Without this cut, a guest that is too large would sleep by the fraction that fits. Returns
        the load of its patches that have no other stand-in.
        """
        carried, sleeps = self._given.carried, self._sleeps[guest]
        room += SLACK  # so that a cut never refuses what the (room) row takes within its tolerance
        if (whole := sum(carried[link] for link in links)) > room:
            terms = self._load_of(links)
            terms[sleeps] = terms.get(sleeps, 0) - room
            self.row(
                terms | {x: min(0, room - min(whole, each + SLACK)) for x, each in roomier.items()},
                upper=0,
            )
        bound = sum(carried[link] for link in links if self._parts[link] == {sleeps: 1})
        if roomier and bound > room:
            self.row({sleeps: 1} | dict.fromkeys(roomier, -1), upper=0)
        return bound

    def _keep_apart(self, bound_to_host: _Terms, room: float, asleep: _Terms) -> None:
        """Let only one sleep of a host and those of its guests of which no two fit together."""
        guests = sorted(bound_to_host, key=bound_to_host.__getitem__, reverse=True)
        loads = [bound_to_host[guest] for guest in guests]
        count = 1
        while (
            count < len(loads)
            and loads[count] > 0
            and loads[count - 1] + loads[count] > room + SLACK
        ):
            count += 1
        if count > 1:
            self.row(dict.fromkeys(guests[:count], 1.0) | asleep, upper=1)

    def _load_of(self, links: list[int]) -> _Terms:
        """Return the load that these links carry, as a sum of columns."""
        load: _Terms = {}
        for link in links:
            for column, sign in self._parts[link].items():
                load[column] = load.get(column, 0) + sign * self._given.carried[link]
        return load


def _grouped(links: list[int], key_of: list[int]) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for link in links:
        groups.setdefault(key_of[link], []).append(link)
    return groups
