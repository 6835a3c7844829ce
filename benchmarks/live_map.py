"""The dashboard's map of Paris in Chromium, by the processor time of the page's own thread."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Row, seconds
from benchmarks.site_lists import paris_scenario
from tests.needs import program

FRAMES, REPEATS = 40, 5
_PATIENCE_MS = 600_000
# For each gesture: how often to zoom in first, the type of browser event, and the two events
# that take turns, one in each frame.
_GESTURES = {
    "zooming": (0, "wheel", [{"deltaY": y, "ctrlKey": True} for y in (-30, 25)]),
    "panning at 2x": (
        1,
        "keydown",
        [{"key": f"Arrow{k}", "shiftKey": True} for k in ("Up", "Down")],
    ),
    "panning at 4x": (
        2,
        "keydown",
        [{"key": f"Arrow{k}", "shiftKey": True} for k in ("Up", "Down")],
    ),
    "choosing a station": (0, "keydown", [{"key": f"Arrow{k}"} for k in ("Left", "Right")]),
}
_PLAY = """async (canvas, [type, turns, frames]) => {
  const Kind = type === "wheel" ? WheelEvent : KeyboardEvent;
  for (let i = 0; i < frames; i++) {
    canvas.dispatchEvent(new Kind(type, turns[i % 2]));
    await new Promise(requestAnimationFrame);
  }
}"""


def live_map() -> Iterator[Row]:
    """Measure the frames of the map while a user zooms, pans, chooses stations and sends events."""
    from tests.dashboard.conftest import Site

    with TemporaryDirectory() as folder, ExitStack() as stack:
        if scenario := paris_scenario(Path(folder)):
            yield from _measure(Site(stack, Path(folder), str(scenario)).url)


def _measure(url: str) -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(_PATIENCE_MS)
        page.goto(url)
        page.wait_for_selector("#condition[data-condition=stable]")
        canvas, devtools = page.locator("canvas"), page.context.new_cdp_session(page)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy_seconds() -> float:
            metrics = devtools.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        def seconds_for(work: Callable[[], object]) -> float:
            page.wait_for_timeout(300)
            before = busy_seconds()
            work()
            return busy_seconds() - before

        for name, (zooms, kind, turns) in _GESTURES.items():
            for key in ["0", *"+" * zooms]:
                canvas.press(key)
            play = partial(canvas.evaluate, _PLAY, [kind, turns, FRAMES])
            yield Row(
                f"Live map of Paris, a frame: {name}",
                seconds([seconds_for(play) / FRAMES for _ in range(REPEATS)]),
            )

        def send(preset: str) -> None:
            version = page.request.post(f"{url}api/preset", data={"name": preset}).json()["version"]
            page.wait_for_selector(f"#condition[data-condition=stable][data-version='{version}']")

        events = [seconds_for(partial(send, name)) for name in ["stadium", "undo"] * REPEATS]
        yield Row("Live map of Paris, all frames from a crowd to its outcome", seconds(events))
