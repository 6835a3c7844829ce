"""The options and the event loop that the cluster commands share."""

import math
import signal
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from shared.errors import InputError

DEFAULT_DIR = Path(".cellpact")
DEFAULT_TIMEOUT_S = 120.0


def finite(seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds < math.inf:
        raise typer.BadParameter("it must be a number of seconds, 0 or more")
    return seconds


NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="An operator.")]
DirOption = Annotated[
    Path, typer.Option("--dir", envvar="CELLPACT_DIR", metavar="DIR", help="The cluster's folder.")
]
BrokerOption = Annotated[
    str | None,
    typer.Option(
        envvar="CELLPACT_BROKER", metavar="URL", help="mqtt://host:port or mqtts://host:port."
    ),
]
JsonLogOption = Annotated[bool, typer.Option("--json", help="Write the log as JSON lines.")]
HoursOption = Annotated[
    str | None,
    typer.Option(metavar="A:B", help="From hour A up to hour B. The default is all of them."),
]
TimeoutOption = Annotated[
    float,
    typer.Option(metavar="SECONDS", callback=finite, help="How long to wait for a stable outcome."),
]


def parse_hours(text: str | None, period_hours: float) -> tuple[float, float]:
    """Parse `--hours A:B` into its first hour and its end. Either may be left out."""
    try:
        first, end = (text or ":").split(":")
        return float(first or 0), float(end or period_hours)
    except ValueError:
        raise InputError(f"--hours must look like 8:20, not {text!r}") from None


def run_until_stopped(work: Coroutine[Any, Any, None], *, stopped_code: int = 0) -> None:
    """Run the work. Ctrl-C, a hang-up or SIGTERM cancels it, so that it can clear up."""
    import asyncio

    async def main() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.ensure_future(work)
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            with suppress(AttributeError, NotImplementedError):  # Windows
                number = getattr(signal, name)
                if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                    loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        await task

    # aiomqtt needs the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            runner.run(main())
        except asyncio.CancelledError:
            raise typer.Exit(stopped_code) from None
