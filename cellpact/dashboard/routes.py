"""The dashboard's HTTP routes: its files, the event stream, past entries and the controls."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from agents.ledger.entries import State
from agents.observing.driver import NotSettledError
from agents.runtime.prometheus import CONTENT_TYPE
from cellpact.dashboard.controls import (
    ChangeRequest,
    ClockRequest,
    ControlRequest,
    Controls,
    MemberRequest,
    PresetRequest,
    RadioRequest,
)
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.feed_writer import FeedWriter
from cellpact.dashboard.guard import Guard, refusal
from shared.errors import CellpactError, InputError

MAX_BODY_BYTES = 4096
MAX_STREAMS = 64
_MAX_SOLVER_REQUESTS = 16  # waiting for the solver
_PATIENCE_S = 10.0  # for a body to arrive, or for a browser to take its news

_STATIC = Path(__file__).parent / "static"
_MAP = Path(__file__).parent.parent / "map"
# The system's own table is not used: on Windows it can call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Routes:
    def __init__(
        self, writer: FeedWriter, feed: Feed, controls: Controls | None, guard: Guard
    ) -> None:
        self._writer, self._feed, self._controls, self._guard = writer, feed, controls, guard
        self._solver_requests = asyncio.Semaphore(_MAX_SOLVER_REQUESTS)

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._guard.check(request)
            try:
                return await handler(request)
            except InputError as error:
                raise refusal(web.HTTPBadRequest, str(error)) from None
            except NotSettledError as error:
                raise refusal(web.HTTPGatewayTimeout, str(error)) from None
            except CellpactError as error:
                raise refusal(web.HTTPConflict, str(error)) from None

        app = web.Application(middlewares=[guarded], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/healthz", self._health),
                web.get("/metrics", self._metrics),
                web.get("/api/stream", self._stream, allow_head=False),
                web.get(r"/api/entries/{version:[0-9]{1,15}}", self._entry),
                web.get(r"/api/entries/{version:[0-9]{1,15}}/choices", self._choices),
                web.post("/api/change", partial(self._command, ChangeRequest)),
                web.post("/api/preset", partial(self._command, PresetRequest)),
                web.post("/api/clock", partial(self._command, ClockRequest)),
                web.post("/api/radio", partial(self._command, RadioRequest)),
                web.post("/api/member", partial(self._command, MemberRequest)),
            ]
        )
        for path in (*_STATIC.iterdir(), *_MAP.iterdir()):
            if path.suffix in _TYPES:
                route = "/" if path.name == "index.html" else f"/static/{path.name}"
                app.router.add_get(route, partial(_file, path.read_bytes(), _TYPES[path.suffix]))
        return app

    async def _health(self, _: web.Request) -> web.Response:
        view = self._writer.observer.view()
        return web.json_response({"condition": view.condition, "version": view.version})

    async def _metrics(self, _: web.Request) -> web.Response:
        body = self._writer.metrics.exposition()
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        if self._feed.readers >= MAX_STREAMS:
            raise refusal(web.HTTPServiceUnavailable, f"{MAX_STREAMS} pages are open already")
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        self._feed.readers += 1
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                async for news in self._feed.read():
                    async with asyncio.timeout(_PATIENCE_S):
                        await response.write(news)
        except TimeoutError:
            if request.transport:
                request.transport.abort()
        finally:
            self._feed.readers -= 1
        return response

    async def _entry(self, request: web.Request) -> web.Response:
        version = int(request.match_info["version"])
        return await self._ask(version, partial(self._writer.past_picture, version))

    async def _choices(self, request: web.Request) -> web.Response:
        name = request.query.get("operator", "")[:64]
        self._writer.observer.roster.require(name)
        version = int(request.match_info["version"])
        return await self._ask(version, partial(self._writer.choices, name=name))

    async def _ask(
        self, version: int, question: Callable[[State], Awaitable[object]]
    ) -> web.Response:
        """Answer with what `question` computes from an entry's state, unless the solver is busy."""
        if not (state := self._writer.state_at(version)):
            raise refusal(web.HTTPNotFound, f"the dashboard does not hold entry {version}")
        if self._solver_requests.locked():
            raise refusal(web.HTTPServiceUnavailable, "the solver is busy; try again")
        async with self._solver_requests:
            return web.json_response(await question(state))

    async def _command(self, kind: type[ControlRequest], request: web.Request) -> web.Response:
        if not self._controls:
            raise refusal(web.HTTPForbidden, "this dashboard has no driver key, so it is read-only")
        view = await self._controls.perform(await _read(kind, request))
        return web.json_response({"condition": view.condition, "version": view.version})


async def _read(kind: type[ControlRequest], request: web.Request) -> ControlRequest:
    """Parse and validate a request's JSON body."""
    # No form can send this type, and a script on another site must ask first, which is refused.
    if request.content_type != "application/json" or "Content-Encoding" in request.headers:
        raise refusal(web.HTTPUnsupportedMediaType, "the body must be plain application/json")
    if (request.content_length or 0) > MAX_BODY_BYTES:
        raise web.HTTPRequestEntityTooLarge(MAX_BODY_BYTES, request.content_length or 0)
    try:
        async with asyncio.timeout(_PATIENCE_S):
            return kind.model_validate_json(await request.read())
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise InputError("the body did not arrive whole") from None
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the body"
        raise InputError(f"{place}: {fault['msg']}") from None


async def _file(body: bytes, content_type: str, _: web.Request) -> web.Response:
    return web.Response(body=body, content_type=content_type, charset="utf-8")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
