"""The page in Chromium, against real agents."""

import asyncio
import json
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest
from playwright.sync_api import expect

from agents.folder.private import driver_key
from agents.rules.messages import CODEC, EVENT_TOPIC, Deadline
from broker.envelope import GUEST, Sealer
from tests.cluster import PATIENCE_S, eventually
from tests.dashboard.markets import write_scenario
from tests.dashboard.pages import fits, in_condition
from tests.needs import cellpact

pytestmark = pytest.mark.slow

TOGETHER = [["no1", "no2", "no3"]]
APART = [["no1"], ["no2"], ["no3"]]


def partition(page):
    return sorted(
        page.locator(".coalition").evaluate_all(
            "all => all.map(c => [...c.querySelectorAll('.card')].map(o => o.dataset.operator))"
        )
    )


def settles_on(page, wanted):
    eventually(lambda: partition(page) == wanted)
    in_condition(page, "stable")
    assert partition(page) == wanted


def card(page, name):
    return page.locator(f"[data-operator={name}]")


def forgive(page, pattern):
    """Chromium itself logs each request that fails."""
    page.complaints[:] = [each for each in page.complaints if not re.search(pattern, each)]


async def call_time(cluster):
    """Send the driver's deadline for the present game, which agents obey even when content."""
    key = driver_key(cluster.directory)
    sealer = Sealer(CODEC, cluster.roster.cluster, GUEST + key.public, key)
    async with cluster.observed() as (observer, _):
        for _ in range(PATIENCE_S):
            if (view := await observer.until(lambda view: view.state.halt, 1)).state.halt:
                return
            observer.link.publish(EVENT_TOPIC, sealer.seal(Deadline(view.state.game_position)))
    pytest.fail("the deadline was not obeyed")


def test_events_regroup_the_operators_and_the_ledger_says_why(page, open_site, tmp_path):
    site = open_site(write_scenario(tmp_path))
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(site.url)
    settles_on(page, TOGETHER)
    expect(page.locator("#headline")).to_contain_text("2 of 3 stations sleep")
    expect(page.locator("#power")).to_contain_text("1.10 kW")
    expect(page.locator(".flows path")).to_have_count(2)

    page.get_by_label("Load of no1").fill("100")
    settles_on(page, [["no1"], ["no2", "no3"]])
    status = json.loads(cellpact("status", "--json", "--wait", 90, *site.cluster.options).stdout)
    assert status["partition"] == partition(page)
    for name, figures in status["operators"].items():
        expect(card(page, name).locator("footer")).to_contain_text(f"{figures['payoff']:.3f}")
    expect(card(page, "no1")).to_contain_text("100/100 Mbps")
    expect(page.locator("#ledger")).to_contain_text("no1 left no2 and no3 to stand alone")
    expect(page.locator("#settled")).to_contain_text(re.compile(r"\d m?s.*with 1 shift"))
    expect(page.locator("#payments li")).to_have_count(1)

    page.get_by_role("button", name="no2", exact=True).press("Enter")
    expect(page.locator("#choices h2")).to_have_text("Why no2 stays")
    options = page.locator("#choices li > span:first-child")
    expect(options).to_have_text(["Stay with no3", "Go alone", "Join no1"])

    page.get_by_label("Previous entry").first.click()
    expect(page.locator("#caption")).to_contain_text("no1 declared load=1")
    assert partition(page) == TOGETHER
    page.get_by_label("Operator", exact=True).select_option("no1")
    expect(page.locator("#choices")).to_contain_text("no1 would earn more by moving")
    page.locator("#ledger [aria-current=true]").press("ArrowUp")
    expect(page.locator("#caption")).to_contain_text("no1 left")
    expect(card(page, "no1").locator(".holder")).to_be_visible()
    page.get_by_role("button", name="Replay").click()
    expect(page.locator("#caption")).to_contain_text("Replaying")
    expect(page.locator("#caption")).to_have_count(0)
    assert partition(page) == status["partition"]

    page.get_by_role("button", name="Stadium crowd").click()
    settles_on(page, APART)
    page.get_by_role("button", name="Undo all").click()
    settles_on(page, TOGETHER)
    expect(page.get_by_label("Load of no1")).to_have_value("30")

    price = page.get_by_label("Price of no2")
    price.fill("")
    price.press_sequentially("-0.05\n")
    expect(page.locator("#ledger")).to_contain_text("no2 declared price_per_kwh=-0.05")
    expect(card(page, "no2").locator(".station.on")).to_be_visible()
    price.fill("1e9")
    price.press("Enter")
    expect(page.locator("#error")).to_contain_text("price_per_kwh must be from")
    expect(price).to_have_value("-0.05")
    forgive(page, "status of 400")
    assert all(url.startswith(site.url) for url in asked)


def test_the_hours_play_pause_and_seek(page, open_site, tmp_path):
    site = open_site(write_scenario(tmp_path))
    page.goto(site.url)
    settles_on(page, TOGETHER)
    page.get_by_label("Speed").select_option("8")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator("#time")).to_have_text("05:00")
    expect(page.locator("#play")).to_have_text("Play")  # it stops at the end
    expect(page.locator("#charts header")).to_contain_text(re.compile(r"([6-9]|\d\d) outcomes"))
    expect(page.locator("#charts .line")).to_have_count(5)

    page.get_by_label("Time in the scenario").fill("3")
    settles_on(page, APART)
    expect(page.locator("#time")).to_have_text("03:00")

    metrics = page.request.get(site.url + "metrics").text()
    samples = dict(line.rsplit(" ", 1) for line in metrics.splitlines() if line[0] != "#")
    version = int(page.get_attribute("#condition", "data-version"))
    assert float(samples["cellpact_ledger_entries"]) == version
    assert float(samples["cellpact_settle_seconds_count"]) >= 6
    assert float(samples['cellpact_solves_total{operator="no2"}']) > 0
    assert sum(float(v) for k, v in samples.items() if k.startswith("cellpact_lock_waits")) > 0

    page.request.post(site.url + "api/clock", data={"hour": 0, "speed": 0.1, "playing": True})
    expect(page.locator("#play")).to_have_text("Pause")
    page.locator("#play").click()
    expect(page.locator("#play")).to_have_text("Play")


