"""The work of `run` and `up`, which start a whole cluster."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from functools import partial
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory

from agents.control.simulated import clear_controllers, simulating
from agents.folder.enrolment import init_cluster
from agents.folder.private import BROKER_FILE, DRIVER_FOLDER, read_key
from agents.folder.public import read_roster
from agents.folder.versioned import write_file
from agents.observing.driver import Driver
from agents.observing.observer import Observer, observe
from agents.runtime.launcher import Fleet, launch, wait_for_all
from broker.address import Address, parse_address
from broker.messages import LEDGER_TOPIC
from broker.store import exclusive
from cellpact.cli.cluster_options import DEFAULT_DIR, DEFAULT_TIMEOUT_S, parse_hours
from cellpact.cli.narration import Narrator
from cellpact.cli.terminal import complain
from cellpact.live_presenters import presenter_for
from scenarios.scenario import Scenario
from shared.timeline import Timeline


async def run(
    scenario: Scenario,
    timeline: Timeline,
    hours: str | None,
    directory: Path | None,
    broker: str | None,
    deadline: float | None,
    seconds: float,
    as_json: bool,
) -> None:
    slots = timeline.clock.between(*parse_hours(hours, timeline.clock.period_hours))
    with nullcontext(directory) if directory else TemporaryDirectory(prefix="cellpact-") as folder:
        # Only a folder that is kept can be amended, which is what the sites are for.
        init_cluster(Path(folder), timeline, scenario.sites if directory else None)
        async with _cluster(Path(folder), timeline, broker, slots[0]) as (_, observer, driver):
            narrator = Narrator(observer, as_json)
            await narrator.play(driver, slots, seconds, deadline=deadline, billed=bool(directory))
            if not directory:  # nobody can ever use this cluster's retained entry again
                observer.link.publish(LEDGER_TOPIC, b"", retain=True)


async def up(
    scenario: Scenario,
    timeline: Timeline,
    directory: Path,
    broker: str | None,
    port: int | None,
    as_json: bool,
    outline: Sequence[list[int]] = (),
    radios: bool = False,
) -> None:
    from cellpact.dashboard import serve_dashboard

    is_new = init_cluster(directory, timeline, scenario.sites)
    async with (
        _cluster(directory, timeline, broker, 0, radios) as (address, observer, driver),
        serve_dashboard(directory, address, port=port, outline=outline) as url,
    ):
        narrator = Narrator(observer, as_json)
        narrator.note(f"Dashboard: {url}")
        name, change = presenter_for(observer.roster.model).example_event(observer.roster.names)
        example = f"cellpact inject {quote(name)} {quote(change)}{_where(directory)}"
        narrator.note(f"In another terminal, try: {example}\nCtrl-C stops everything.")
        if not is_new:
            await driver.go_to(0, DEFAULT_TIMEOUT_S)
        await narrator.follow()


@asynccontextmanager
async def _cluster(
    directory: Path, timeline: Timeline, broker: str | None, first_slot: int, radios: bool = False
) -> AsyncIterator[tuple[Address, Observer, Driver]]:
    """Run an agent for each operator, and a broker unless one is named, while the block lasts.

    With `radios`, each operator also gets a controller on simulated radios. One that has left
    runs too, so that it can join again.
    """
    roster, key = read_roster(directory), read_key(directory / DRIVER_FOLDER)
    founders = [each.name for each in timeline.schedules if (directory / each.name).is_dir()]
    names = list(dict.fromkeys([*roster.names, *founders]))
    async with AsyncExitStack() as stack:
        refusal = f"a cluster is already running on {directory}; stop it, or choose another --dir"
        stack.enter_context(exclusive(directory / DRIVER_FOLDER / "lock", refusal))
        if broker:
            address = parse_address(broker)
        else:
            from broker.embedded import embedded_broker

            address = await stack.enter_async_context(embedded_broker())
        observer = await stack.enter_async_context(observe(roster, address, directory=directory))
        write_file(directory / BROKER_FILE, f"{address}\n", private=True)
        stack.callback((directory / BROKER_FILE).unlink, missing_ok=True)
        # -P keeps a folder called `shared` or `agents` in the working directory off the path.
        cellpact = [sys.executable, "-P", "-m", "cellpact"]
        if radios:
            stack.enter_context(simulating(directory, names))
            options = ["--dir", str(directory), "--simulated"]
            commands = {name: [*cellpact, "control", name, *options] for name in names}
            controllers = await stack.enter_async_context(launch(commands, address))
            warn = "the controller of {} stopped; start `cellpact up` again".format
            stack.callback(asyncio.create_task(_report_deaths(controllers, warn)).cancel)
        else:
            clear_controllers(directory, names)
        options = ["--dir", str(directory), "--launched-at", str(first_slot)]
        commands = {name: [*cellpact, "agent", name, *options] for name in names}
        fleet = await stack.enter_async_context(launch(commands, address))

        async def wait_for_members() -> None:
            members = {name: fleet[name] for name in observer.roster.names if name in fleet}
            await wait_for_all(members, observer, DEFAULT_TIMEOUT_S)

        await observer.under_each_roster(wait_for_members)
        deaths = _report_deaths(fleet, partial(_agent_stopped, directory))
        stack.callback(asyncio.create_task(deaths).cancel)
        yield address, observer, Driver(observer, key)


def _where(directory: Path) -> str:
    """Return the `--dir` option that a suggested command needs, if any."""
    return "" if directory == DEFAULT_DIR else f" --dir {quote(str(directory))}"


def _agent_stopped(directory: Path, name: str) -> str:
    return f"{name} stopped; `cellpact agent {quote(name)}{_where(directory)}` brings it back"


async def _report_deaths(fleet: Fleet, warning: Callable[[str], str]) -> None:
    """Print the warning for each operator whose process ends."""
    alive = dict(fleet)
    while alive:
        await asyncio.sleep(0.5)
        for name in [name for name, process in alive.items() if process.poll() is not None]:
            del alive[name]
            complain("warning", warning(name))
