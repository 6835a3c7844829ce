"""Radios that are only asked, while the controller is left to believe that they obey."""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from agents.control.radios import Radios
from shared.commands import RadioState


@runtime_checkable
class Previewing(Protocol):
    """Radios that can show how they would carry out an order."""

    def preview(self, wake: Sequence[str], sleep: Sequence[str]) -> None: ...


class DryRadios:
    """Passes no order on. It answers as if each had worked, except for a radio that is down."""

    def __init__(self, radios: Radios) -> None:
        self._radios = radios
        self._pretended: dict[str, RadioState] = {}

    async def apply(self, wake: Sequence[str], sleep: Sequence[str]) -> Mapping[str, RadioState]:
        if (wake or sleep) and isinstance(self._radios, Previewing):
            self._radios.preview(wake, sleep)
        self._pretended.update(dict.fromkeys(wake, "serving"))
        self._pretended.update(dict.fromkeys(sleep, "asleep"))
        real = await self._radios.apply((), ())
        return {
            name: state if state == "down" else self._pretended.get(name, state)
            for name, state in real.items()
        }

    async def aclose(self) -> None:
        await self._radios.aclose()
