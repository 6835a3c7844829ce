"""The settings and seeds of a sweep, all checked before any is solved.

A setting gives one value to each varied key, and the grid holds every combination. A run is one
setting with one seed of noise. Most keys are the scenario's, and changing them rebuilds it. The
sweep's own keys are applied afterwards: `forecast`, `margin`, and the factors `traffic` and
`OPERATOR.traffic`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from itertools import islice, product
from typing import Any, NamedTuple

from cellpact.study import traffic
from cellpact.study.forecast import NEEDS_FORECAST, Forecast, check_figure, forecast_for, plain
from scenarios import Scenario, Variants
from scenarios.sleep_windows import warned_for_step, without_sleep_warnings
from shared.errors import CellpactError, InputError, suggest
from shared.timeline import Timeline

MAX_SETTINGS = 1000
MAX_RUNS = 10_000
MAX_WORK = 20_000_000  # stations times slots, of all runs together
_MOST_NOISE = 2
_MOST_TRAFFIC = 100
_SWEEP_KEYS = ("traffic", "forecast", "margin")

Value = bool | int | float | str
Settings = dict[str, Value]


class Case(NamedTuple):
    """One setting's inputs, ready to study."""

    scenario: Scenario
    timeline: Timeline
    forecast: Forecast | None


class Grid:
    """Every setting of a sweep. Making one raises `InputError` if any setting is invalid.

    `fixed` holds the options that all studies share: `step_hours`, `forecast` and `margin`.
    """

    def __init__(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any]],
        seeds: int = 1,
        noise: float = 0,
        **fixed: Any,
    ) -> None:
        self.scenario = without_sleep_warnings(scenario)  # each setting has its own
        self.seeds: int = plain(seeds)
        self.noise: float = plain(noise)
        self.fixed: dict[str, Any] = {k: plain(v) for k, v in fixed.items() if v is not None}
        self._variants = Variants(scenario)
        self._traffic_keys = {f"{name}.traffic": name for name in scenario.names}
        self._own_keys = [*_SWEEP_KEYS, *self._traffic_keys]
        # Neighbouring settings often share their scenario, so the last one built is kept.
        self._built_keys: Settings = {}
        self._built = scenario
        if not isinstance(vary, Mapping):
            raise InputError('vary must map each key to its values, as in {"sleep_kw": [0, 0.45]}')
        self.values = {self._checked_key(key): _values(key, values) for key, values in vary.items()}
        self._check_size()
        self.settings: list[Settings] = [
            dict(zip(self.values, each, strict=True)) for each in product(*self.values.values())
        ]
        self.warnings: list[str] = []
        self.sleep_warnings: list[str] = []  # those of `warnings` on windows that no slot fits
        if self.seeds > 1 and not self.noise:
            self.warnings.append("with no noise all seeds are alike, so intervals have no width")
        self._check_settings()

    @property
    def runs(self) -> int:
        return len(self.settings) * self.seeds

    @property
    def has_forecast(self) -> bool:
        return "forecast" in self.fixed | self.values

    def case(self, settings: Settings) -> Case:
        """Return the inputs of one setting, before any noise is added."""
        scenario, step_hours, forecast, factors = self._read(settings)
        return Case(scenario, traffic.scaled(scenario.timeline(step_hours), factors), forecast)

    def _read(
        self, settings: Settings
    ) -> tuple[Scenario, float | None, Forecast | None, dict[str, float]]:
        """Return a setting's scenario, slot length, forecast and traffic factor by operator."""
        if (keys := self._scenario_keys(settings)) != self._built_keys:
            self._built_keys, self._built = keys, self._variants.scenario(keys)
        scenario, step_hours = self._built, self.fixed.get("step_hours")
        given: dict[str, Any] = self.fixed | settings
        forecast = forecast_for(scenario, step_hours, given.get("forecast"), given.get("margin", 0))
        for key in ("traffic", *self._traffic_keys):
            check_figure(key, given.get(key, 1), _MOST_TRAFFIC, "such as 1.2 for 20% more")
        whole = given.get("traffic", 1)
        factors = {name: given.get(key, whole) for key, name in self._traffic_keys.items()}
        return scenario, step_hours, forecast, factors

    def _scenario_keys(self, settings: Settings) -> Settings:
        return {key: value for key, value in settings.items() if key not in self._own_keys}

    def _checked_key(self, key: object) -> str:
        """Return a key if it can be varied, or raise `InputError` with the nearest that can."""
        known = [*_SWEEP_KEYS, *self._variants.keys, *self._traffic_keys]
        if not isinstance(key, str) or key not in known:
            word = str(key)[:120]
            # Each station has keys of its own, too many to compare unless one may be meant.
            dots = word.count(".")
            hint = suggest(word, (k for k in known if k.count(".") <= dots or "classes." in k))
            raise InputError(f"{self.scenario.name} has no key {word!r} to vary; {hint}")
        if self.fixed.get(key):
            raise InputError(f"{key} is both varied and given as an option; leave one out")
        return key

    def _check_size(self) -> None:
        if type(self.seeds) is not int or not 1 <= self.seeds <= MAX_RUNS:
            raise InputError(
                f"seeds must be a whole number from 1 to {MAX_RUNS:,}, not {self.seeds!r:.60}"
            )
        check_figure("noise", self.noise, _MOST_NOISE, "such as 0.1 for a spread of 10%")
        if "margin" in self.values and not self.has_forecast:
            raise InputError(NEEDS_FORECAST)
        if not self.values and self.seeds == 1:
            raise InputError("there is nothing to sweep; vary a key, or give seeds and noise")
        settings = math.prod(map(len, self.values.values()))
        if settings > MAX_SETTINGS or settings * self.seeds > MAX_RUNS:
            raise InputError(
                f"this grid has {settings:,} settings and {settings * self.seeds:,} runs; the"
                f" limits are {MAX_SETTINGS:,} and {MAX_RUNS:,}, so take fewer values or seeds"
            )

    def _check_settings(self) -> None:
        """Check every setting, and collect the warnings. All keys come before any slow trace."""
        for settings in self.settings:
            with naming(settings):
                self._variants.document(self._scenario_keys(settings))
        work = 0
        for settings in self.settings:
            with naming(settings):
                scenario, step_hours, _, factors = self._read(settings)
                clock, schedules = scenario.by_slot(step_hours)
                bare = Timeline(scenario.name, "", scenario.rules, clock, schedules)
                traffic.check(traffic.scaled(bare, factors))
            work += sum(len(each.stations) for each in schedules) * clock.slots * self.seeds
            if work > MAX_WORK:
                raise InputError(
                    f"this grid has more than {MAX_WORK:,} stations times slots to solve; take a"
                    " longer step, or fewer values or seeds"
                )
            scenario = warned_for_step(scenario, step_hours)
            known = {*self.scenario.warnings, *self.warnings}
            self.sleep_warnings += [each for each in scenario.sleep_warnings if each not in known]
            self.warnings += [each for each in scenario.warnings if each not in known]


def shown(value: Value) -> str:
    """Return a value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def label(settings: Mapping[str, Value]) -> str:
    """Return a setting as "key=value, key=value"."""
    return ", ".join(f"{key}={shown(value)}" for key, value in settings.items())


@contextmanager
def naming(settings: Settings) -> Iterator[None]:
    """Put a setting's label before the message of any error that the block raises."""
    try:
        yield
    except CellpactError as error:
        raise type(error)(f"with {label(settings):.200}: {error}" if settings else error) from None


def _values(key: str, given: object) -> list[Value]:
    """Return a key's values as plain Python values, or raise `InputError`."""
    if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
        raise InputError(f"give {key} a list of values, not {given!r:.60}")
    values = list(map(plain, islice(given, MAX_SETTINGS + 1)))
    if not 0 < len(values) <= MAX_SETTINGS:
        raise InputError(f"{key} needs from 1 to {MAX_SETTINGS:,} values")
    for place, value in enumerate(values):
        if not isinstance(value, Value):
            raise InputError(f"{key} takes numbers, words, true or false, not {value!r:.60}")
        if value in values[:place]:
            raise InputError(f"{key} has the value {shown(value):.60} twice")
    return values
