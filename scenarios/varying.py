"""A scenario with some of its figures or rules changed, as a sweep needs it.

A key such as `amber.sleep_kw` stands for one or more places among the scenario's keys, which are
its targets. A variant is made by writing each value to its targets in a copy of the scenario's
data, and loading that copy. Narrower keys are written last, so they win.

`moved_model` changes a figure relative to what each station or cell has, wherever that came from.
It works on the loaded network, and reads no file again.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from scenarios.build import build
from scenarios.lazy_network import LazyNetwork
from scenarios.radio import Run, Site
from scenarios.scenario import Scenario, reuse_patches
from scenarios.schema import Document
from scenarios.schema.document import parse_toml
from scenarios.schema.network_keys import StationKeys
from scenarios.schema.scenario_keys import OwnClass, PaperSpec
from scenarios.schema.site_keys import RadioSpec
from scenarios.schema.validation import validate, validate_section
from scenarios.series import Reader
from shared.errors import InputError
from shared.model import Model
from shared.network_model.network import Cell, Station

_RULES = ("step_hours", "payoff", "max_coalition_size", "agreed_price_per_kwh")
_TARIFFS = ("price_per_kwh", "carbon_kg_per_kwh")
_OF_CLASSES = ("rate_mbps", "revenue_per_hour", "share", "min_rate_share")
_OF_STATIONS = ("capacity_mbps", "static_kw", "per_user_kw", "sleep_kw")
_SCALES = ("peak", "mean", "full_scale")
_FORCED = "forced"
_ONE_STATION = 4  # a key this narrow needs its operator's name before it
# Setting one of these takes the others away.
_RIVALS = ({"load", "users"}, set(_SCALES))

_Path = tuple[str | int, ...]
"""A place among the scenario's keys. Under `_FORCED` stands an operator or a station instead."""
_Hardware = TypeVar("_Hardware", Site, Station)


class _Target(NamedTuple):
    """One place that a key sets."""

    key: str
    narrowness: int  # where two keys reach one figure, the narrower one wins
    path: _Path


class Variants:
    """Makes variants of one scenario. They share its files as read, and its derived patches."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._document = scenario, scenario._document
        self._reader = Reader(self._document.base)
        self._data = parse_toml(self._document.text)
        self._targets: dict[str, list[_Target]] = {}
        for target in _targets(scenario, self._data):
            self._targets.setdefault(target.key, []).append(target)

    @property
    def keys(self) -> list[str]:
        """Every key that can be changed, the widest first."""
        return sorted(self._targets, key=lambda key: self._targets[key][0].narrowness)

    def document(self, settings: Mapping[str, object]) -> Document:
        """Return the checked keys of the variant with these settings, without reading a file."""
        data = deepcopy(self._data)
        targets = (target for key in settings for target in self._targets[key])
        for key, _, path in sorted(targets, key=lambda target: target.narrowness):
            _put(data, path, settings[key])
        forced = {name: _checked(keys) for name, keys in data.pop(_FORCED, {}).items()}
        return replace(self._document, spec=validate(data), forced=forced)

    def scenario(self, settings: Mapping[str, object]) -> Scenario:
        """Return the variant with these settings. Raise `InputError` if a file has changed."""
        if not settings:
            return self._scenario
        variant = build(self.document(settings), self._reader)
        known = {each.sha256 for each in self._scenario.inputs}
        if changed := [each.path for each in variant.inputs if each.sha256 not in known]:
            raise InputError(f"{changed[0]} has changed; load the scenario again")
        reuse_patches(variant, self._scenario)
        return variant


def moved_model(scenario: Scenario, key: str, amount: float, run: Run | None = None) -> Model:
    """Return a network scenario's model, with one figure moved from its own value everywhere.

    For `static_kw`, the amount is the share of the figure to add. For `sleep_kw`, it is the share
    of the way up to `static_kw`, or if negative of the way down to 0. For `max_load`,
    `indoor_loss_db` and `min_sinr_db` it is added. Every figure stays valid. The radio keys have
    no effect on written patches; other patches are derived again, through `run`.
    """
    assert isinstance(scenario._source, LazyNetwork)
    source = scenario._source.changed(
        partial(_moved_site, key, amount), lambda station: _moved_hardware(key, amount, station)
    )
    source.run = run
    return source.model


def _moved_site(key: str, amount: float, site: Site) -> Site:
    radio = site.radio
    if key == "min_sinr_db":
        radio = radio._replace(min_sinr_db=radio.min_sinr_db + amount)
    elif key == "indoor_loss_db" and radio.indoor_loss_db is not None:
        radio = radio._replace(indoor_loss_db=max(0.0, radio.indoor_loss_db + amount))
    elif key == "indoor_loss_db":
        # The default loss depends on the ground, which is not yet known to be urban or rural. The
        # radio model adds that loss to the noise figure, so moving either has the same effect.
        radio = radio._replace(noise_figure_db=radio.noise_figure_db + amount)
    else:
        return _moved_hardware(key, amount, site)
    return replace(site, radio=radio)


def _moved_hardware(key: str, amount: float, station: _Hardware) -> _Hardware:
    if key == "max_load":
        return replace(station, max_load=min(1.0, max(0.0, station.max_load + amount)))
    if key not in ("static_kw", "sleep_kw"):
        return station
    parts: tuple[Cell | Site | Station, ...] = station.cells or (station,)
    static, sleep = zip(*(_moved_power(key, amount, part) for part in parts), strict=True)
    cells = tuple(
        replace(cell, static_kw=static[c], sleep_kw=sleep[c])
        for c, cell in enumerate(station.cells)
    )
    return replace(station, static_kw=sum(static), sleep_kw=sum(sleep), cells=cells)


def _moved_power(key: str, amount: float, part: Cell | Site | Station) -> tuple[float, float]:
    """Return the static and the sleep power of a cell, or of a station that lists none."""
    static_kw, sleep_kw = part.static_kw, part.sleep_kw
    if key == "static_kw":
        static_kw *= 1 + amount
    elif amount < 0:
        sleep_kw *= 1 + amount
    else:
        sleep_kw += amount * (static_kw - sleep_kw)
    return static_kw, min(sleep_kw, static_kw)


def _put(data: dict[str, Any], path: _Path, value: object) -> None:
    """Set the value at a path in the scenario's data, and remove the keys that it excludes."""
    section: Any = data
    for step in path[:-1]:
        section = section[step] if isinstance(step, int) else section.setdefault(step, {})
        if not isinstance(section, dict | list):
            raise InputError(f"{step} is replaced by one figure, so its {path[-1]} has no effect")
    for rival in (rival for rivals in _RIVALS if path[-1] in rivals for rival in rivals):
        section.pop(rival, None)
    section[path[-1]] = value


