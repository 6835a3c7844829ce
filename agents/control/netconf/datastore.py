"""Locks and unlocks cells in one NETCONF session, under a guard where the server offers one.

The *guard* is a confirmed commit (RFC 6241, section 8.4) that is never confirmed while a cell is
locked. Each follow-up confirmed commit restarts its timer, and may lock or unlock more cells. If
the timer runs out, or the session ends, the server restores the configuration that it had before
the first of those commits. Three rules make that always a wake-up:

1. A guard begins only when every cell is unlocked for good. A cell that is found locked is first
   unlocked by a plain commit, or else the server would later restore its lock. Unless it is to
   wake, it is then locked again under the guard.
2. While a guard is pending, a plain commit is sent only to unlock the last locked cell. Any
   earlier one would make the other cells' locks permanent.
3. The candidate stays locked while a guard is pending, or a renewal could commit another manager's
   draft. The running datastore does not: netconfd cannot restore one that is locked.

`<persist>` is not used, so a controller that is killed wakes its cells without waiting for the
timer. Version 1.0 of the capability is not used either: there a follow-up confirms the commit
before it.
"""

import math
import time
from collections.abc import Collection, Set

from ncclient.manager import Manager
from ncclient.operations import RPCError

from agents.control.netconf.cells import AdministrativeState, Cell, Reading, edit, query, readings
from agents.control.radios import RadioError

_GUARD = "urn:ietf:params:netconf:capability:confirmed-commit:1.1"


class Datastore:
    """The cells of one server, for the life of one session. Every method blocks.

    If a method raises, the session must be closed, which releases its lock and its guard.
    """

    def __init__(self, rpc: Manager, cells: Collection[Cell], guard_seconds: float | None) -> None:
        offers = rpc.server_capabilities
        if ":candidate" not in offers and ":writable-running" not in offers:
            raise RadioError("it offers neither :candidate nor :writable-running")
        self._rpc, self._cells = rpc, frozenset(cells)
        self._target = "candidate" if ":candidate" in offers else "running"
        self._guard_seconds = math.ceil(guard_seconds or 0)
        self.has_guard = bool(guard_seconds) and self._target == "candidate" and _GUARD in offers
        self._holds_lock = False
        self._guarded: Set[Cell] = frozenset()  # the cells that the pending guard has locked
        self._renewed_at = 0.0
        self._refusals: list[str] = []

    def switch(self, wake: Set[Cell], sleep: Set[Cell]) -> tuple[dict[Cell, Reading], list[str]]:
        """Unlock and then lock cells, and renew the guard.

        Return the readings of the cells that exist, and what the server refused.
        """
        self._refusals = []
        found = self.read()
        locked = {cell for cell, reading in found.items() if reading.locked}
        if not self._guarded <= locked:
            raise RadioError("the guard ran out, and the server has unlocked its cells")
        wake, sleep = wake & locked, sleep & found.keys()
        if self.has_guard and not self._guarded:
            sleep, wake = sleep | (locked - wake), locked  # rule 1
        else:
            sleep -= locked
        if (wake or sleep) and self._take_lock():
            all_woke = self._set(wake, "UNLOCKED")
            if all_woke or self._guarded or not self.has_guard:  # rule 1
                self._set(sleep, "LOCKED")
            if not self._guarded:  # rule 3
                self._rpc.unlock(self._target)
                self._holds_lock = False
            found = self.read()
        if self._guarded and time.monotonic() - self._renewed_at > self._guard_seconds / 4:
            self._commit(self._guarded)
        return found, self._refusals

    def read(self) -> dict[Cell, Reading]:
        """Return the readings of the cells that exist."""
        found = readings(self._rpc.get(query(self._cells)).data_ele)
        return {cell: reading for cell, reading in found.items() if cell in self._cells}

    def _take_lock(self) -> bool:
        """Lock the datastore against other managers, and return whether that was granted."""
        if not self._holds_lock:
            try:
                self._rpc.lock(self._target)
                self._holds_lock = True
            except RPCError as error:
                self._refusals.append(f"it refused to lock its datastore: {describe(error)}")
        return self._holds_lock

    def _set(self, cells: Set[Cell], state: AdministrativeState) -> bool:
        """Give the cells this state, and return whether all took it.

        A refused edit is halved and tried again, so that one bad cell does not hold back the rest.
        """
        if not cells:
            return True
        try:
            self._write(cells, state)
        except RPCError as error:
            if self._target == "candidate":
                self._rpc.discard_changes()
            ordered, half = sorted(cells), len(cells) // 2
            if half:
                first = self._set(set(ordered[:half]), state)
                return self._set(set(ordered[half:]), state) and first
            self._refusals.append(f"it refused to set {ordered[0]} to {state}: {describe(error)}")
            return False
        return True

    def _write(self, cells: Set[Cell], state: AdministrativeState) -> None:
        self._rpc.edit_config(edit(cells, state), target=self._target, default_operation="none")
        if self._target == "candidate":
            guards = self.has_guard and state == "LOCKED"
            self._commit(self._guarded | cells if guards else self._guarded - cells)

    def _commit(self, guarded: Set[Cell]) -> None:
        """Commit the candidate, under the guard unless it leaves no cell to guard (rule 2)."""
        sent_at = time.monotonic()
        self._rpc.commit(confirmed=bool(guarded), timeout=str(self._guard_seconds))
        self._guarded, self._renewed_at = guarded, sent_at


def describe(error: RPCError) -> str:
    """Return a server's error as one short line that is safe to print."""
    text = " ".join(f"{error.tag or 'error'}, {error.message or 'with no message'}".split())
    return "".join(filter(str.isprintable, text[:200]))
