"""Troubles on the page in Chromium. The test makes up what the observer sees, so no agent runs."""

import asyncio
import socket
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import scenarios
from agents.folder.enrolment import init_cluster
from agents.observing.observer import Observer
from broker.address import Address
from cellpact.dashboard import serve_dashboard, server
from cellpact.dashboard.feed import Feed
from tests.cluster import PATIENCE_S
from tests.dashboard.pages import fits, in_condition
from tests.needs import CASES

pytestmark = pytest.mark.slow

WARNINGS = ("the clock of <img src=x> is 40 s ahead of that of b", f"{'c' * 64} voted twice")
ENTRIES = {
    "too-hard": "{a b} could not be solved in time",
    "filler": "nothing changed, so that a can recover",
    "novel": None,
}


@pytest.fixture
def seen(monkeypatch):
    """Fields to put into each of the observer's views."""
    fields, view = {"condition": "stable"}, Observer.view
    monkeypatch.setattr(Observer, "view", lambda self: replace(view(self), **fields))
    return fields


@pytest.fixture
def url(tmp_path, monkeypatch, seen):
    """The server runs in a thread, because this one's event loop is Playwright's."""
    init_cluster(tmp_path, scenarios.load(CASES / "network-group.toml").timeline())
    feed, ready, done = Feed(), Future(), Future()
    monkeypatch.setattr(server, "Feed", lambda: feed)

    async def serve(address):
        async with serve_dashboard(tmp_path, address, port=0) as url:
            for number, (kind, text) in enumerate(ENTRIES.items(), 1):
                entry = {"version": number, "kind": kind, "holder": "a", "text": text}
                feed.put("entry", entry, number)
            ready.set_result(url)
            await asyncio.wrap_future(done)

    with socket.socket() as no_broker, ThreadPoolExecutor() as thread:
        no_broker.bind(("127.0.0.1", 0))
        serving = thread.submit(asyncio.run, serve(Address(*no_broker.getsockname())))
        yield ready.result(PATIENCE_S)
        done.set_result(None)
        serving.result()


def test_warnings_lead_the_page_and_every_kind_of_entry_shows(url, seen, page):
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(url)
    in_condition(page, "stable")
    expect(page.locator("#warnings")).to_be_empty()
    told = ["An entry of the kind “novel”", ENTRIES["filler"], ENTRIES["too-hard"]]
    expect(page.locator("#ledger li")).to_contain_text(told)

    seen["warnings"] = WARNINGS
    expect(page.locator("#warnings li")).to_have_text([f"{each}." for each in WARNINGS])
    expect(page.locator("#warnings")).to_be_in_viewport(ratio=1)
    expect(page).to_have_title("Warning · network-group · Cellpact")
    assert fits(page)

    seen["condition"] = "halted"  # with no fallback in the ledger, as after an alarm
    expect(page.locator("#condition")).to_have_text("Not stablestopped")
    expect(page.locator("#headline")).to_have_text("The operators have stopped.")

    seen.update(condition="stable", warnings=())
    expect(page.locator("#warnings")).to_be_empty()
    expect(page).to_have_title("network-group · Cellpact")
