"""The `--outline` option of the commands that draw a map."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shared.errors import InputError

if TYPE_CHECKING:
    from cellpact.map.outline import Outline
    from shared.model import Model

OutlineOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="GeoJSON of streets or districts, to lay under the map."),
]


def outline_for(model: "Model", path: Path) -> "Outline":
    """Return the file's outline around a model's stations. Raise `InputError` if it has no map."""
    from cellpact.live_presenters import presenter_for
    from cellpact.map.outline import read_outline

    geometry = presenter_for(model).geometry()
    if not geometry or geometry["diagram"]:
        raise InputError(
            "--outline needs a network in which most stations have a position, as those from a"
            " site list do"
        )
    return read_outline(path, [each for each in geometry["positions"] if each])
