"""The paper's conclusions, each as a test that results can fail.

A test yields one answer for each case that it looks at. The conclusion holds when all are true.
Where the paper says "significant" or "no effect", the threshold is ours, and is stated.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from cellpact.reproduce.experiments import (
    ASSIGNMENTS,
    CHEAP,
    DEAR,
    NUMBERS,
    STEPS,
    Results,
    Setting,
    numbered,
)

Cases = Iterator[tuple[str, bool]]
Test = Callable[[Results], Cases]

_BUSIEST, _QUIETEST = 0, 2  # no1 and no3, by the paper's mean loads
_OPERATORS = range(5)
_MOST_NAMED = 4


class Finding(NamedTuple):
    """The outcome of one conclusion's test. `failures` names the cases in which it was false."""

    claim: str
    test: str
    cases: int
    failures: list[str]

    @property
    def holds(self) -> bool:
        return not self.failures

    @property
    def mostly_holds(self) -> bool:
        return 2 * len(self.failures) < self.cases

    @property
    def verdict(self) -> str:
        if self.holds:
            return "Holds"
        return "Has exceptions" if self.mostly_holds else "Does not hold"

    @property
    def evidence(self) -> str:
        if self.holds:
            return f"{self.test} True in all {self.cases} cases."
        named = "; ".join(self.failures[:_MOST_NAMED])
        more = " and others" if len(self.failures) > _MOST_NAMED else ""
        return f"{self.test} False in {len(self.failures)} of {self.cases} cases: {named}{more}."


CONCLUSIONS: list[tuple[str, str, Test]] = []


def judge(results: Results) -> list[Finding]:
    """Test every conclusion against these results."""
    findings = []
    for claim, description, test in CONCLUSIONS:
        cases = list(test(results))
        failures = [case for case, true in cases if not true]
        findings.append(Finding(claim, description, len(cases), failures))
    return findings


def fall(results: Results, number: int) -> list[float]:
    """Return each operator's RP with the shortest slots, divided by that with the longest."""
    short, long = (
        results[numbered(number, step_hours=s)].percent.rp for s in (STEPS[0], STEPS[-1])
    )
    return [a / b if b > 0 else float("inf") for a, b in zip(short, long, strict=True)]


def _conclusion(claim: str, description: str) -> Callable[[Test], Test]:
    """Return a decorator that adds a test to `CONCLUSIONS`, with the claim that it tests."""

    def register(test: Test) -> Test:
        CONCLUSIONS.append((claim, description, test))
        return test

    return register


def _both_mixes(numbers: Sequence[int]) -> Iterator[tuple[str, Setting]]:
    """Yield the name and setting of these price scenarios, with one class of users and three."""
    for mixed, number in product((False, True), numbers):
        yield f"scenario {number}{' mixed' if mixed else ''}", numbered(number, mixed)


def _dear_lead(setting: Setting, figures: Sequence[float]) -> bool:
    """Return whether every operator with dear energy has a higher figure than all the others."""
    priced = list(zip(setting.prices, figures, strict=True))
    return min(x for p, x in priced if p == DEAR) > max(x for p, x in priced if p == CHEAP)


def _alike(results: Results, one: Setting, other: Setting) -> float:
    """Return the share of slots in which two settings have the same stable partitions."""
    slots = list(zip(results[one].partitions, results[other].partitions, strict=True))
    return sum(a == b for a, b in slots) / len(slots)


@_conclusion("Sharing pays well for every operator.", "RP is 5% or more, with hourly slots.")
def _everyone_gains(results: Results) -> Cases:
    for (case, setting), i in product(_both_mixes(NUMBERS), _OPERATORS):
        yield f"no{i + 1} in {case}", results[setting].percent.rp[i] >= 5


@_conclusion(
    "Dearer energy makes sharing pay much more.", "Doubling all prices more than doubles RP."
)
def _prices_raise_gains(results: Results) -> Cases:
    for mixed, i in product((False, True), _OPERATORS):
        cheap, dear = (results[numbered(number, mixed)].percent.rp[i] for number in (1, 2))
        yield f"no{i + 1}{' mixed' if mixed else ''}", dear > 2 * cheap


