"""Where the command starts, before anything slow or easily hidden has been imported."""

import sys
from pathlib import Path

from cellpact._namesakes import ROOT, refuse_namesakes


def main() -> None:
    try:
        try:
            refuse_namesakes("agents", "broker", "scenarios", "shared")
        except ImportError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        from cellpact import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    # `python -m` puts the current folder first, and the command needs none of the user's modules.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != ROOT:
        del sys.path[0]
    main()
