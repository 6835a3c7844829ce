"""The layout of `--help`: commands under three headings, and no value type beside a flag."""

from typing import Any

from typer.core import TyperGroup, TyperOption

HEADINGS = {
    "Simulate": ("run", "up", "inject", "play", "init", "compose", "reproduce"),
    "Plan": ("new", "check", "fit", "advise", "solve", "study", "sweep", "cities"),
    "Operate": (
        "keygen",
        "roster",
        "agent",
        "control",
        "feed",
        "status",
        "watch",
        "dashboard",
        "statement",
        "audit",
        "amend",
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

    # These methods take and return Click's classes, which newer versions of Typer keep private.

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_flag_types(self, ctx)
        super().format_help(ctx, formatter)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, remaining = super().resolve_command(ctx, args)
        if command:
            _hide_flag_types(command, ctx)
        return name, command, remaining


def _hide_flag_types(command: Any, context: Any) -> None:
    """Stop Typer from showing `<bool>` beside a flag, as if the flag took a value."""
    for parameter in command.get_params(context):  # Unlike `params`, this includes `--help`.
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
