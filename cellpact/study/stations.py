"""What each station of a network does, slot by slot, in the most valuable stable partition."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cellpact.study.slots import Outcome
from cellpact.study.solution import Row
from shared.network_model.area import Flags, Floats, Ints
from shared.network_model.costs import NetworkSolver
from shared.timeline import Timeline


class State(NamedTuple):
    """One slot, by station."""

    asleep: Flags
    own_load: Floats  # whoever carries it
    guest_load: Floats


class Carried(NamedTuple):
    """One slot, by pair of a sleeping station and a host, in order."""

    homes: Ints
    hosts: Ints
    shares: Floats  # of the home's traffic


class Stations:
    """Slots are worked out one at a time, so a long period takes no more memory."""

    def __init__(self, timeline: Timeline, outcomes: Sequence[Outcome]) -> None:
        assert timeline.network
        self.network = timeline.network
        self._timeline, self._outcomes = timeline, outcomes
        self._model = NetworkSolver(self.network)

    def state(self, slot: int) -> State:
        operators: Any = self._timeline.at(slot)
        loads, plans = self._model.figures(operators).loads, self._outcomes[slot].shown_plans
        return State(self._model.asleep(plans), loads, self._model.guest_loads(plans, loads))

    def carried(self, slot: int) -> Carried:
        size = len(self.network.stations)
        pairs, shares = [np.zeros(0, dtype=np.intp)], [np.zeros(0)]
        for area, plan in self._model.by_area(self._outcomes[slot].shown_plans):
            links = np.array(plan.links, dtype=np.intp)
            pairs.append(area.stations[area.home[links]] * size + area.stations[area.host[links]])
            shares.append(area.patch_share[area.patch[links]] * plan.parts)
        distinct, places = np.unique(np.concatenate(pairs), return_inverse=True)
        summed = np.bincount(places, np.concatenate(shares)).astype(float)
        return Carried(distinct // size, distinct % size, summed)

    @cached_property
    def summary(self) -> list[Row]:
        """A row for each station. The period repeats, so its last slot leads into its first."""
        clock, model = self._timeline.clock, self._model
        slept, hosted, switches, kwh, kwh_all_on, own_peak, peak, host_peak = np.zeros(
            (8, len(self.network.stations))
        )
        before = self.state(clock.slots - 1).asleep
        for slot in range(clock.slots):
            (asleep, own, guests), hours = self.state(slot), clock.length(slot)
            load, hosts = ~asleep * own + guests, self.carried(slot).hosts
            slept += hours * asleep
            hosted[hosts] += hours  # once each, however many it carries
            switches += asleep != before
            kwh += hours * np.where(asleep, model.sleep_kw, model.static_kw + model.load_kw * load)
            kwh_all_on += hours * (model.static_kw + model.load_kw * own)
            own_peak, peak, before = np.maximum(own_peak, own), np.maximum(peak, load), asleep
            host_peak[hosts] = np.maximum(host_peak, load)[hosts]
        columns: dict[str, Any] = {
            "asleep_percent": 100 * slept / clock.period_hours,
            "switches_per_day": 24 * switches / clock.period_hours,
            "host_percent": 100 * hosted / clock.period_hours,
            "peak_own_load": own_peak,
            "peak_load": peak,
            "peak_load_as_host": np.where(hosted > 0, host_peak, np.full(len(hosted), None)),
            "max_load": np.array([each.max_load for each in self.network.stations]),
            "kwh": kwh,
            "kwh_all_on": kwh_all_on,
        }
        rows = zip(*(each.tolist() for each in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def spells(self) -> Iterator[tuple[int, range]]:
        """Each station's unbroken runs of slots asleep."""
        on = np.array([each.shown_on for each in self._outcomes], dtype=np.int8)
        for station, row in enumerate(on.T):
            edges = np.flatnonzero(np.diff(row, prepend=1, append=1))
            for first, end in edges.reshape(-1, 2).tolist():
                yield station, range(first, end)

    def host_rows(self) -> Iterator[Row]:
        """One row for each slot and each station that carries another in it."""
        for slot in range(self._timeline.clock.slots):
            state, carried = self.state(slot), self.carried(slot)
            guests: dict[int, list[str]] = {}
            for home, host in zip(carried.homes.tolist(), carried.hosts.tolist(), strict=True):
                guests.setdefault(host, []).append(self.network.label(home))
            for host in sorted(guests):
                yield {
                    "hour": self._timeline.clock.start(slot),
                    **self.named(host),
                    "own_load": float(state.own_load[host]),
                    "load": float(state.own_load[host] + state.guest_load[host]),
                    "max_load": self.network.stations[host].max_load,
                    "carries": "; ".join(guests[host]),
                }

    def named(self, station: int) -> Row:
        each = self.network.stations[station]
        return {"operator": self.network.operators[each.operator], "station": each.name}
