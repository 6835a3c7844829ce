"""Reading scenario and trace files; the built-in scenarios.

A scenario is loaded in three steps. `schema` validates its keys. `build` reads the files that they
name, through `tables`, `series` and `sites`. The resulting `Scenario` then cuts its period into
slots of any length.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.build import build
from scenarios.builtin import BUILT_IN, PAPER_PRICES, built_in, paper
from scenarios.regions import RegionScenario, areas
from scenarios.scenario import Scenario, reuse_patches, spread_patches, track_patches
from scenarios.schema import make_document, read_document
from scenarios.tables import Input
from scenarios.varying import Variants
from shared.errors import InputError, suggest

__all__ = [
    "BUILT_IN",
    "PAPER_PRICES",
    "Input",
    "RegionScenario",
    "Scenario",
    "Variants",
    "areas",
    "from_dict",
    "load",
    "paper",
    "reuse_patches",
    "spread_patches",
    "track_patches",
]


def load(source: str | Path) -> Scenario:
    """Read a scenario file, or take a built-in scenario by its name."""
    path, name = Path(source), str(source)
    if name in BUILT_IN and not path.is_file():
        return built_in(name)
    if name == path.stem and len(name) < 100 and not path.exists():
        known = [*BUILT_IN, *sorted(each.name for each in Path().glob("*.toml"))]
        raise InputError(f"there is no file or built-in scenario {name!r}; {suggest(name, known)}")
    return build(read_document(path))


def from_dict(data: Mapping[str, Any], base: Path | None = None) -> Scenario:
    """Build a scenario from the keys of a scenario file. Trace files are relative to `base`."""
    return build(make_document(data, Path(base or "")))
