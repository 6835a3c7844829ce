"""Our results beside the paper's, as rows and as tables."""

from collections.abc import Iterable, Sequence

from cellpact.reports.paper.service import ON_AND_XL
from cellpact.reports.wording import TextTable, night_caution, number
from cellpact.reproduce.conclusions import fall, judge
from cellpact.reproduce.experiments import (
    ASSIGNMENTS,
    CHEAP,
    DEAR,
    NUMBERS,
    PUBLISHED,
    STEPS,
    Percentages,
    Results,
    Setting,
    numbered,
)
from cellpact.study.solution import Row
from scenarios import Scenario

CAVEAT = (
    "The paper's traffic traces are not available. These runs use other shapes, scaled to its mean"
    " loads and fitted to nothing else, so the figures can be near the paper's but not equal."
)
PRICES = (
    f"Energy costs {CHEAP} a kWh in scenario 1 and {DEAR} in scenario 2. In scenario 3 only no2 and"
    f" no3 pay {DEAR}, and in scenario 4 only no4 and no5."
)
TERMS = (
    f"RP is the gain over the profit alone. {ON_AND_XL} ON and XL depend on which of several"
    " equally cheap plans is taken, for which the paper gives no rule."
)
_NUMBER_OF = {numbered(each).prices: each for each in NUMBERS}
_SOURCED = ["Scenario", "Figures"]
# The paper's text gives only these, and only roughly.
_PUBLISHED_FALLS = {1: (2, 2, 2, 2, 2), 2: (2.5, 2.5, 4.8, 2.5, 2.5)}


class Comparison:
    """The results of all experiments, with the findings on the paper's conclusions."""

    def __init__(self, scenario: Scenario, results: Results) -> None:
        self.scenario = scenario
        self.results = results
        self.findings = judge(results)

    @property
    def traffic(self) -> str:
        if self.scenario.synthetic:
            return "The traffic is the built-in synthetic week."
        source = f"The traffic is from {self.scenario.inputs[-1].path}."
        return " ".join([source, *night_caution(self.scenario.warnings)])

    @property
    def verdict(self) -> str:
        held = sum(finding.holds for finding in self.findings)
        text = f"On this traffic, {held} of the paper's {len(self.findings)} conclusions hold"
        mostly = sum(finding.mostly_holds for finding in self.findings) - held
        if mostly:
            text += f" in every case tested, and {mostly} more in most cases"
        return f"{text}."

    def to_dict(self) -> Row:
        """Return what `cellpact reproduce --json` prints."""
        return {
            "caveat": CAVEAT,
            "synthetic": self.scenario.synthetic,
            "warnings": list(self.scenario.warnings),
            "experiments": self.experiment_rows(),
            "conclusions": self.conclusion_rows(),
        }

    def experiment_rows(self) -> list[Row]:
        """Return a row for each setting and operator, with the paper's figures if it has any."""
        rows = []
        for setting, result in self.results.items():
            paper = PUBLISHED.get(setting, Percentages(()))
            for i, name in enumerate(self.scenario.names):
                row: Row = {
                    "scenario": _NUMBER_OF.get(setting.prices),
                    "dear_operators": self._dear(setting),
                    "classes": 3 if setting.mixed else 1,
                    "step_hours": setting.step_hours,
                    "operator": name,
                    "price_per_kwh": setting.prices[i],
                }
                for key, ours, theirs in zip(paper._fields, result.percent, paper, strict=True):
                    row[f"{key}_percent"] = ours[i]
                    row[f"paper_{key}_percent"] = theirs[i] if theirs else None
                rows.append(row)
        return rows

    def conclusion_rows(self) -> list[Row]:
        return [
            {"claim": each.claim, "holds": each.holds, "evidence": each.evidence}
            for each in self.findings
        ]

    def tables(self) -> dict[str, TextTable]:
        """Return the tables of all figures, by their titles."""
        steps = [
            [str(n), f"{step} h", *_cells(self.results[numbered(n, step_hours=step)].percent.rp)]
            for n in NUMBERS
            for step in STEPS
        ]
        falls = []
        for n in NUMBERS:
            if n in _PUBLISHED_FALLS:
                falls.append([str(n), "paper", *(f"about {x}" for x in _PUBLISHED_FALLS[n])])
            falls.append([str(n), "ours", *_cells(fall(self.results, n))])
        prices = [
            [
                self._dear(each),
                str(_NUMBER_OF.get(each.prices, "")),
                *_cells(self.results[each].percent.rp),
            ]
            for each in ASSIGNMENTS
        ]
        return {
            "RP with one class of users, %": self._beside("rp"),
            "RP with three classes, %": self._beside("rp", mixed=True),
            "ON, %": self._beside("on"),
            "XL, %": self._beside("xl"),
            "RP by slot length, %": self._table(["Scenario", "Step"], steps),
            "Times that RP falls from 1-hour to 6-hour slots": self._table(_SOURCED, falls),
            "RP under all 32 price assignments, %": self._table(
                [f"Who pays {DEAR}", "Scenario"], prices
            ),
        }

    def _beside(self, figure: str, mixed: bool = False) -> TextTable:
        """Return one field of `Percentages` for each scenario: the paper's row, then ours."""
        rows = [
            [str(n), source, *_cells(getattr(percent, figure), 2)]
            for n in NUMBERS
            for source, percent in (
                ("paper", PUBLISHED[numbered(n, mixed)]),
                ("ours", self.results[numbered(n, mixed)].percent),
            )
        ]
        return self._table(_SOURCED, rows)

    def _table(self, first: list[str], rows: Sequence[Sequence[str]]) -> TextTable:
        quoted = [row for row in rows if row[1] == "paper"]
        return TextTable([*first, *self.scenario.names], rows, 2, quoted)

    def _dear(self, setting: Setting) -> str:
        """Return the names of the operators that pay the higher price."""
        priced = zip(self.scenario.names, setting.prices, strict=True)
        return " ".join(name for name, price in priced if price == DEAR) or "none"


def _cells(figures: Iterable[float], places: int = 1) -> list[str]:
    return [number(figure, places) for figure in figures]
