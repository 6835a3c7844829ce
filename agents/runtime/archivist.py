"""Moving old entries from an agent's database into its archive, beside the event loop.

The file comes first, and then one transaction drops the entries. After a crash between the two, the
same file is written again.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path

from broker.store import Store
from shared.errors import CellpactError

FILE_ENTRIES = 256
FILE_BYTES = 4_000_000  # before compression, since a file is read whole to answer a fetch
KEPT_ENTRIES = 32  # the newest stay in the database, where peers that lag can fetch them cheaply
_RETRY_S = 60.0


class Archivist:
    """Writes one archive file at a time on its own thread. `failed` is told why one failed."""

    def __init__(self, store: Store, failed: Callable[[str], None]) -> None:
        self._store = store
        self._failed = failed
        self._archived = store.archived
        self._thread = ThreadPoolExecutor(1)
        self._copying: Future[int] | None = None
        self._retry_at = 0.0

    def keep_up(self, complete: int, entry_bytes: int, now: float) -> None:
        """Finish the last file and start the next, if the `complete` entries held fill one."""
        if self._copying and self._copying.done():
            copying, self._copying = self._copying, None
            try:
                end = copying.result()
            except CellpactError as error:
                self._retry_at = now + _RETRY_S
                self._failed(str(error))
            else:
                self._store.drop_archived(end)
                self._archived = end
        count = max(1, min(FILE_ENTRIES, FILE_BYTES // entry_bytes))
        is_due = complete >= self._archived + count + KEPT_ENTRIES
        if is_due and not self._copying and now >= self._retry_at:
            self._copying = self._thread.submit(copy, self._store.path, self._archived, count)

    def close(self) -> None:
        self._thread.shutdown()


def copy(path: Path, first: int, count: int) -> int:
    """Copy entries into one archive file, and return the position after the last."""
    with closing(Store(path, read_only=True)) as store:
        store.archive.write(list(islice(store.entries(first), count)))
    return first + count
