import subprocess
from contextlib import ExitStack

import pytest

from tests.cluster import PATIENCE_S, Cluster, Mosquitto, free_port
from tests.needs import CELLPACT, program


class Site:
    """A broker, a scenario's agents and `cellpact dashboard`, each a process of its own."""

    def __init__(self, stack, folder, scenario, *options):
        self.broker = stack.enter_context(Mosquitto(folder))
        self.cluster = stack.enter_context(Cluster(folder / "cluster", self.broker.url, scenario))
        self.cluster.start()
        self._options = [*self.cluster.options, "--port", str(free_port()), *options]
        self.serve()
        stack.callback(self.stop)

    def serve(self):
        self._server = subprocess.Popen(
            [*CELLPACT, "dashboard", *self._options],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        said = self._server.stdout.readline()
        assert said.startswith("Dashboard: "), self._server.communicate()
        self.url = said.split()[1]

    def stop(self):
        if self._server.returncode is None:
            self._server.terminate()
            _, complaints = self._server.communicate(timeout=PATIENCE_S)
            assert (self._server.returncode, complaints) == (0, "")


@pytest.fixture
def open_site(tmp_path):
    with ExitStack() as stack:
        yield lambda *arguments: Site(stack, tmp_path, *arguments)


@pytest.fixture
def page(open_site):
    """A page in Chromium, closed before its site. Any complaint in its console fails the test."""
    from playwright.sync_api import expect, sync_playwright

    chromium = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=1000 * PATIENCE_S)
    # It runs an event loop in this thread, so it must not outlive the test.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(1000 * PATIENCE_S)
        page.complaints = []
        page.on("pageerror", lambda error: page.complaints.append(str(error)))
        page.on("console", lambda message: page.complaints.append(message.text))
        yield page
        browser.close()
        assert page.complaints == []
