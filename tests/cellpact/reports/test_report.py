import csv
import hashlib
import json
from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import cellpact as api
from cellpact._version import VERSION
from cellpact.colours import colour
from cellpact.reports import plots, study_report, wording
from cellpact.reports.drafts import MANIFEST, claim, drafting
from cellpact.reports.paper.presenter import PaperPresenter
from tests.cellpact.markets import market, operator, save, traced
from tests.needs import CASES, cellpact, program

NAMES = ["<script>", "=1-1", "[red]$x^$ &amp;"]
TITLE = "=1+1 <script>alert(1)</script>\x1b[2J"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed((folder / "report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for key, value in attrs if key in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A report on names that would do harm if they were taken for code; its folder and JSON."""
    folder = tmp_path_factory.mktemp("report")
    loads = {name: [0.1, 0.2 + i / 10, 0.6, 0.3] for i, name in enumerate(NAMES)}
    path = traced(folder, loads, name=TITLE, currency="<b>$")
    done = cellpact("study", path, "--out", folder / "out", "--json")
    assert "report.html" in done.stderr
    return folder / "out", json.loads(done.stdout)


def test_the_page_stands_alone_and_leads_with_the_answer(made):
    out, found = made
    page, total = Page(out), found["total"]
    assert {path.name for path in out.iterdir()} == {*study_report.FILES, MANIFEST}
    assert len(page.addresses) == 10
    assert all(address.startswith("data:image/svg+xml;") for address in page.addresses)
    answer = next(text for text in page.texts if text.startswith("By sharing"))
    assert f"{total['profit'] - total['profit_alone']:.3f} <b>$ more" in answer
    assert f"{total['kwh_alone'] - total['kwh']:.2f} kWh less" in answer
    assert page.texts.index(answer) < page.texts.index("Traffic")


def test_the_page_records_its_inputs_and_version(made):
    out, _ = made
    text = "\n".join(Page(out).texts)
    assert hashlib.sha256((out.parent / "traffic.csv").read_bytes()).hexdigest() in text
    assert (out.parent / "scenario.toml").read_text("utf-8") in text
    assert f"Cellpact {VERSION}" in text


def test_names_stay_text_in_the_page_and_its_plots(made):
    page = Page(made[0])
    assert "script" not in page.tags
    assert {TITLE, *NAMES} <= set(page.texts)
    for address in page.addresses[2:]:  # the first plot, wide and narrow, names nobody
        svg = b64decode(address.partition(",")[2])
        assert set(NAMES) <= set(ElementTree.fromstring(svg).itertext())
        assert all(colour(i).encode() in svg for i in range(3))


def test_names_stay_text_in_the_tables_which_agree_with_the_json(made):
    out, found = made
    written = ["<script>", "'=1-1", NAMES[2]]
    for name in ("operators", "stations", "slots"):
        assert [row["operator"] for row in rows(out / f"{name}.csv")[:3]] == written
    for name, row in zip(NAMES, rows(out / "operators.csv"), strict=True):
        slots = [each for each in rows(out / "slots.csv") if each["operator"] == row["operator"]]
        profit = pytest.approx(found["operators"][name]["profit"])
        assert float(row["profit"]) == profit
        assert sum(float(each["payoff"]) * float(each["length_hours"]) for each in slots) == profit


@pytest.mark.parametrize("command", ["solve", "study"])
def test_names_stay_text_on_the_terminal(made, command):
    text = cellpact(command, made[0].parent / "scenario.toml").stdout
    assert "\x1b" not in text
    assert all(name in text for name in [*NAMES, "=1+1 <script>alert(1)</script>\\x1b[2J"])


@pytest.mark.slow
def test_a_browser_draws_it_offline_without_sideways_scrolling(made):
    from playwright.sync_api import sync_playwright

    address, asked = (made[0] / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(offline=True)
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        assert page.text_content("h1") == TITLE
        assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 5
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
    assert [url for url in asked if not url.startswith("data:")] == [address]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "step"), [("city-district", 12), ("rural-road", 1)])
def test_the_built_in_networks_report_carbon_and_each_station(tmp_path, name, step):
    study = api.run_study(api.load_scenario(name), step_hours=step)
    api.write_report(study, tmp_path)
    stations = {row["station"] for row in rows(tmp_path / "stations.csv")}
    assert len(stations) > len(study.operator_rows())
    assert {"CO2 saved", wording.SYNTHETIC, *stations} <= set(Page(tmp_path).texts)
    assert all(row["profit"] > row["profit_alone"] for row in study.operator_rows())


def test_one_idle_operator_gets_a_report_too(tmp_path):
    api.write_report(api.run_study(api.build_scenario(market(operator("a", 0)))), tmp_path)
    texts = Page(tmp_path).texts
    assert "Nobody owes anything." in texts
    assert any(text.startswith("Nothing is gained") for text in texts)


def test_lost_service_stands_beside_the_savings():
    study = api.run_study(api.load_scenario(CASES / "hour-shed.toml"))
    assert "a further 9.1% of demand goes unserved" in PaperPresenter().answer(
        study.totals.total, ""
    )


def test_one_operators_lost_service_is_not_hidden_by_anothers_gain():
    cheap = {"premium": {"revenue_per_hour": 0.02}}
    data = market(operator("full", 14), operator("host", 8, classes=cheap))
    totals = api.run_study(api.build_scenario(data)).totals
    assert totals.total.unserved_percent < totals.total.unserved_alone_percent
    assert PaperPresenter().result_cautions([totals]) == [
        "Some users of host get less service than they would alone."
    ]


def test_a_long_period_is_drawn_by_its_busiest_week(tmp_path):
    loads = [0.6 if 14 <= day < 21 else 0.1 for day in range(70)]
    scenario = api.load_scenario(traced(tmp_path, {"a": loads}, step_hours=24))
    assert plots.detail_slots(api.run_study(scenario, step_hours=6), "demand_mbps") == range(
        14 * 4, 21 * 4
    )


@pytest.mark.slow
def test_a_very_short_step_leaves_the_page_small(tmp_path):
    scenario = api.load_scenario(traced(tmp_path, {"a": [0.1, 0.6, 0.3], "b": [0.5, 0.1, 0.2]}))
    page = api.write_report(api.run_study(scenario, step_hours=0.0004), tmp_path / "out")
    assert page.stat().st_size < 1_500_000


@pytest.mark.parametrize(
    ("value", "text"), [(None, "n/a"), (-1e-13, "0.0%"), (0.004, "0.004%"), (1234.56, "1,234.6%")]
)
def test_a_share_reads_as_zero_only_when_it_is(value, text):
    assert wording.share(value) == text


def draft(folder, *names):
    with drafting(folder, study_report.FILES) as path:
        for name in names:
            (path / name).write_text(str(names))


def test_an_older_report_is_replaced_and_other_files_are_kept(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    draft(tmp_path, "report.html", "loads.png")
    draft(tmp_path, "report.html")
    assert {path.name for path in tmp_path.iterdir()} == {"notes.txt", "report.html", MANIFEST}
    assert "loads" not in (tmp_path / "report.html").read_text()


def test_an_interrupted_report_leaves_the_older_one(tmp_path):
    def interrupted():
        with drafting(tmp_path, study_report.FILES) as path:
            (path / "report.html").write_text("half")
            raise KeyboardInterrupt

    draft(tmp_path, "report.html")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_users_own_file_is_never_overwritten(tmp_path):
    (tmp_path / "stations.csv").write_text("mine")
    path = save(tmp_path / "s.toml", market(operator("a", 1)))
    done = cellpact("study", path, "--out", tmp_path, expect=2)
    assert "stations.csv is not part of a Cellpact report" in done.stderr
    assert (done.stdout, (tmp_path / "stations.csv").read_text()) == ("", "mine")


@pytest.mark.parametrize("text", ["{", '{"format": 2, "files": []}'])
def test_a_damaged_or_newer_manifest_is_refused(tmp_path, text):
    (tmp_path / MANIFEST).write_text(text)
    with pytest.raises(api.InputError, match="damaged or from a newer"):
        claim(tmp_path, study_report.FILES)
