"""The errors that reach a person as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class CellpactError(Exception):
    """The work could not be done. The command line exits with 1."""


class InputError(CellpactError, ValueError):
    """A file, option or value is wrong. The command line exits with 2."""


class SolverError(CellpactError):
    """HiGHS did not prove an optimum."""


class OutOfTimeError(Exception):
    """The solver was told to stop. Whoever told it so catches this."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a hint for an unknown word: the nearest known word, or else a list of them."""
    choices = list(known)
    if nearest := difflib.get_close_matches(word, choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    return "choose from " + ", ".join(map(repr, choices[:20])) + (", ..." if choices[20:] else "")
