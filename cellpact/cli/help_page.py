"""The layout of `--help`: commands under three headings, and no value type beside a flag."""

from typing import Any

from typer.core import TyperGroup, TyperOption

HEADINGS = {
    "Simulate": ("run", "up", "inject", "play", "init", "compose", "reproduce"),
    "Plan": ("new", "check", "solve", "study", "sweep", "cities"),
    "Operate": (
        "keygen",
        "roster",
        "agent",
        "status",
        "watch",
        "dashboard",
        "statement",
        "audit",
        "recover",
    ),
}
"""The commands under each heading, in the order in which a user tends to need them."""


class GroupedCommands(TyperGroup):
    """The `cellpact` command, which lists its subcommands under `HEADINGS`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        listed = {}
        for heading, names in HEADINGS.items():
            for name in names:
                listed[name] = self.commands.pop(name)
                # Typer reads this attribute, which the base class of its commands does not declare.
                listed[name].rich_help_panel = heading  # type: ignore[attr-defined]
        self.commands = {**listed, **self.commands}

        # Typer shows `<bool>` beside a flag that has no metavar, as if the flag took a value.
        # Unlike `params`, `get_params` includes the `--help` flag that Typer adds.
        for command in (self, *self.commands.values()):
            for parameter in command.get_params(command.context_class(command)):
                if isinstance(parameter, TyperOption) and parameter.is_flag:
                    parameter.metavar = ""
