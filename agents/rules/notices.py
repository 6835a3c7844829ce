"""What is amiss in a cluster and needs a person. Agents log it, and observers show it."""

from collections.abc import Collection, Iterator

from agents.ledger.entries import State
from agents.ledger.sentences import listed
from agents.rules.messages import WallTime
from broker.envelope import FORMAT
from broker.evidence import EquivocationDetector
from broker.presence import HEARD_S

MAX_SKEW_S = 10.0

_HOW_TO_EASE = "use fewer stations, zones or classes, drop min_rate_share, or raise solve_seconds"


def stopped(detector: EquivocationDetector) -> str:
    """Return the notice for an agent that holds proof of a lie."""
    return (
        f"stopped voting, with every station on: {detector.summary}; check the proof with"
        " `cellpact audit`, and go on with `cellpact amend --offline`"
    )


class Notices:
    """Gathers warnings about members' releases, recoveries and clocks, and about the ledger."""

    def __init__(self, detector: EquivocationDetector) -> None:
        self._detector = detector
        self._transient: dict[str, tuple[str, float]] = {}  # by member: a notice, and until when
        self._clocks: dict[str, tuple[float, WallTime]] = {}  # by member: its skew and reading

    def other_release(self, name: str, found: int, now: float) -> None:
        remedy = "upgrade Cellpact " + ("there" if found < FORMAT else "here")
        text = f"{name} runs another release (message format {found}, not {FORMAT})"
        self._transient[name] = f"{text}, so it counts as silent; {remedy}", now + HEARD_S

    def recovering(self, name: str, now: float) -> None:
        text = f"{name} is recovering its ledger; it does not vote, and its stations are on"
        self._transient[name] = text, now + HEARD_S

    def heard(self, name: str, reading: WallTime | None, unix_time: float) -> None:
        """Take in a fresh heartbeat, which ends a member's transient notice and shows its clock."""
        self._transient.pop(name, None)
        if reading:
            self._clocks[name] = reading.unix_time - unix_time, reading
        else:
            self._clocks.pop(name, None)

    def current(self, state: State, here: Collection[str], now: float) -> dict[str, str]:
        """Return the notices, each under a key that stays the same for as long as its trouble.

        `here` names this agent and the peers that it hears. Only their clocks are compared.
        """
        transient = {text: text for text, until in self._transient.values() if now < until}
        lasting = [*_too_hard(state), *map(_suspended, state.suspended)]
        if self._detector.proofs:
            lasting = [stopped(self._detector)]
        return {text: text for text in lasting} | transient | dict(self._disagreements(here))

    def _disagreements(self, here: Collection[str]) -> Iterator[tuple[str, str]]:
        """Yield a key and a notice for each clock far from the median, and for unequal slots."""
        clocks = {name: each for name, each in sorted(self._clocks.items()) if name in here}
        if len(clocks) < 2:
            return
        by_skew = sorted((skew, name) for name, (skew, _) in clocks.items())
        usual, reference = by_skew[len(by_skew) // 2]
        by_slots: dict[tuple[str, float], list[str]] = {}  # names, by UTC offset and slot length
        for name, (skew, reading) in clocks.items():
            utc_offset = reading.starts[-len("+00:00") :]
            by_slots.setdefault((utc_offset, reading.step_hours), []).append(name)
            if abs(skew - usual) > MAX_SKEW_S:
                how = f"{abs(skew - usual):.0f} s {'ahead of' if skew > usual else 'behind'}"
                text = f"the clock of {name} is {how} that of {reference}; set both by NTP"
                yield f"the clock of {name} disagrees", text
        if len(by_slots) > 1:
            groups = sorted(by_slots.items(), key=lambda group: len(group[1]))
            slots = "; ".join(
                f"{listed(names)} {step:g} h from {clocks[names[0]][1].starts}"
                for (_, step), names in groups
            )
            remedy = "they need the same time zone and step_hours"
            yield (
                f"the slots of {listed(groups[0][1])} disagree",
                f"slots disagree ({slots}): {remedy}",
            )


def _suspended(name: str) -> str:
    return (
        f"{name} is suspended, so the others plan without it and its stations are on; it rejoins"
        " by itself once its agent is heard"
    )


def _too_hard(state: State) -> Iterator[str]:
    """Yield a notice for each coalition that is barred because it could not be solved in time."""
    for names in state.barred:
        if len(names) == 1:
            yield (
                f"the figures of {names[0]} are too hard to solve in time, so it stands alone with"
                f" every station on until they change; {_HOW_TO_EASE}"
            )
        else:
            yield (
                f"a coalition of {listed(names)} is too hard to solve in time, so it is not formed"
                f" until their figures change; {_HOW_TO_EASE}"
            )
