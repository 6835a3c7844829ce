"""The events that browsers receive, as server-sent events.

The feed keeps only the newest value under each key, and a reader keeps only the serial number of
the last change that it saw. So a slow browser skips what it missed, costs no memory, and holds up
nobody.
"""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import suppress

PING_S = 5.0
_PING = b"event: ping\ndata: {}\n\n"


class Feed:
    def __init__(self) -> None:
        self.readers = 0
        self._items: dict[tuple[str, int], tuple[int, bytes]] = {}  # oldest change first
        self._serial = 0
        self._closed = False
        self._news = asyncio.Event()

    def put(self, event: str, value: object, number: int = 0) -> None:
        """Publish an event, in place of any earlier one with this name and number."""
        text = json.dumps(value, separators=(",", ":"))
        key, data = (event, number), f"event: {event}\ndata: {text}\n\n".encode()
        if key in self._items and self._items[key][1] == data:
            return
        self._serial += 1
        self._items.pop(key, None)
        self._items[key] = (self._serial, data)
        self._announce()

    def trim(self, event: str, most: int) -> None:
        """Keep only the `most` events of this name that have the highest numbers."""
        for key in sorted(key for key in self._items if key[0] == event)[:-most]:
            del self._items[key]

    def clear(self) -> None:
        self._items.clear()

    def close(self) -> None:
        self._closed = True
        self._announce()

    async def read(self) -> AsyncIterator[bytes]:
        """Yield all the events held, and then each change, with a ping whenever there is none."""
        place = 0
        while not self._closed:
            if place == self._serial:
                with suppress(TimeoutError):
                    async with asyncio.timeout(PING_S):
                        await self._news.wait()
            unread = [data for serial, data in self._items.values() if serial > place]
            place = self._serial
            yield b"".join(unread) or _PING

    def _announce(self) -> None:
        self._news.set()
        self._news = asyncio.Event()
