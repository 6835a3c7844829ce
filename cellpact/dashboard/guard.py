"""Decides which requests the dashboard answers, by their host, origin, token and rate."""

import hmac
import json
import os
import re
import secrets
import time
from collections.abc import Callable, Collection
from ipaddress import ip_address

from aiohttp import web

from shared.errors import InputError

TOKEN_VARIABLE = "CELLPACT_DASHBOARD_TOKEN"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_MONITORING = ("/healthz", "/metrics")
_CLIENTS_KEPT = 1024


def refusal(kind: type[web.HTTPError], text: str, **headers: str) -> web.HTTPError:
    """Return an HTTP error whose body is the JSON that the page shows."""
    return kind(text=json.dumps({"error": text}), content_type="application/json", headers=headers)


class RateLimit:
    """A token bucket for each client address."""

    def __init__(
        self, per_second: float, burst: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._per_second, self._burst, self._clock = per_second, burst, clock
        self._buckets: dict[str | None, tuple[float, float]] = {}

    def allows(self, client: str | None) -> bool:
        now = self._clock()
        left, then = self._buckets.pop(client, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._per_second)
        allowed = left >= 1
        self._buckets[client] = (left - 1 if allowed else left, now)
        if len(self._buckets) > _CLIENTS_KEPT:
            del self._buckets[next(iter(self._buckets))]
        return allowed


class Guard:
    """Checks each request.

    `exposed` says that other machines may connect, in which case the controls need a token. `names`
    are the host names to answer to, besides localhost.
    """

    def __init__(self, *, exposed: bool, names: Collection[str]) -> None:
        given = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not re.fullmatch(r"[!-~]{0,256}", given):
            raise InputError(f"{TOKEN_VARIABLE} must be up to 256 ASCII characters, with no spaces")
        self.made_token = secrets.token_urlsafe(18) if exposed and not given else None
        self.token = given or self.made_token
        self._exposed = exposed
        self._names = {"localhost", *(name.lower() for name in names)}
        self._reads, self._writes = RateLimit(50, 200), RateLimit(5, 20)

    def check(self, request: web.Request) -> None:
        """Raise an HTTP error if the request must be refused."""
        host, reading = request.headers.get("Host", "").lower(), request.method in ("GET", "HEAD")
        if not self._answers_to(host) and not (self._exposed and request.path in _MONITORING):
            text = "the dashboard does not answer to this host name; see --allow-host"
            raise refusal(web.HTTPForbidden, text)
        origin = request.headers.get("Origin", f"http://{host}").lower()
        site = request.headers.get("Sec-Fetch-Site", "none")
        followed_link = reading and request.path == "/"
        own_origin = origin in (f"http://{host}", f"https://{host}")
        own_site = site in ("same-origin", "none") or followed_link
        if not (own_origin and own_site):
            raise refusal(web.HTTPForbidden, "requests from other web sites are refused")
        if not (self._reads if reading else self._writes).allows(request.remote):
            raise refusal(web.HTTPTooManyRequests, "too many requests", **{"Retry-After": "1"})
        if not reading and not self._is_authorised(request):
            text = "the controls need the dashboard's token"
            raise refusal(web.HTTPUnauthorized, text, **{"WWW-Authenticate": "Bearer"})

    def _answers_to(self, host: str) -> bool:
        """Return True if the Host header is ours, which guards against DNS rebinding.

        Another site can point a name of its own at this machine, but cannot make a browser send a
        bare address.
        """
        if not (match := _HOST.fullmatch(host)):
            return False
        name = match[1] or match[2]
        try:
            return ip_address(name).is_loopback or self._exposed
        except ValueError:
            return name in self._names

    def _is_authorised(self, request: web.Request) -> bool:
        given = request.headers.get("Authorization", "").encode(errors="replace")
        return not self.token or hmac.compare_digest(given, f"Bearer {self.token}".encode())
