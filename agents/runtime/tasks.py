"""Running work beside an agent's state machine."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")


async def first_of(*works: Coroutine[Any, Any, T]) -> T:
    """Run these together until one returns or raises. The others have ended when this does."""
    tasks = [asyncio.create_task(work) for work in works]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    errors = [error for task in done if (error := task.exception())]
    if errors:
        raise errors[0]
    return done.pop().result()


async def for_ever() -> NoReturn:
    """Wait until cancelled."""
    while True:
        await asyncio.Event().wait()


class SideThread:
    """Does long work that cannot be interrupted, one piece at a time.

    Unlike an executor, it does not keep the process from ending.
    """

    def __init__(self) -> None:
        self._turn = threading.Lock()

    async def run(self, work: Callable[[], T]) -> T:
        result: Future[T] = Future()

        def finish() -> None:
            with self._turn:
                if result.set_running_or_notify_cancel():
                    try:
                        result.set_result(work())
                    except Exception as error:
                        result.set_exception(error)

        threading.Thread(target=finish, daemon=True).start()
        return await asyncio.wrap_future(result)
