"""What a controller reads from its operator's folder, and what it keeps there."""

from contextlib import AbstractContextManager
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from agents.control.effects import LastCommand
from agents.folder.lineage import Lineage
from agents.folder.private import CONTROLLED_FILE, identity_of
from agents.folder.versioned import write_file
from agents.rules.identity import Identity
from broker.store import exclusive
from shared.errors import InputError

LAST_COMMAND_FILE = "last-command.json"

_LAST_COMMAND = TypeAdapter(LastCommand)


def read_identity(directory: Path, name: str) -> Identity:
    """Read the key and the stations under the newest roster that lists the operator."""
    roster = Lineage(directory, name).listing()
    roster.require(name)
    return identity_of(directory, roster, name)


def sole_control(folder: Path) -> AbstractContextManager[None]:
    """Lock an operator's radios, so that no two controllers give them different orders."""
    return exclusive(folder / "controller.lock", f"a controller is already running on {folder}")


def mark_controlled(folder: Path) -> None:
    """Make the agent wait for reports from its next start on, before it confirms anything."""
    if not (folder / CONTROLLED_FILE).exists():
        write_file(folder / CONTROLLED_FILE, "", private=True)


def forget_controller(folder: Path) -> bool:
    """Undo `mark_controlled`, unless a controller runs. Return whether there was a mark."""
    if not (folder / CONTROLLED_FILE).exists():
        return False
    with sole_control(folder):
        (folder / CONTROLLED_FILE).unlink()
    return True


class CommandStore:
    """Keeps the last command through a restart."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LAST_COMMAND_FILE
        self._synced: frozenset[str] | None = None

    def read(self) -> LastCommand | None:
        try:
            return _LAST_COMMAND.validate_json(self._path.read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError as error:
            raise InputError(f"{self._path} is damaged: {error.errors()[0]['msg']}") from None

    def write(self, last: LastCommand) -> None:
        """Replace the file. A mere renewal is not synced, since losing it wakes radios sooner."""
        text = _LAST_COMMAND.dump_json(last).decode()
        if last.asleep != self._synced:
            write_file(self._path, text, private=True)
            self._synced = last.asleep
        else:
            draft = self._path.with_name(f".{self._path.name}.new")
            draft.touch(0o600)
            draft.write_text(text, "utf-8")
            draft.replace(self._path)
