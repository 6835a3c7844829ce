"""Cellpact's packages have ordinary names, and a user's own module may come first on the path."""

from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def refuse_namesakes(*packages: str) -> None:
    """Raise if one of these names leads to anything but ours. The other module is not run.

    Taking the name instead would hand our module to the user's own `import`.
    """
    for name in packages:
        spec = find_spec(name)
        if spec and spec.origin and not (ROOT / name / "__init__.py").samefile(spec.origin):
            other = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
            raise ImportError(
                f"{other} hides Cellpact's own package {name!r}; rename it or move it off"
                " Python's path, then start Python or the notebook's kernel again",
                name=name,
                path=spec.origin,
            )
