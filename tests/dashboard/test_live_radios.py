"""Lasting events and simulated radios on the page, against real agents and controllers."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.cluster import PATIENCE_S
from tests.dashboard.markets import write_scenario
from tests.dashboard.pages import drawing, fits, in_condition
from tests.needs import CASES, CELLPACT, cellpact

pytestmark = pytest.mark.slow

# Waking soon passes, so the page notes every text that it shows for the chosen station's radio.
RECORD_RADIO = """() => {
  window.radioTexts = [];
  const record = () => radioTexts.push(document.querySelector("#site .radio").textContent);
  new MutationObserver(record).observe(document.body, { subtree: true, characterData: true });
}"""


@pytest.fixture
def url_with_radios(tmp_path):
    options = ["--radios", "--port", "0", "--dir", tmp_path / "cluster"]
    command = [*CELLPACT, "up", CASES / "network-group.toml", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[1]
        finally:
            process.terminate()
            process.communicate(timeout=PATIENCE_S)


def test_a_failed_host_is_marked_and_its_guest_wakes(url_with_radios, page):
    page.goto(url_with_radios)
    radio, finder = page.locator("#site .radio"), page.get_by_label("Find a station")
    finder.fill("a mid")
    expect(radio).to_have_text("Commanded to sleep, reported asleep")

    finder.fill("b west")
    drawn = drawing(page)
    page.get_by_role("button", name="Fail its radio").click()
    expect(radio).to_have_text("Commanded on, reported down")
    expect(page.locator("#lasting li")).to_have_text(["west reported down"])
    expect(page.locator("#lasting").get_by_title("Clear")).to_have_count(0)
    expect(page.locator("#marks")).to_contain_text("down 1")
    assert drawing(page) != drawn
    finder.fill("a mid")
    expect(radio).to_have_text("Commanded on, reported serving")

    page.locator("#lasting li").click()
    page.get_by_role("button", name="Mend its radio").click()
    expect(page.locator("#ledger")).to_contain_text("b declared west no longer down")
    finder.fill("a mid")
    expect(radio).to_have_text("Commanded to sleep, reported asleep")
    page.evaluate(RECORD_RADIO)
    page.get_by_role("button", name="Keep on").click()
    expect(page.locator("#lasting li")).to_have_text(["mid kept on"])
    expect(radio).to_have_text("Commanded on, reported serving")
    assert "Commanded on, reported waking" in page.evaluate("radioTexts")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)


def test_a_station_stays_down_until_it_is_cleared(page, open_site, tmp_path):
    site = open_site(str(write_scenario(tmp_path)))
    page.goto(site.url)
    expect(page.locator("#headline")).to_contain_text("2 of 3 stations sleep")
    in_condition(page, "stable")
    expect(page.locator("#marks")).to_have_count(0)

    host = page.locator(".card:has(.station.on)").get_attribute("data-operator")
    card = page.locator(f'.card[data-operator="{host}"]')
    card.get_by_label(re.compile("^Station")).click()
    expect(page.locator("#site button")).to_have_text(["Down", "Keep on", ""])
    page.get_by_role("button", name="Down", exact=True).click()
    expect(card.locator(".state")).to_have_text("Down")
    expect(card).to_contain_text("carries nobody")
    expect(page.locator("#marks")).to_have_text("down 1")
    outcome = json.loads(cellpact("status", "--json", *site.cluster.options).stdout)
    assert outcome["operators"][host]["down"] == [host]

    page.get_by_label("Time in the scenario").fill("1")
    expect(page.locator("#ledger")).to_contain_text("the traffic of hour 1")
    page.get_by_label(f"Clear {host} {host} down").click()
    expect(page.locator("#ledger")).to_contain_text(f"{host} declared {host} no longer down")
    expect(page.locator("#lasting, #marks")).to_have_count(0)
