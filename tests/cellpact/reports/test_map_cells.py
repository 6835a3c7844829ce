"""The map's hexagons, wedges, outline and markers in Chromium, and its GeoJSON with cells."""

import json
import math

import pytest
from playwright.sync_api import expect, sync_playwright

import cellpact as api
from cellpact.colours import colour
from cellpact.map.outline import read_outline
from cellpact.reports import page as pages
from cellpact.reports import study_report
from cellpact.reports.network import site_map
from tests.cellpact.networks import sector, village
from tests.cellpact.reports.test_map import PIXELS
from tests.needs import program

SIDE = 9  # masts
FAR = (16.6, 48.0)  # a mast that stands alone
DARKEST = "#14526e"

PAINTED = """(canvas) => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  const found = [];
  for (let i = 0; i < data.length / 4; i++)
    if (data[4 * i + 3]) found.push([i % canvas.width, Math.floor(i / canvas.width)]);
  return found;
}"""


def district():
    """A study of two days, one quiet and one busy. A cell draws 1 kW, or 0.25 kW asleep.

    In a square of masts only the western ones are ever quiet. Far to their east is a mast with
    three sectors: on the quiet day north runs both cells, east one, and south none.
    """
    quiet, busy = (0.04, 0.5), (0.5, 0.5)
    stations = [
        sector(f"s{x}{y}", busy if x > 2 else quiet, position=[16 + x / 150, 48 + y / 220])
        for x in range(SIDE)
        for y in range(SIDE)
    ]
    patches = [{"share": 1, "stand_ins": {"amber/north": 1.0}}]
    stations += [
        sector("north", busy, position=list(FAR), azimuth_deg=0),
        sector("east", quiet, position=list(FAR), azimuth_deg=120),
        sector("south", quiet, position=list(FAR), azimuth_deg=240, patches=patches),
    ]
    keys = {"name": "amber", "price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01}
    keys |= {"static_kw": 1.0, "load_kw": 0.0, "sleep_kw": 0.25, "stations": stations}
    scenario = api.build_scenario({"model": "network", "step_hours": 24, "operators": [keys]})
    return api.run_study(scenario)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("district")
    road = {"type": "LineString", "coordinates": [[16.3, 47.9], [16.3, 48.1]]}
    (folder / "road.json").write_text(json.dumps(road))
    outline = read_outline(folder / "road.json", [(16, 48), FAR])
    return study_report.write(district(), folder / "report", outline)


@pytest.fixture
def page():
    """Offline. Any complaint in its console fails the test."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, complaints = browser.new_page(offline=True), []
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("console", lambda message: complaints.append(message.text))
        yield page
        browser.close()
    assert complaints == []


def pixels(page, hex_colour):
    return page.locator(".map canvas").evaluate(PIXELS, hex_colour)


def middle(points):
    return {
        "x": sum(x for x, _ in points) / len(points),
        "y": sum(y for _, y in points) / len(points),
    }


def test_the_geojson_has_azimuths_and_cells(report):
    features = json.loads(report.with_name("sites.geojson").read_text())["features"]
    found = {each["properties"]["station"]: each["properties"] for each in features}
    assert (found["east"]["azimuth_deg"], found["s00"]["azimuth_deg"]) == (120, None)
    cells = [
        (each["cell"], each["band"], each["asleep_percent"]) for each in found["east"]["cells"]
    ]
    assert cells == [("east-800", "800 MHz", 0), ("east-2600", "2600 MHz", 50)]


@pytest.mark.slow
def test_zoomed_out_hexagons_show_the_saving_over_an_outline(page, report):
    page.goto(report.as_uri())
    canvas, tip = page.locator(".map canvas"), page.locator(".map-tip")
    expect(page.locator(".map-shades")).to_contain_text("Mean kW saved against all on")
    assert pixels(page, colour(0)) == []

    # The road runs north, halfway between the first mast and the last.
    width = canvas.bounding_box()["width"]
    painted = canvas.evaluate(PAINTED)
    road = [x for x, _ in painted if 0.25 * width < x < 0.75 * width]
    assert road
    assert road == pytest.approx([width / 2] * len(road), abs=3)

    lone = middle([(x, y) for x, y in painted if x > 0.75 * width])
    canvas.hover(position=lone)
    expect(tip).to_have_text("1.13 kW saved at 3 stations")  # three cells, half of the time
    page.get_by_label("Hour").fill("0")
    assert pixels(page, DARKEST)
    canvas.hover(position=lone)
    expect(tip).to_have_text("2.25 kW saved at 3 stations")
    shades = page.locator(".map-ramp").inner_text()
    page.get_by_label("Hour").fill("1")
    assert pixels(page, DARKEST) == []
    assert page.locator(".map-ramp").inner_text() == shades

    canvas.click(position=lone)
    expect(page.get_by_label("Show the stations")).to_have_attribute("aria-pressed", "true")
    assert pixels(page, colour(0))
    page.get_by_label("Show the saving").click()
    assert pixels(page, colour(0)) == []

    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_zoomed_in_wedges_show_the_running_cells_at_their_azimuths(page, report):
    page.goto(report.as_uri())
    canvas, panel = page.locator(".map canvas"), page.locator("aside")
    page.get_by_label("Find a station").fill("east-2600")
    page.keyboard.press("Enter")
    expect(panel.locator("h3")).to_have_text("amber east")
    expect(panel).to_contain_text("Cells, facing 120°")
    expect(panel.locator("#cells b")).to_have_text(["0% asleep", "50% asleep"])
    page.get_by_label("Hour").fill("0")
    expect(panel.locator("#cells b")).to_have_text(["on", "asleep"])
    canvas.press("Escape")

    box = canvas.bounding_box()

    def pixel(azimuth, radius):
        """Return a pixel beside the mast, which is in the centre."""
        angle = math.radians(azimuth)
        x, y = box["width"] / 2 - 1, box["height"] / 2 - 1  # less the border
        return [round(x + radius * math.sin(angle)), round(y - radius * math.cos(angle))]

    filled = pixels(page, colour(0))
    rings = [
        [pixel(azimuth + 30, radius) in filled for radius in (9, 20)] for azimuth in (0, 120, 240)
    ]
    assert rings == [[True, True], [True, False], [False, False]]

    canvas.click(position=dict(zip("xy", pixel(240, 16), strict=True)))
    expect(panel.locator("h3")).to_have_text("amber south")
    expect(panel).to_contain_text("uses 1.5 kW less")
    expect(panel).to_contain_text("carried byamber north100%")


@pytest.mark.slow
def test_one_plan_is_drawn_with_marked_places_and_no_study(page, tmp_path):
    stations = village().stations
    markers = [site_map.Marker("1", "Add a <b>band</b> here", (10.02, 60.0))]
    viewer = site_map.plan_viewer(stations.network, stations.state(0), stations.carried(0), markers)
    path = tmp_path / "plan.html"
    path.write_text(pages.document("Plan", "Village", "", [viewer], site_map.assets(True)), "utf-8")
    page.goto(path.as_uri())
    expect(page.locator("#markers")).to_have_text("1 Add a <b>band</b> here")
    expect(page.locator("aside")).to_contain_text("amber1 of 2")

    canvas, pin = page.locator(".map canvas"), page.locator(".map-pins button")
    east = max(x for x, _ in pixels(page, colour(1)))  # the edge of b2, which is marked
    assert pin.bounding_box()["x"] - canvas.bounding_box()["x"] == pytest.approx(east - 8, abs=3)
    page.get_by_label("Find a station").fill("birch b1")
    expect(page.locator("aside")).to_contain_text("uses 0.075 kW more")  # 0.5 * 0.75 * 2 * 0.1