@_conclusion(
    "Energy prices shape which coalitions form.",
    "The stable partitions differ from scenario 1's in more than a tenth of the slots.",
)
def _prices_shape_coalitions(results: Results) -> Cases:
    for number in NUMBERS[1:]:
        alike = _alike(results, numbered(1), numbered(number))
        yield f"scenario {number} ({1 - alike:.1%} differ)", alike < 0.9


@_conclusion(
    "The busiest operator gains least.", "no1 has the lowest RP in each of the four scenarios."
)
def _busiest_gains_least(results: Results) -> Cases:
    for case, setting in _both_mixes(NUMBERS):
        rp = results[setting].percent.rp
        yield case, rp[_BUSIEST] < min(rp[1:])


@_conclusion(
    "At equal prices the quietest operator gains most, and mostly sleeps.",
    "In scenarios 1 and 2, no3 has the highest RP, and ON below 50%.",
)
def _quietest_gains_most(results: Results) -> Cases:
    for case, setting in _both_mixes((1, 2)):
        rp, on, _ = results[setting].percent
        yield case, rp.index(max(rp)) == _QUIETEST and on[_QUIETEST] < 50


@_conclusion(
    "The busiest operator hosts the others' users.", "no1 has the highest ON, and XL above 0."
)
def _busiest_hosts(results: Results) -> Cases:
    for case, setting in _both_mixes(NUMBERS):
        _, on, xl = results[setting].percent
        yield case, on[_BUSIEST] > max(on[1:]) and xl[_BUSIEST] > 0


@_conclusion(
    "Where prices differ, those who pay more gain most.",
    "In scenarios 3 and 4, the two dear operators have the two highest RPs.",
)
def _dear_gain_most(results: Results) -> Cases:
    for case, setting in _both_mixes((3, 4)):
        yield case, _dear_lead(setting, results[setting].percent.rp)


@_conclusion(
    "An operator with dear energy has more reason to hand its users over.",
    "Over all 32 price assignments, doubling one's own price raises RP and does not raise ON.",
)
def _dear_hand_over(results: Results) -> Cases:
    for setting, i in product(ASSIGNMENTS, _OPERATORS):
        if (prices := setting.prices)[i] == CHEAP:
            cheap = results[setting].percent
            dear = results[Setting((*prices[:i], DEAR, *prices[i + 1 :]))].percent
            true = dear.rp[i] > cheap.rp[i] and dear.on[i] <= cheap.on[i] + 1e-9
            yield f"no{i + 1} from prices {'/'.join(map(str, prices))}", true


@_conclusion(
    "The mix of users does not change the operators' choices.",
    "One class and three give the same stable partitions in nine slots of ten or more.",
)
def _mix_keeps_choices(results: Results) -> Cases:
    for number in NUMBERS:
        alike = _alike(results, numbered(number), numbered(number, mixed=True))
        yield f"scenario {number} ({alike:.1%} the same)", alike >= 0.9


@_conclusion("A mix of users lowers the relative gain.", "RP is lower with three classes than one.")
def _mix_lowers_gains(results: Results) -> Cases:
    for number, i in product(NUMBERS, _OPERATORS):
        one, three = (results[numbered(number, mixed)].percent.rp[i] for mixed in (False, True))
        yield f"no{i + 1} in scenario {number}", three < one


@_conclusion("Longer slots lower the gain.", "RP falls at each step from 1 to 2, 4 and 6 hours.")
def _steps_lower_gains(results: Results) -> Cases:
    for number, i in product(NUMBERS, _OPERATORS):
        rp = [results[numbered(number, step_hours=step)].percent.rp[i] for step in STEPS]
        yield f"no{i + 1} in scenario {number}", all(a > b for a, b in pairwise(rp))


@_conclusion(
    "Longer slots cost more where energy is dear.",
    "From 1 to 6 hours, each RP falls by a larger factor in scenario 2 than in scenario 1, and in"
    " scenarios 3 and 4 the dear operators lose the most points.",
)
def _steps_cost_the_dear(results: Results) -> Cases:
    for i in _OPERATORS:
        yield f"no{i + 1} in scenario 2", fall(results, 2)[i] > fall(results, 1)[i]
    for number in (3, 4):
        short, long = (results[numbered(number, step_hours=s)].percent.rp for s in (1, STEPS[-1]))
        lost = [a - b for a, b in zip(short, long, strict=True)]
        yield f"scenario {number}", _dear_lead(numbered(number), lost)
