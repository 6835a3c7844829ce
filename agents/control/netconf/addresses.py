"""Keeps the radios' addresses up to date, as the roster and the operator's file change.

The two cannot change at one moment, so the file may lack a radio for a while, or still list one. A
radio that has had an address keeps it while its server is listed, so that it can always be woken.
"""

from collections.abc import Collection
from pathlib import Path

import structlog

from agents.control.netconf.inventory import Inventory, read_inventory
from shared.errors import InputError

_NAMES_LOGGED = 20

log = structlog.get_logger()


class Addresses:
    def __init__(self, path: Path, names: Collection[str], *, complete: bool) -> None:
        self._path, self._names = path, names
        self._version = self._stat()
        self.inventory = read_inventory(path, names, complete=complete)
        self._report_lacking()

    def adopt(self, names: Collection[str]) -> None:
        """Read the file again, for these radios."""
        self._names = names
        self._read()

    def refresh(self) -> bool:
        """Read the file again if it has changed, and return whether it has."""
        if has_changed := self._stat() != self._version:
            self._read()
        return has_changed

    def _read(self) -> None:
        self._version = self._stat()
        try:
            read = read_inventory(self._path, self._names, complete=False)
        except InputError as error:
            log.error("going on with the addresses as they were", cause=str(error))
        else:
            taken = {address for addresses in read.radios.values() for address in addresses}
            kept = {
                name: addresses
                for name, addresses in self.inventory.radios.items()
                if taken.isdisjoint(addresses) and all(at in read.servers for at, _ in addresses)
            }
            self.inventory = Inventory(read.servers, kept | read.radios)
        self._report_lacking()

    def _report_lacking(self) -> None:
        if lacking := [name for name in self._names if name not in self.inventory.radios]:
            log.error(
                f"some radios count as down until {self._path} gives their addresses",
                count=len(lacking),
                radios=lacking[:_NAMES_LOGGED],
            )

    def _stat(self) -> tuple[int, int] | None:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_ctime_ns, stat.st_size
