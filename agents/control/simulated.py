"""Radios with no hardware behind them, which take time to wake and can be made to fail.

They live in their controller's process. A file in the operator's folder says that they are in use,
and lists the stations that have failed, so that another process can fail one.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from json import dumps
from pathlib import Path

from agents.control.folder import forget_controller, mark_controlled, sole_control
from agents.control.radios import RadioError
from agents.folder.private import CONTROLLED_FILE
from agents.folder.versioned import as_data, read_json, validated, write_file
from broker.lease_clock import lease_time
from shared.commands import RadioId, RadioState
from shared.errors import InputError

SIMULATED_FILE = "simulated-radios.json"
DEFAULT_WAKE_S = 3.0  # where the scenario gives no time to wake


@dataclass(frozen=True)
class _Faults:
    failed: tuple[str, ...] = ()


def has_simulated_radios(directory: Path, name: str) -> bool:
    return (directory / name / SIMULATED_FILE).is_file()


def failed_stations(directory: Path, name: str) -> frozenset[str]:
    """Return the operator's stations that were made to fail. With no simulated radios, none was."""
    path = directory / name / SIMULATED_FILE
    try:
        return frozenset(validated(_Faults, read_json(path), path).failed)
    except FileNotFoundError:
        return frozenset()


def set_failed(directory: Path, name: str, station: str, failed: bool) -> None:
    """Make all the simulated radios of a station fail, or repair them."""
    if not has_simulated_radios(directory, name):
        raise InputError(f"{name} has no simulated radios; start `cellpact up` with --radios")
    others = failed_stations(directory, name) - {station}
    _write(directory / name, _Faults(tuple(sorted(others | {station} if failed else others))))


@contextmanager
def simulating(directory: Path, names: Sequence[str]) -> Iterator[None]:
    """Set these operators' folders up for simulated radios, all sound, while the block lasts."""
    try:
        for name in names:
            with sole_control(directory / name):
                _write(directory / name, _Faults())
                mark_controlled(directory / name)
        yield
    finally:
        clear_controllers(directory, names)


def clear_controllers(directory: Path, names: Sequence[str]) -> None:
    """Leave no agent of a simulated cluster waiting for a controller that does not run."""
    for name in names:
        folder = directory / name
        if has_simulated_radios(directory, name):  # Their controller may still be stopping.
            (folder / CONTROLLED_FILE).unlink(missing_ok=True)
            (folder / SIMULATED_FILE).unlink()
        with suppress(InputError):  # A real controller is running.
            forget_controller(folder)


def _write(folder: Path, faults: _Faults) -> None:
    write_file(folder / SIMULATED_FILE, dumps(as_data(faults)), private=True)


class SimulatedRadios:
    """Radios that all serve at first. One that is repaired starts up, as after an order to wake."""

    def __init__(
        self,
        directory: Path,
        name: str,
        names: Mapping[RadioId, str],
        wake_seconds: float,
        clock: Callable[[], float] = lease_time,
    ) -> None:
        self._directory, self._name = directory, name
        self._wake_seconds, self._clock = wake_seconds, clock
        self._stations: dict[str, str] = {}
        self._serves_at: dict[str, float] = {}  # without those that sleep
        self.adopt(names)

    def adopt(self, names: Mapping[RadioId, str], hold_seconds: float = 0.0) -> None:
        for radio, name in names.items():
            if name not in self._stations:
                self._stations[name], self._serves_at[name] = radio[0], -math.inf

    async def apply(self, wake: Sequence[str], sleep: Sequence[str]) -> Mapping[str, RadioState]:
        try:
            failed = failed_stations(self._directory, self._name)
        except (InputError, OSError) as error:
            raise RadioError(str(error)) from None
        now = self._clock()
        for radio in wake:
            self._serves_at.setdefault(radio, now + self._wake_seconds)
        for radio in sleep:
            self._serves_at.pop(radio, None)
        states: dict[str, RadioState] = {}
        for radio, station in self._stations.items():
            if station in failed:
                states[radio], self._serves_at[radio] = "down", now + self._wake_seconds
            elif radio in self._serves_at:
                states[radio] = "serving" if now >= self._serves_at[radio] else "waking"
            else:
                states[radio] = "asleep"
        return states

    async def aclose(self) -> None:
        """Do nothing, since nothing is held open."""
