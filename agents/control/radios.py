"""What a controller needs from whatever switches its radios.

A *radio* is what can be switched by itself: a cell where its station lists cells, and otherwise the
whole station. It goes by the name of that cell or station. Only if an operator has several radios
of one name is each such cell called `STATION/CELL`.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from shared.commands import RadioId, RadioState
from shared.errors import CellpactError


class RadioError(CellpactError):
    """The radios could not be switched or asked. The controller logs the cause and tries again."""


class Radios(Protocol):
    """One operator's radios. The controller makes one call at a time, and may cancel it."""

    async def apply(self, wake: Sequence[str], sleep: Sequence[str]) -> Mapping[str, RadioState]:
        """Begin to switch these radios, and return the state of every radio, by its name.

        With both lists empty, this only asks. A radio that is left out of the answer counts as
        down. Raise `RadioError` if there is no answer.
        """

    async def aclose(self) -> None:
        """Release whatever is held open. The radios stay as they are."""


@runtime_checkable
class Listed(Protocol):
    """Radios that work from a list of their own, and so must be told of a new roster."""

    def adopt(self, names: Mapping[RadioId, str], hold_seconds: float) -> None:
        """Take these radios on too. Those that were known can still be woken."""
