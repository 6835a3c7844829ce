"""Questions to a page in the browser."""

from playwright.sync_api import expect

DRAWING = """async (canvas) => {
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  return canvas.toDataURL();
}"""


def in_condition(page, condition):
    expect(page.locator("#condition")).to_have_attribute("data-condition", condition)


def drawing(page):
    return page.locator("canvas").evaluate(DRAWING)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
