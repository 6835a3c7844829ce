"""Starting one process for each operator. None of them outlives the launcher."""

import asyncio
import os
import signal
import subprocess
import threading
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager

from agents.ledger.sentences import listed
from agents.observing.observer import Observer
from broker.address import Address
from shared.errors import CellpactError

_STOP_S = 3.0  # for an agent to stop by itself, before it is killed

Fleet = dict[str, "subprocess.Popen[bytes]"]


@asynccontextmanager
async def launch(commands: Mapping[str, Sequence[str]], address: Address) -> AsyncIterator[Fleet]:
    """Run one process for each named command, which must call `end_with_launcher`."""
    # The address goes in the environment, since anyone can read a command line.
    environment = {**os.environ, "CELLPACT_BROKER": str(address)}
    if address.password is not None:
        environment["CELLPACT_BROKER_PASSWORD"] = address.password
    fleet: Fleet = {}
    try:
        for name, command in commands.items():
            fleet[name] = _start(command, environment)
        yield fleet
    finally:
        for process in fleet.values():
            if process.stdin:
                process.stdin.close()
        # The broker may be in this loop, and the agents say goodbye to it.
        await asyncio.to_thread(_reap, fleet)


async def wait_for_all(fleet: Fleet, observer: Observer, seconds: float) -> None:
    """Wait until every agent answers."""

    def dead() -> list[str]:
        return [name for name, process in fleet.items() if process.poll() is not None]

    view = await observer.until(lambda view: dead() or len(view.answering) == len(fleet), seconds)
    if missing := dead() or [name for name in fleet if name not in view.answering]:
        raise CellpactError(f"the agent of {listed(missing)} did not start")


def end_with_launcher() -> None:
    """End this process when standard input closes, which it does however the launcher dies."""

    def watch() -> None:
        while os.read(0, 64):
            pass
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_STOP_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start(command: Sequence[str], environment: Mapping[str, str]) -> "subprocess.Popen[bytes]":
    # In a session of its own, so that Ctrl-C reaches only the launcher, which ends them in order.
    return subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )


def _reap(fleet: Fleet) -> None:
    """Wait for the processes to end, and kill those that take too long."""
    deadline = time.monotonic() + _STOP_S
    for process in fleet.values():
        try:
            process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