def test_the_page_follows_the_loss_and_return_of_agents_broker_and_server(
    page, open_site, tmp_path
):
    site = open_site(write_scenario(tmp_path))
    page.goto(site.url)
    settles_on(page, TOGETHER)

    site.cluster.kill("no3")
    expect(card(page, "no3")).to_contain_text("Suspended")
    settles_on(page, [["no1", "no2"], ["no3"]])
    expect(card(page, "no3").locator(".station.on")).to_be_visible()
    expect(page.locator("#ledger")).to_contain_text("no3 was suspended")

    site.cluster.kill("no2")
    in_condition(page, "no-majority")
    expect(page.locator(".station.asleep")).to_have_count(0)
    site.cluster.start("no2", "no3")
    settles_on(page, TOGETHER)

    site.broker.kill()
    in_condition(page, "no-broker")
    site.broker.start()
    settles_on(page, TOGETHER)

    site.stop()
    in_condition(page, "offline")
    expect(page.get_by_label("Load of no1")).to_be_disabled()
    site.serve()
    settles_on(page, TOGETHER)
    page.get_by_role("button", name="Stadium crowd").click()
    settles_on(page, APART)
    forgive(page, "net::ERR_")


def test_names_stay_text_and_the_token_unlocks_the_controls(page, open_site, tmp_path):
    title, name = "<img src=x onerror=alert(1)></title><script>", '<img src=x> & "co\'s"?'
    scenario = write_scenario(tmp_path, [name, "no2"], floor=1, name=title, currency="<i>")
    site = open_site(scenario, "--allow-host", "cells.example")
    address, token = site.url.split("#token=")
    page.goto(address)
    settles_on(page, [[name, "no2"]])
    expect(page.locator("#scenario")).to_have_text(title)
    expect(page).to_have_title(f"{title} · Cellpact")
    expect(page.locator("#choices h2")).to_have_text(f"Why {name} stays")
    expect(page.locator("#ledger")).to_contain_text(f"{name} and no2 declared")
    assert page.locator("main img, body script").count() == 0

    load = page.get_by_label("Load of no2")
    expect(load).to_be_disabled()
    page.get_by_label("Token").fill("wrong")
    page.get_by_role("button", name="Unlock").click()
    expect(page.locator("#error")).to_contain_text("token")
    expect(load).to_be_disabled()
    forgive(page, "status of 401")

    page.goto(f"{address}#token={token}")
    expect(load).to_be_enabled()
    assert page.url == address
    page.reload()
    page.get_by_role("button", name="Stadium crowd").click()
    settles_on(page, [[name], ["no2"]])
    load.focus()
    page.keyboard.press("End")
    expect(page.locator("#notices")).to_contain_text("service floors: users get 20 Mbps less")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)


def test_a_page_on_another_site_cannot_send_an_event(page, open_site, tmp_path):
    site = open_site(write_scenario(tmp_path, ["no1"]))
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "index.html").write_text("<link rel=icon href=data:,>")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "other")
    send = """([url, mode]) => fetch(url + "api/preset", {
        method: "POST", mode, body: '{"name": "stadium"}',
        headers: {"Content-Type": "application/json"},
    }).then(answer => answer.status, () => "blocked")"""
    page.goto(site.url)
    in_condition(page, "stable")
    with HTTPServer(("127.0.0.1", 0), handler) as other:
        Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        assert page.evaluate(send, [site.url, "cors"]) == "blocked"
        page.evaluate(send, [site.url, "no-cors"])
        forgive(page, "CORS|ERR_FAILED|status of 403")
        page.goto(site.url)
        other.shutdown()
    in_condition(page, "stable")
    expect(page.locator("#ledger li")).to_have_count(1)
    assert page.evaluate(send, [site.url, "cors"]) == 200  # the same request, from its own page
    expect(page.locator("#ledger li")).to_have_count(2)


def test_zones_are_drawn_and_a_fallback_is_never_called_stable(page, open_site):
    site = open_site("rural-road")
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(site.url)
    settles_on(page, [["alder", "brook", "crag"]])
    expect(page.locator(".station")).to_have_count(5)
    expect(page.locator(".station.asleep").first).to_contain_text(re.compile(r"draws 0\.\d5 kW"))
    expect(page.locator("#coverage .reach.partner")).to_have_count(3)
    expect(page.locator("#power")).to_contain_text("CO₂")
    assert fits(page)

    with ThreadPoolExecutor() as thread:  # this one's event loop is Playwright's
        thread.submit(asyncio.run, call_time(site.cluster)).result()
    in_condition(page, "halted")
    expect(page.locator("#condition b")).to_have_text("Not stable")
    expect(page.locator("#notices")).to_contain_text("the deadline came first")
    assert not re.search("(?<!not )stable", page.inner_text("body").lower())
