"""The report's map in Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright

import cellpact as api
from cellpact.colours import colour
from tests.cellpact.networks import SLEEPER, village
from tests.needs import program

pytestmark = pytest.mark.slow

PIXELS = """async (canvas, hex) => {
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  const wanted = [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16));
  const found = [];
  for (let i = 0; i < data.length / 4; i++)
    if (data[4 * i + 3] === 255 && wanted.every((value, k) => data[4 * i + k] === value))
      found.push([i % canvas.width, Math.floor(i / canvas.width)]);
  return found;
}"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    return api.write_report(village(), tmp_path_factory.mktemp("map")).as_uri()


@pytest.fixture
def page(address):
    """Offline. Any complaint in its console, or any request, fails the test."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, complaints = browser.new_page(offline=True), []
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda request: complaints.append(request.url))
        page.goto(address)
        page.wait_for_selector(".map canvas")
        yield page
        browser.close()
    assert [each for each in complaints if not each.startswith((address, "data:"))] == []


def pixels(page, operator):
    return page.locator(".map canvas").evaluate(PIXELS, colour(operator))


def metres_per_pixel(page):
    pixels(page, 0)
    amount, unit = page.locator(".map-scale").inner_text().split()
    metres = float(amount) * {"m": 1, "km": 1000}[unit]
    return metres / page.locator(".map-scale").bounding_box()["width"]


def test_the_drawing_shows_sleep_and_is_to_scale(page):
    period = len(pixels(page, 0))
    page.get_by_label("Hour").fill("1")
    awake = pixels(page, 0)
    page.get_by_label("Hour").fill("2")
    assert len(pixels(page, 0)) < period < len(awake)

    heights, scale = [y for _, y in awake], metres_per_pixel(page)
    assert (max(heights) - min(heights) - 16) * scale == pytest.approx(1000, rel=0.02)
    page.get_by_label("Zoom in").click()
    assert metres_per_pixel(page) == pytest.approx(scale / 2, rel=0.01)
    page.get_by_label("Show all").click()
    page.get_by_role("button", name="birch").click()
    assert pixels(page, 1) == []


def test_a_station_is_chosen_by_pointer_name_or_key(page):
    canvas, panel = page.locator(".map canvas"), page.locator("aside")
    x, y = min(pixels(page, 1))  # b1, which shares the sleeper's mast
    canvas.click(position={"x": x + 8, "y": y})
    expect(panel.locator("h3")).to_have_text("birch b1")
    expect(panel).to_contain_text(f"On the same mastamber {SLEEPER}")

    page.get_by_label("Hour").fill("2")
    canvas.press("ArrowLeft")
    expect(panel.locator("h3")).to_have_text(f"amber {SLEEPER}")
    expect(panel).to_contain_text("carried bybirch b175%, load 50%birch b225%, load 25%")
    page.get_by_label("Hour").press("ArrowLeft")
    expect(panel).to_contain_text("Running at load 70%")
    expect(panel).not_to_contain_text("carried by")

    page.get_by_label("Find a station").fill("B2")
    page.keyboard.press("Enter")
    expect(panel.locator("h3")).to_have_text("birch b2")
    canvas.press("Escape")
    expect(panel).to_contain_text("Each operator is alone")

    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    assert pixels(page, 0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
