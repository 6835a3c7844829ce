"""The commands that set up and run a single operator."""

from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.cluster_options import (
    DEFAULT_DIR,
    BrokerOption,
    DirOption,
    JsonLogOption,
    NameArgument,
    run_until_stopped,
)
from cellpact.cli.terminal import (
    ScenarioArgument,
    complain,
    load_scenario,
    progress_bar,
    say,
)

commands = typer.Typer()


@commands.command()
def init(scenario: ScenarioArgument, directory: DirOption = DEFAULT_DIR) -> None:
    """Write a simulated cluster: a public roster, and a private folder for each operator."""
    from agents.folder.enrolment import init_cluster

    loaded = load_scenario(scenario)
    is_new = init_cluster(directory, loaded.timeline(), loaded.sites)
    say(f"{directory} {'now' if is_new else 'already'} holds {', '.join(loaded.names)}.")
    say(f"Start each with: cellpact agent NAME --dir {directory} --broker URL")


@commands.command()
def compose(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path(
        "cellpact-compose.yml"
    ),
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A checkout of Cellpact, to build the image from."),
    ] = None,
) -> None:
    """Write a Compose file, with a container and a private volume for each operator."""
    from shlex import quote

    from cellpact.compose import find_checkout, slug, write_compose

    checkout, loaded = find_checkout(source), load_scenario(scenario)
    timeline, files = loaded.timeline(), []
    timeline.model.require_room(timeline.at(0))
    if (path := Path(scenario)).is_file():
        files = list(
            dict.fromkeys([path, *(path.parent / each.path for each in loaded.inputs[1:])])
        )
    services = write_compose(out, checkout, scenario, files, loaded.names)
    say(f"{out} runs the services {', '.join(services.values())}, a broker and the dashboard.")
    say(f"Start them with: docker compose -f {quote(str(out))} -p {slug(loaded.name)} up")


@commands.command()
def keygen(
    scenario: ScenarioArgument,
    name: NameArgument,
    directory: DirOption = DEFAULT_DIR,
    wall_clock: Annotated[
        bool | None,
        typer.Option(
            "--wall-clock/--no-wall-clock",
            help="Take loads from the trace by local time, as a new folder does, or only from"
            " your events and feed. Tariffs and sleep hours follow local time either way.",
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            help="The cluster's local time, such as Europe/Paris. The default is this machine's.",
        ),
    ] = None,
    new_key: Annotated[
        bool,
        typer.Option(
            "--new-key", help="Make a next key, which replaces the present one after `amend`."
        ),
    ] = False,
) -> None:
    """Make one operator's own key and folder, and a public card to give to the others."""
    from agents.folder.advice import advice_for, next_steps
    from agents.folder.cards import read_card
    from agents.folder.enrolment import enrol, present_roster
    from agents.folder.private import read_settings
    from scenarios.scenario import timetables

    loaded = load_scenario(scenario)
    timeline, sites, size = loaded.timeline(), loaded.sites.get(name, ()), loaded.area_size
    card = enrol(
        directory,
        timeline,
        name,
        wall_clock=wall_clock,
        timezone=timezone,
        sites=sites,
        area_size=size,
        timetable=timetables(loaded).get(name),
        new_key=new_key,
    )
    if sites:
        kind = "sectors" if any(site.cells for site in sites) else "sites"
        say(f"The card shows the others where all {len(sites):,} {kind} of {name} are.")
    terms, settings = read_card(card), read_settings(directory / name)
    roster = present_roster(directory, name)
    if roster and roster.terms.clock:
        say(f"{name} follows the clock of the simulated cluster.")
    elif not settings.wall_clock:
        zone = terms.timezone or settings.timezone or "the roster's zone, or else the machine's"
        say(f"The tariffs and sleep hours of {name} follow the time in {zone}.")
    elif terms.timezone and terms.step_hours:
        say(f"{name} plays slots of {terms.step_hours:g} h by the time in {terms.timezone}.")
    for warning in advice_for(timeline, roster, directory / name):
        complain("warning", warning)
    say(f"{directory / name} is private. Share only {card}.")
    for step in next_steps(directory, roster, card) if roster else ():
        say(step)


@commands.command()
def roster(
    cards: Annotated[list[Path], typer.Argument(metavar="CARD...", help="Every operator's card.")],
    directory: DirOption = DEFAULT_DIR,
) -> None:
    """Put a roster together from the operators' public cards."""
    from agents.folder.enrolment import assemble_roster

    with progress_bar() as bar:
        made = assemble_roster(
            directory, cards, lambda each, total: bar.track(each, total, description="Patches")
        )
    say(f"The roster in {directory} lists {', '.join(made.names)}.")
    say(f"Check with each of them that they too have cluster {made.cluster}")


@commands.command()
def agent(
    name: NameArgument,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    as_json: JsonLogOption = False,
    metrics_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="Serve /metrics for Prometheus, and /healthz, on this port; 0 takes a free one.",
        ),
    ] = None,
    metrics_host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen for those.")
    ] = "127.0.0.1",
    launched_at: Annotated[int | None, typer.Option(hidden=True)] = None,
    health_file: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one operator, from where it left off, until Ctrl-C."""
    from agents.folder.private import find_broker
    from agents.folder.public import read_roster
    from agents.runtime.launcher import end_with_launcher
    from agents.runtime.log import configure_log
    from agents.runtime.process import run_agent

    if launched_at is not None:
        end_with_launcher()
    configure_log(as_json=as_json, quiet=launched_at is not None)
    if not (directory / name).is_dir():  # One that has a folder may be a newcomer, or have left.
        read_roster(directory).require(name)
    address = find_broker(directory, broker)
    metrics_at = None if metrics_port is None else (metrics_host, metrics_port)
    run_until_stopped(
        run_agent(directory, name, address, launched_at or 0, health_file, metrics_at)
    )


@commands.command()
def recover(
    name: NameArgument,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
) -> None:
    """Let an operator that has its key, but a lost, damaged or old ledger, rejoin safely."""
    from shlex import quote

    from agents.folder.lineage import Lineage
    from agents.folder.private import SETTINGS_FILE, TRAFFIC_FILE, begin_recovery, find_broker
    from agents.runtime.follower import learn_rosters
    from agents.runtime.log import configure_log

    lineage = Lineage(directory, name)
    if broker and (directory / name).is_dir() and not lineage.seats([lineage.listing().voters]):
        # The key may be newer than roster.toml, and the operator's own rosters lost.
        configure_log(as_json=False, quiet=True)
        work = learn_rosters(lineage, name, find_broker(directory, broker))
        run_until_stopped(work, stopped_code=1)
    if aside := begin_recovery(directory, lineage.listing(), name):
        say(f"The old ledger is kept in {aside}.")
    if not all((directory / name / file).exists() for file in (SETTINGS_FILE, TRAFFIC_FILE)):
        say("Its traffic or settings are missing too: run `cellpact keygen` again, as at first.")
    say(f"Now start: cellpact agent {quote(name)} --dir {quote(str(directory))}")
    say("It fetches the ledger from its peers, and votes again once that is safe.")
