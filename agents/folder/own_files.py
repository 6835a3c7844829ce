"""Writes an operator's keys and traffic, without disturbing an agent that runs on them."""

import hashlib
import json
from pathlib import Path

from agents.folder.private import (
    DRIVER_FOLDER,
    KEY_FILE,
    LEDGER_FILE,
    NEXT_KEY_FILE,
    NEXT_TRAFFIC_FILE,
    TRAFFIC_FILE,
    next_traffic,
    read_key,
    traffic_misfit,
)
from agents.folder.versioned import (
    CELLS_FORMAT,
    FOLDER_FORMAT,
    NETWORK_FORMAT,
    as_data,
    write_file,
)
from agents.ledger.roster import Roster
from agents.rules.identity import Traffic
from broker.signing import Key
from broker.store import Store
from shared.errors import InputError
from shared.network_model.schedule import NetworkSchedule


def make_key(folder: Path) -> Key:
    """Make a key, and with it an operator's empty ledger.

    Since the two are made together, a key with no ledger always means that votes have been
    forgotten.
    """
    if (folder / LEDGER_FILE).exists():
        raise InputError(f"{folder} holds a ledger but no key; choose another folder with --dir")
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    if folder.name != DRIVER_FOLDER:
        Store.create(folder / LEDGER_FILE)
    return _write_key(folder / KEY_FILE)


def next_key(folder: Path) -> Key:
    """Return the key that waits beside the present one, making it if there is none.

    One that is there is never replaced, since a proposal may list it already.
    """
    path = folder / NEXT_KEY_FILE
    return read_key(folder, NEXT_KEY_FILE) if path.exists() else _write_key(path)


def write_traffic(
    folder: Path, traffic: Traffic, version: int, roster: Roster | None = None
) -> None:
    """Write an operator's traffic. `version` is the format of its public file.

    Traffic that does not fit the `roster` under which the agent runs waits beside the present file.
    """
    if version != CELLS_FORMAT:
        version = NETWORK_FORMAT if traffic.timetable else FOLDER_FORMAT
    path, waiting = folder / TRAFFIC_FILE, folder / NEXT_TRAFFIC_FILE.format(_shape(traffic))
    if roster and path.exists() and traffic_misfit(folder, traffic, roster):
        path = waiting
    elif roster and (superseded := next_traffic(folder, roster)):
        path = superseded  # the roster has changed, and the agent has yet to promote this file
    else:
        waiting.unlink(missing_ok=True)
    write_file(path, json.dumps(as_data(traffic, version)), private=True)


def _shape(traffic: Traffic) -> str:
    """Return a hash of all that decides which rosters the traffic fits.

    Each shape waits in a file of its own, so a second keygen cannot strand an earlier proposal.
    """
    stations = traffic.schedule.stations if isinstance(traffic.schedule, NetworkSchedule) else ()
    names = [[each.name, *(cell.name for cell in each.cells)] for each in stations]
    return hashlib.sha256(json.dumps([traffic.clock.step_hours, names]).encode()).hexdigest()[:12]


def _write_key(path: Path) -> Key:
    key = Key.generate()
    write_file(path, key.secret + "\n", private=True)
    return key
