"""A network's page in Chromium, against real agents."""

import json
import re
import shlex

import pytest
import tomli_w
from playwright.sync_api import expect

from tests.cellpact.networks import avenue
from tests.dashboard.pages import drawing, fits, in_condition
from tests.needs import CASES, ROOT, cellpact

pytestmark = pytest.mark.slow

TOP_ROW_IS_PAINTED = """(canvas) =>
  canvas.getContext("2d").getImageData(0, 0, canvas.width, 1).data.some(Boolean)"""


def asleep(outcome):
    return {f"{name} {s}" for name, each in outcome["operators"].items() for s in each["asleep"]}


def listed(page, which):
    return page.locator(f"#{which} li .who")


def test_the_readmes_event_wakes_neighbours_on_the_towns_map(page, open_site):
    site = open_site("town")
    options = ["--json", *site.cluster.options]
    page.goto(site.url)
    in_condition(page, "stable")
    before, drawn = json.loads(cellpact("status", "--wait", 90, *options).stdout), drawing(page)
    expect(page.locator("#headline")).to_contain_text(f"{len(asleep(before))} of 100 stations")

    readme = (ROOT / "README.md").read_text("utf-8").partition("## Run a town live")[2]
    event = shlex.split(re.search("^cellpact (inject .*)", readme, re.M)[1], comments=True)
    after = json.loads(cellpact(*event, *options).stdout)
    woke = asleep(before) - asleep(after)
    assert len(woke) >= 2
    expect(page.locator("#condition")).to_have_attribute("data-version", str(after["version"]))
    assert set(listed(page, "woke").all_inner_texts()) == woke
    assert drawing(page) != drawn
    # On a quiet cluster the first holder writes at once, with no request for the lock.
    expect(page.locator("#settled")).to_contain_text(re.compile(r"\d m?s.*with no shift"))
    for name, figures in after["operators"].items():
        bills = page.locator("#accounts tr", has_text=name)
        expect(bills).to_contain_text(f"{-figures['payoff']:.3f}")

    sleeper = min(asleep(after))
    page.get_by_label("Find a station").fill(sleeper)
    expect(page.locator("#site-state")).to_have_text("Asleep.")
    assert not asleep(after) & set(listed(page, "hosts").all_inner_texts())
    listed(page, "hosts").first.click()
    expect(page.locator("#site-state")).to_contain_text("is guests'")
    assert sleeper in listed(page, "guests").all_inner_texts()

    page.set_viewport_size({"width": 320, "height": 640})
    expect(page.locator(".map-legend span", has_text="load")).to_be_visible()
    assert fits(page)


def test_stations_with_no_positions_answer_to_the_mouse_and_the_keyboard(page, open_site):
    site = open_site(str(CASES / "network-group.toml"))
    page.goto(site.url)
    expect(page.locator("#headline")).to_contain_text("2 of 4 stations sleep")
    in_condition(page, "stable")
    expect(page.locator("#beside")).to_contain_text("no positions")
    expect(page.locator(".map-scale")).to_be_hidden()

    # The one area is a ring, with the first station at its top.
    canvas, chosen = page.locator("canvas"), page.locator("#site h3")
    canvas.click(position={"x": canvas.bounding_box()["width"] / 2, "y": 28})
    expect(chosen).to_have_text("a mid")
    hosts = ["b west60%, load 42%", "c east40%, load 43%"]  # 0.2 + 0.6 * 1.2 * 0.3, and so on
    expect(page.locator("#hosts li")).to_have_text(hosts)

    page.keyboard.press("ArrowRight")
    expect(chosen).to_have_text("b west")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Its own load")).to_be_focused()
    page.keyboard.press("End")
    expect(page.locator("#ledger")).to_contain_text("b declared load.west=1")
    expect(page.locator("#site-state")).to_have_text("Running at load 100%.")
    expect(listed(page, "woke")).to_have_text(["a mid"])
    expect(page.get_by_label("Its own load")).to_be_focused()
    page.keyboard.press("Escape")
    expect(canvas).to_be_focused()
    expect(chosen).to_have_text("b west")
    page.get_by_role("button", name="Undo all").click()
    expect(listed(page, "slept")).to_have_text(["a mid"])
    canvas.press("Escape")
    expect(chosen).to_have_count(0)


def test_an_event_on_one_cell_wakes_it_on_a_map_with_an_outline(page, open_site, tmp_path):
    keys, scenario, road = avenue(), tmp_path / "avenue.toml", tmp_path / "road.geojson"
    for k, station in enumerate(s for each in keys["operators"] for s in each["stations"]):
        station |= {"position": [16 + k / 100, 48], "azimuth_deg": 90}
    scenario.write_text(tomli_w.dumps(keys))
    road.write_text('{"type": "LineString", "coordinates": [[16.015, 47.9], [16.015, 48.1]]}')
    page.goto(open_site(str(scenario), "--outline", str(road)).url)
    expect(page.locator("#headline")).to_contain_text("6 of 8 cells sleep")
    in_condition(page, "stable")
    # Six cells save 0.75 kW each, and own bands alone would put four to sleep.
    expect(page.locator("#all-on")).to_contain_text("4.50 kW")
    expect(page.locator("#all-on")).to_contain_text("1.50 kW vs own bands")
    assert page.locator("canvas").evaluate(TOP_ROW_IS_PAINTED)

    page.get_by_label("Find a station").fill("amber a2")
    expect(page.locator("#cells h4")).to_have_text("Cells, facing 90°")
    expect(page.locator("#cells b")).to_have_text(["On", "Asleep"])
    drawn = drawing(page)
    page.get_by_label("a2-2600").fill("50")
    expect(page.locator("#ledger")).to_contain_text("amber declared load.a2-2600=0.5")
    expect(page.locator("#cells b")).to_have_text(["On", "On"])
    expect(page.get_by_label("a2-800")).to_have_value("4")
    expect(page.locator("#changed li")).to_have_text(["amber a21 to 2 on"])
    assert drawing(page) != drawn

    page.get_by_label("Show the saving").click()
    expect(page.locator(".map-shades")).to_contain_text("kW saved against all on")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)
