"""The dashboard's HTTP server and its few routes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web

from agents.observer import observe
from agents.roster import Roster
from broker.address import Address
from cellpact.dashboard.listening import listen, url_of


@asynccontextmanager
async def serve_dashboard(
    directory: Path, address: Address, host: str = "127.0.0.1", port: int | None = None
) -> AsyncIterator[str]:
    """Serve the page, and yield its URL. With no port: 8750, or a free one if that is taken."""
    async with observe(Roster.read(directory), address, patient=True) as observer:

        async def health(_: web.Request) -> web.Response:
            return web.json_response({"condition": observer.view().condition})

        app = web.Application()
        app.router.add_get("/healthz", health)
        runner = web.AppRunner(app, access_log=None)
        with listen(host, port) as listener:
            await runner.setup()
            try:
                await web.SockSite(runner, listener).start()
                yield url_of(listener)
            finally:
                await runner.cleanup()
