"""What an operator asks advice on, checked before any long work."""

import math
from dataclasses import dataclass

from cellpact.advice.window import Window
from cellpact.study.forecast import MOST_MARGIN, check_figure, plain
from scenarios import Scenario
from shared.errors import InputError, suggest
from shared.network_model.model import NetworkModel
from shared.timeline import Timeline


@dataclass(frozen=True)
class AdviceRequest:
    """The options of `cellpact advise`. `checked_request` makes one from a user's values."""

    name: str
    window: Window
    partner: str | None  # for the pilot; None takes the best single partner
    sites: int | None
    margin: float
    setup_cost: float | None
    with_ranges: bool


def checked_request(
    scenario: Scenario,
    name: str,
    *,
    window: str,
    partner: str | None,
    sites: int | None,
    margin: float,
    setup_cost: float | None,
    with_ranges: bool,
    step_hours: float | None,
) -> AdviceRequest:
    """Return the request, or raise `InputError`. This derives no patches and solves nothing."""
    if scenario.model_type is not NetworkModel:
        raise InputError(
            f"{scenario.name} uses the paper's model, and advice needs a network scenario; write"
            " one from a site list with `cellpact new`, or try the built-in `town`"
        )
    _check_operator(scenario, name, "operator")
    if partner is not None:
        _check_partner(scenario, name, partner)
    sites, margin, setup_cost = plain(sites), plain(margin), plain(setup_cost)
    if sites is not None and (type(sites) is not int or sites < 1):
        raise InputError(f"sites must be a whole number, 1 or more, not {sites!r:.60}")
    check_figure("margin", margin, MOST_MARGIN, "such as 0.1 for 10% more traffic")
    if setup_cost is not None and not (
        type(setup_cost) in (int, float) and 0 <= setup_cost < math.inf
    ):
        raise InputError(f"the set-up cost must be a number, 0 or more, not {setup_cost!r:.60}")
    if not isinstance(window, str):
        raise InputError(f"the window must be text, such as '00:00-06:00', not {window!r:.60}")
    hours = Window.parse(window)
    # A window needs only the clock, so this timeline goes without the network.
    bare = Timeline(scenario.name, scenario.currency, scenario.rules, *scenario.by_slot(step_hours))
    hours.slots(scenario, bare)
    return AdviceRequest(name, hours, partner, sites, margin, setup_cost, with_ranges)


def _check_operator(scenario: Scenario, name: str, role: str) -> None:
    if name not in scenario.names:
        hint = suggest(str(name), scenario.names)
        raise InputError(f"the {role} {name!r:.60} is not in {scenario.name}; {hint}")


def _check_partner(scenario: Scenario, name: str, partner: str) -> None:
    if partner == name:
        raise InputError(f"{name} cannot be its own partner; name another operator, or none")
    _check_operator(scenario, partner, "partner")
    if scenario.rules.max_coalition_size == 1:
        raise InputError(
            f"{scenario.name} sets max_coalition_size = 1, so {name} may not share with {partner}"
        )
