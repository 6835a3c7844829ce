import pytest

from agents.ledger.entries import State
from agents.observing.observer import View
from cellpact.dashboard import feed as feeds
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.stopwatch import Stopwatch


def values(news):
    return [line[6:] for line in news.decode().splitlines() if line.startswith("data: ")]


async def test_a_slow_reader_skips_to_the_newest_while_a_quick_one_sees_all():
    feed = Feed()
    feed.put("cluster", "name")
    quick, slow = feed.read(), feed.read()
    assert values(await anext(quick)) == values(await anext(slow)) == ['"name"']
    for version in range(100):
        feed.put("status", version)
        assert values(await anext(quick)) == [str(version)]
    assert values(await anext(slow)) == ["99"]


async def test_a_newcomer_gets_only_what_is_kept():
    feed = Feed()
    for number in (3, 1, 4, 2):
        feed.put("entry", number, number)
        feed.trim("entry", 2)
    assert values(await anext(feed.read())) == ["3", "4"]


async def test_no_news_is_a_ping_and_closing_ends_the_reading(monkeypatch):
    monkeypatch.setattr(feeds, "PING_S", 0)
    feed = Feed()
    feed.put("status", 1)
    reader = feed.read()
    await anext(reader)
    feed.put("status", 1)
    assert (await anext(reader)).startswith(b"event: ping")
    feed.close()
    assert [news async for news in reader] == []


async def test_a_line_break_in_a_name_starts_no_event():
    feed = Feed()
    feed.put("cluster", "a\n\nevent: status\r\ndata: 1")
    assert len((await anext(feed.read())).splitlines()) == 3


@pytest.mark.parametrize(
    ("seen", "laps"),
    [
        ("stable:1 settling:1 settling:2 stable:3 stable:3", [(1, None), (3, 2)]),
        ("stable:1 settling:1 halted:2", [(1, None), (2, 1)]),
        ("settling:0 stable:1", [(1, None)]),  # joined halfway
        ("stable:1 no-broker:1 settling:1 stable:2", [(1, None), (2, None)]),
        ("stable:1 settling:1 stable:1 stable:1 settling:1 stable:2", [(1, None), (2, 1)]),
    ],
)
def test_only_a_reconvergence_seen_whole_is_timed(seen, laps):
    stopwatch, found = Stopwatch(), []
    for second, each in enumerate(seen.split()):
        condition, version = each.split(":")
        view = View(None, int(version), State({}, {}, (), ()), condition, "", (), ())
        if lap := stopwatch.note(view, second):
            found.append((lap.view.version, lap.seconds))
    assert found == laps
