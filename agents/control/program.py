"""Radios that are switched by running a program of the operator's own, once for each call."""

import asyncio
import json
import os
import shlex
import shutil
import signal
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

import structlog

from agents.control.radios import RadioError
from shared.commands import RadioState
from shared.errors import InputError

MAX_ANSWER_BYTES = 4 << 20
_STDERR_KEPT = 300  # bytes from its end, for the log
_DRAIN_S = 0.2  # for output after the program's end, since a child of its own may hold the pipe
_STATES = get_args(RadioState)


def split_program(text: str) -> list[str]:
    """Split a command line as a shell would, unless all of it is the path of a file."""
    try:
        is_file = os.path.isfile(text)  # noqa: PTH113 (`Path` raises if a long line is no path)
        words = [text] if is_file else shlex.split(text)
    except ValueError as error:
        raise InputError(f"--exec {text!r}: {str(error).lower()}") from None
    if not words:
        raise InputError("--exec needs a program")
    if found := shutil.which(words[0]) or shutil.which(str(Path(words[0]).absolute())):
        return [found, *words[1:]]
    if Path(words[0]).is_file():
        raise InputError(f"--exec: {words[0]} is not executable; run `chmod +x` on it")
    raise InputError(f"--exec: there is no program {words[0]!r}")


class ProgramRadios:
    """Gives the program the orders as JSON on standard input, and reads the states it prints.

    A program may answer only for the radios that its input names, and so for none when it is only
    asked. It is then run again with the last order for each radio, which switches nothing.
    """

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words
        self._unknown: dict[str, object] = {}
        self._told_to_run: dict[str, bool] = {}

    async def apply(self, wake: Sequence[str], sleep: Sequence[str]) -> Mapping[str, RadioState]:
        self._told_to_run |= dict.fromkeys(wake, True) | dict.fromkeys(sleep, False)
        states = await self._order(wake, sleep)
        if states or wake or sleep or not self._told_to_run:
            return states
        return await self._order(
            [name for name, runs in self._told_to_run.items() if runs],
            [name for name, runs in self._told_to_run.items() if not runs],
        )

    async def aclose(self) -> None:
        """Do nothing, since no run of the program outlasts its call."""

    async def _order(self, wake: Sequence[str], sleep: Sequence[str]) -> dict[str, RadioState]:
        orders = json.dumps({"wake": list(wake), "sleep": list(sleep)})
        return self._states_in(await self._run(f"{orders}\n".encode()))

    async def _run(self, orders: bytes) -> bytes:
        environment = {k: v for k, v in os.environ.items() if k != "CELLPACT_BROKER_PASSWORD"}
        try:
            # In a session of its own, it gets no Ctrl-C, and can be killed with its children.
            process, run = await asyncio.get_running_loop().subprocess_exec(
                _Run, *self._words, env=environment, start_new_session=True
            )
        except OSError as error:
            raise RadioError(f"cannot run {self._words[0]}: {error.strerror}") from None
        try:
            stdin = process.get_pipe_transport(0)
            assert isinstance(stdin, asyncio.WriteTransport)
            stdin.write(orders)
            stdin.write_eof()
            await run.over.wait()
            with suppress(TimeoutError):
                await asyncio.wait_for(run.drained.wait(), _DRAIN_S)
        finally:
            if process.get_returncode() is None:
                with suppress(AttributeError, OSError):  # Windows has no process groups.
                    os.killpg(process.get_pid(), signal.SIGKILL)
                with suppress(TimeoutError):
                    await asyncio.wait_for(run.exited.wait(), _DRAIN_S)
            process.close()
        if len(run.stdout) > MAX_ANSWER_BYTES:
            raise RadioError(f"the program printed more than {MAX_ANSWER_BYTES:,} bytes")
        if code := process.get_returncode():
            ending = f"exited with {code}" if code > 0 else f"was ended by signal {-code}"
            said = run.stderr.decode(errors="replace").strip()
            raise RadioError(f"the program {ending}" + (f", saying {said!r}" if said else ""))
        return bytes(run.stdout)

    def _states_in(self, output: bytes) -> dict[str, RadioState]:
        """Parse an answer. An unknown state makes only its own radio count as down."""
        start = output[:80].decode(errors="replace")
        try:
            answer = json.loads(output)
        except (ValueError, RecursionError) as error:
            raise RadioError(f"the program's output is not JSON ({error}): {start!r}") from None
        if not isinstance(answer, dict):
            raise RadioError(f"the program's output is not a JSON object of states: {start!r}")
        unknown = {name: state for name, state in answer.items() if state not in _STATES}
        if unknown and unknown.keys() != self._unknown.keys():
            name, state = next(iter(unknown.items()))
            structlog.get_logger().error(
                f"the program gave {name!r:.100} the unknown state {state!r:.40}, which counts as"
                f" down; the states are {', '.join(_STATES)}",
                count=len(unknown),
            )
        self._unknown = unknown
        return {name: "down" if name in unknown else state for name, state in answer.items()}


class _Run(asyncio.SubprocessProtocol):
    """Collects what one run of the program prints, up to the limits."""

    def __init__(self) -> None:
        self.stdout, self.stderr = bytearray(), b""
        self.exited = asyncio.Event()
        self.over = asyncio.Event()  # it has exited, or has printed too much
        self.drained = asyncio.Event()  # it has exited, and its pipes are closed

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        if fd != 1:
            self.stderr = (self.stderr + data)[-_STDERR_KEPT:]
        elif len(self.stdout) <= MAX_ANSWER_BYTES:
            self.stdout += data
        if len(self.stdout) > MAX_ANSWER_BYTES:
            self.over.set()

    def process_exited(self) -> None:
        self.exited.set()
        self.over.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.drained.set()
