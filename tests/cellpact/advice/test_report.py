"""The advice's page, files and terminal text."""

import csv
import json
import re
from html import unescape

import pytest
from playwright.sync_api import expect, sync_playwright

import cellpact as api
from cellpact.advice.answers import five_answers
from cellpact.cli.advice_results import show_advice
from tests.cellpact.networks import avenue, street
from tests.needs import ROOT, program

HOSTILE = "=1-1 <b>$x$" + "W" * 36


def advised(keys, name="amber", **options):
    return api.advise(api.build_scenario(keys | {"step_hours": 6}), name, **options)


def text_of(page):
    body = re.sub(r"(?s)<(style|script).*?</\1>", "", page.read_text("utf-8"))
    return unescape(re.sub(r"<[^>]*>", " ", body))


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    """The advice and the page for the example's eight sites, whose partner has a hostile name."""
    folder = tmp_path_factory.mktemp("advice")
    sites = (ROOT / "examples" / "sites.csv").read_text("utf-8").replace("birch", HOSTILE)
    (folder / "sites.csv").write_text(sites, "utf-8")
    keys = {"static_kw": 0.78, "load_kw": 0.564, "sleep_kw": 0.45, "max_load": 0.8, "load": 0.15}
    keys |= {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01, "carbon_kg_per_kwh": 0.1}
    scenario = {"model": "network", "currency": "EUR", "synthetic": True}
    scenario |= {"sites": {"file": str(folder / "sites.csv")}}
    scenario["operators"] = [keys | {"name": name} for name in ("amber", HOSTILE)]
    advice = advised(scenario, setup_cost=500)
    return advice, api.write_report(advice, folder / "report")


def test_the_page_and_the_terminal_give_the_figures_of_the_json(placed, capsys):
    advice, page = placed
    result = advice.to_dict()
    show_advice(advice)
    gain = result["ranges"]["gain"]
    for text in text_of(page).split("1. Our year")[0], capsys.readouterr().out:
        assert f"{result['sharing']['money']:,.0f} EUR" in text
        assert f"We save {result['pilot']['money']:,.0f} EUR a year" in text
        assert f"rivals carry {result['customers']['pilot']['rivals_percent']:.1f}%" in text
        assert f"{gain['low']:,.0f} to {gain['high']:,.0f}" in text
        assert f"in {12 * result['payback_years']:.0f} months" in text
        assert "Assumed: traffic, bands and power." in text


def test_the_files_hold_the_advice_and_names_stay_text(placed):
    advice, page = placed
    assert "<b>$x$" not in page.read_text("utf-8")
    ours, theirs = rows(page.with_name("partners.csv"))
    assert theirs["operator"] == f"'{HOSTILE}"
    assert float(ours["money"]) == pytest.approx(advice.partners[0].money)
    assert float(ours["receives"]) == pytest.approx(-float(theirs["receives"]))
    gains = [float(row["gain"]) for row in rows(page.with_name("ranges.csv"))]
    assert (min(gains), max(gains)) == pytest.approx(advice.ranges.gain)
    order = rows(page.with_name("work-order.csv"))
    features = json.loads(page.with_name("work-order.geojson").read_text("utf-8"))["features"]
    assert len(order) == len(features) == len(advice.pilot.stations) > 0
    assert {row["traffic"] for row in order} == {"synthetic"}


def test_a_report_with_no_positions_and_no_ranges_says_what_is_missing(tmp_path):
    page = api.write_report(advised(avenue(), ranges=False), tmp_path)
    text = text_of(page)
    assert "There is no map" in text
    assert "no radio model" in text
    assert "the ranges were left out" in text
    assert re.search(r"a3\s+all\s+birch/b1 100%", text)
    assert not {"ranges.csv", "work-order.geojson"} & {each.name for each in tmp_path.iterdir()}


def test_no_partner_pays_and_the_pilot_is_empty(tmp_path):
    advice = advised(street(0.1, 0.2, factor=100.0))
    _, partners, pilot, customers, _ = five_answers(advice)
    assert partners.text.startswith("No partner pays")
    assert (pilot.figure, customers.figure) == ("No pilot", "Nothing")
    assert "there is nothing to apply" in text_of(api.write_report(advice, tmp_path))


def test_one_operator_alone_is_told_nothing_of_sharing(tmp_path):
    advice = advised(avenue(partner=False), ranges=False)
    year, partners, pilot, *_ = five_answers(advice)
    assert float(year.figure.split()[0]) == pytest.approx(advice.year.alone.money, abs=0.51)
    assert "no other operator" in partners.text
    assert pilot.beside == "in a pilot with no partner"
    assert "Full sharing" not in text_of(api.write_report(advice, tmp_path))
    assert not (tmp_path / "partners.csv").exists()


@pytest.mark.slow
def test_the_answers_fit_one_screen_and_the_map_keeps_its_shape_on_paper(placed):
    advice, path = placed
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 800})
        page.goto(path.as_uri())
        for number in range(len(advice.customers.pilot.places)):
            expect(page.locator(".map-pins button").nth(number)).to_be_visible()
        expect(page.locator("main > .notes")).to_be_in_viewport(ratio=1)
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.emulate_media(media="print")
        stretch = "(c) => (c.clientWidth / c.clientHeight) / (c.width / c.height)"
        assert page.locator(".map canvas").evaluate(stretch) == pytest.approx(1, abs=0.02)
        browser.close()
