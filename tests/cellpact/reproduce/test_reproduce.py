import json
import re

import pytest

import cellpact as api
from cellpact.reproduce import experiments, report
from cellpact.reproduce.conclusions import CONCLUSIONS, judge
from cellpact.reproduce.experiments import (
    DEAR,
    NUMBERS,
    PUBLISHED,
    ExperimentResult,
    Percentages,
    numbered,
)
from tests.cellpact.markets import traced
from tests.needs import ROOT, cellpact, reference


def printed(label):
    """The rows of one of the paper's tables, without the scenario's number."""
    table = reference("paper.tex").read_text("utf-8").partition(rf"\label{{tbl:{label}}}")[2]
    lines = table.partition(r"\midrule")[2].partition(r"\bottomrule")[0].strip().splitlines()
    cells = (re.findall(r"\$(.*?)\$", line)[1:] for line in lines)
    return [tuple(float(cell.replace(" ", "")) for cell in row) for row in cells]


def test_the_quoted_figures_are_the_papers():
    one, three = ([PUBLISHED[numbered(n, mixed)] for n in NUMBERS] for mixed in (False, True))
    assert [numbered(n).prices for n in NUMBERS] == printed("energy-costs")
    assert [each.rp for each in one] == printed("p-energy-costs")
    assert [each.rp for each in three] == printed("p-heter")
    assert [(each.on, each.xl) for each in one] == [
        (row[::2], row[1::2]) for row in printed("on-xl-energy-costs")
    ]


def test_an_experiment_is_the_study_of_its_built_in_scenario():
    study = api.run_study(api.load_scenario("paper-4-mixed"), step_hours=6)
    rp, on, xl = experiments.run(numbered(4, mixed=True, step_hours=6), None).percent
    assert list(zip(rp, on, xl, strict=True)) == [
        (row["rp_percent"], row["on_percent"], row["xl_percent"]) for row in study.operator_rows()
    ]


def as_the_paper_says(setting):
    """Invented results in which every conclusion is true."""
    rp = tuple(
        base * (4 if price == DEAR else 1) / (1 + setting.mixed) / setting.step_hours ** (2 * price)
        for base, price in zip((12, 20, 30, 18, 19), setting.prices, strict=True)
    )
    percent = Percentages(rp, (90, 40, 20, 30, 30), (60, 0, -50, 0, 0))
    return ExperimentResult(percent, (frozenset([setting.prices]),))


def test_every_conclusion_can_hold():
    findings = judge({each: as_the_paper_says(each) for each in experiments.SETTINGS})
    assert [each.verdict for each in findings] == ["Holds"] * len(CONCLUSIONS)


def test_every_conclusion_can_fail():
    flat = Percentages(*[(0.0,) * 5] * 3)
    results = {
        each: ExperimentResult(flat, (frozenset([each.mixed]),)) for each in experiments.SETTINGS
    }
    assert {each.verdict for each in judge(results)} == {"Does not hold"}


def test_one_exception_is_named():
    results = {each: as_the_paper_says(each) for each in experiments.SETTINGS}
    results[numbered(1, step_hours=4)] = as_the_paper_says(numbered(1, step_hours=4))._replace(
        percent=Percentages((99, 14, 21, 13, 13))
    )
    (finding,) = (each for each in judge(results) if not each.holds)
    assert (finding.verdict, finding.failures) == ("Has exceptions", ["no1 in scenario 1"])


def test_a_file_with_too_few_columns_is_refused(tmp_path):
    traced(tmp_path, {"a": [0.1, 0.2, 0.3]})
    done = cellpact("reproduce", "--traffic", tmp_path / "traffic.csv", expect=2)
    assert "needs five columns of traffic" in done.stderr


def test_the_terminal_has_every_table_and_the_caveat(tmp_path):
    traced(tmp_path, {name: [1, 2 + i, 3] for i, name in enumerate("abcde")})
    text = cellpact("reproduce", "--traffic", tmp_path / "traffic.csv").stdout
    assert "The paper's traffic traces are not available" in text
    assert len(re.findall(r"(?m)^\d +paper ", text)) == 4 * 4 + 2
    assert len(re.findall(r"(?m)^(Holds|Has exceptions|Does not hold):", text)) == len(CONCLUSIONS)


@pytest.mark.slow
def test_measured_traffic_gives_the_reference_figures_beside_the_papers(tmp_path):
    traffic = reference("data/five-areas-week.csv")
    done = cellpact("reproduce", "--traffic", traffic, "--out", tmp_path, "--json", timeout=600)
    found = json.loads(done.stdout)
    assert len(found["experiments"]) == 5 * (32 + 4 + 4 * 3)
    hourly = [row for row in found["experiments"] if row["scenario"] and row["step_hours"] == 1]
    assert len(hourly) == 5 * 8
    for row in hourly:
        case = f"cases/week-{row['scenario']}{'-mixed' * (row['classes'] == 3)}.json"
        expected = json.loads(reference(case).read_text())["operators"][row["operator"]]
        assert row["rp_percent"] == pytest.approx(expected["rp_percent"], abs=0.05)
        assert row["paper_rp_percent"] in PUBLISHED[numbered(row["scenario"], "mix" in case)].rp
    documented = (ROOT / "docs" / "researchers" / "reproduce.md").read_text("utf-8")
    for at in range(0, len(hourly), 5):
        ours = " | ".join(f"{row['rp_percent']:.1f}" for row in hourly[at : at + 5])
        assert f"| ours | {ours} |" in documented
    page = (tmp_path / "report.html").read_text("utf-8")
    held = sum(each["holds"] for each in found["conclusions"])
    assert page.count(">Holds<") == held
    assert "traces are not available" in page
    assert all((tmp_path / name).stat().st_size for name in report.FILES)
