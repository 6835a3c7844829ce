"""Questions to a page in the browser."""

from playwright.sync_api import expect


def in_condition(page, condition):
    expect(page.locator("#condition")).to_have_attribute("data-condition", condition)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