def _checked(keys: dict[str, Any]) -> dict[str, Any]:
    """Return the station and radio keys that a sweep forces, validated as a file's would be."""
    radio = {key: keys.pop(key) for key in RadioSpec.model_fields if key in keys}
    station = validate_section(StationKeys, keys).station_keys
    return station | validate_section(RadioSpec, radio).model_dump(exclude_none=True)


def _targets(scenario: Scenario, data: dict[str, Any]) -> Iterator[_Target]:
    """Yield every target. An operator's own are offered both with and without its name."""
    spec = scenario._document.spec
    for key in (*_RULES, "keep_coverage" if isinstance(spec, PaperSpec) else "area_size"):
        yield _Target(key, 0, (key,))
    for c, each in enumerate(data.get("classes", ())):
        for key in _OF_CLASSES:
            yield _Target(key, 0, ("classes", c, key))
            yield _Target(f"classes.{each['name']}.{key}", 1, ("classes", c, key))
    for i, operator in enumerate(data["operators"]):
        name, here = operator["name"], ("operators", i)
        if isinstance(spec, PaperSpec):
            own = _of_paper(spec, operator, here)
        else:
            own = _of_network(scenario, operator, here)
        for target in (*_of_any(operator, here), *own):
            if target.narrowness < _ONE_STATION:
                yield target
            yield _Target(f"{name}.{target.key}", target.narrowness + 2, target.path)


def _of_any(operator: dict[str, Any], here: _Path) -> Iterator[_Target]:
    """Yield the targets that an operator has under every model."""
    for key in (*_TARIFFS, "coalition_cost_per_hour"):
        yield _Target(key, 0, (*here, key))
        if isinstance(trace := operator.get(key), dict) and {"file", "values"} & set(trace):
            yield _Target(f"{key}.multiply_by", 1, (*here, key, "multiply_by"))


def _scales(key: str, section: dict[str, Any], here: _Path) -> Iterator[_Target]:
    """Yield the targets that scale a section's load, if that load is a trace."""
    if isinstance(section.get("load"), dict):
        yield from (_Target(f"{key}.{each}", 1, (*here, "load", each)) for each in _SCALES)


def _of_paper(spec: PaperSpec, operator: dict[str, Any], here: _Path) -> Iterator[_Target]:
    """Yield the targets of an operator of the paper's model."""
    for key in _OF_STATIONS:
        if not operator.get("stations"):
            yield _Target(key, 0, (*here, key))
        for s, station in enumerate(operator.get("stations", ())):
            yield _Target(key, 0, (*here, "stations", s, key))
            yield _Target(f"{station['name']}.{key}", _ONE_STATION, (*here, "stations", s, key))
    for each in spec.classes:
        for key in OwnClass.model_fields:
            yield _Target(key, 0, (*here, "classes", each.name, key))
            yield _Target(f"classes.{each.name}.{key}", 1, (*here, "classes", each.name, key))
    demands = [("", operator, here)] if {"load", "users"} & set(operator) else []
    zones = operator.get("zones", {})
    demands += [(f".{zone}", demand, (*here, "zones", zone)) for zone, demand in zones.items()]
    for zone, demand, place in demands:
        yield _Target("load", 0, (*place, "load"))
        yield from _scales("load", demand, place)
        if zone:
            yield _Target(f"load{zone}", 1, (*place, "load"))
        for each in spec.classes if "users" in demand else ():
            yield _Target(f"users{zone}.{each.name}", 1, (*place, "users", each.name))


def _of_network(scenario: Scenario, operator: dict[str, Any], here: _Path) -> Iterator[_Target]:
    """Yield the targets of an operator of a network."""
    assert isinstance(scenario._source, LazyNetwork)
    name = operator["name"]
    listed = scenario._source.listed.get(name, ())
    stations_and_sites = dict.fromkeys(
        each for station in listed for each in (station.name, station.site) if each
    )
    for key in (*StationKeys.model_fields, *(RadioSpec.model_fields if scenario.sites else ())):
        yield _Target(key, 0, (_FORCED, name, key))
        if key in RadioSpec.model_fields:
            yield _Target(f"radio.{key}", 1, (_FORCED, name, key))
        for station in stations_and_sites:
            yield _Target(f"{station}.{key}", _ONE_STATION, (_FORCED, f"{name}/{station}", key))
    yield from _scales("load", operator, here)
    for b, band in enumerate(operator.get("bands", ())):
        yield from _scales("load", band, (*here, "bands", b))
    for s, section in enumerate(operator.get("stations", ())):
        yield from _scales("load", section, (*here, "stations", s))
        for c, cell in enumerate(section.get("cells", ())):
            yield from _scales("load", cell, (*here, "stations", s, "cells", c))
