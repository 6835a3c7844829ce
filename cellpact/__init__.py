"""Mobile operators pool their users so that base stations can sleep, with no middleman.

The names in `__all__` are the Python API. They are imported on first use, because the command
line imports this package even to print its help.
"""

from typing import TYPE_CHECKING

__all__ = [
    "Advice",
    "CellpactError",
    "InputError",
    "Scenario",
    "Solution",
    "Study",
    "Sweep",
    "advise",
    "build_scenario",
    "load_scenario",
    "run_study",
    "run_sweep",
    "solve_slot",
    "write_report",
]

if TYPE_CHECKING:
    from cellpact._api import (
        Advice,
        CellpactError,
        InputError,
        Scenario,
        Solution,
        Study,
        Sweep,
        advise,
        build_scenario,
        load_scenario,
        run_study,
        run_sweep,
        solve_slot,
        write_report,
    )
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from cellpact._namesakes import refuse_namesakes

        refuse_namesakes("scenarios", "shared")  # the API uses neither `agents` nor `broker`
        from cellpact import _api

        return getattr(_api, name)

    def __dir__():
        return __all__
