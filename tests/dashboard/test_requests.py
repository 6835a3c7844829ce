"""What the server refuses. It needs no cluster for that."""

import asyncio
import itertools
import json
import shutil
import socket
from contextlib import AsyncExitStack, asynccontextmanager
from urllib.parse import urlsplit

import aiohttp
import pytest

import scenarios
from agents.folder.enrolment import init_cluster
from agents.folder.private import DRIVER_FOLDER
from broker.address import Address
from cellpact.dashboard import routes, serve_dashboard, server
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.guard import TOKEN_VARIABLE, RateLimit
from shared.errors import CellpactError, InputError
from tests.dashboard.markets import write_scenario

SPEED = {"speed": 2}  # a command that works with no broker


@pytest.fixture
def serving(tmp_path):
    folder = tmp_path / "cluster"
    scenario = write_scenario(tmp_path, ["no1", 'say "no"'])
    init_cluster(folder, scenarios.load(scenario).timeline())

    @asynccontextmanager
    async def serve(port=0, **options):
        with socket.socket() as no_broker:
            no_broker.bind(("127.0.0.1", 0))
            address = Address(*no_broker.getsockname())
            async with serve_dashboard(folder, address, port=port, **options) as url:
                base, _, token = url.partition("#token=")
                async with aiohttp.ClientSession(base) as client:
                    yield client, urlsplit(base), token

    return serve


@pytest.fixture
async def client(serving):
    async with serving() as (client, _, _):
        yield client


@pytest.fixture
def wide(monkeypatch):
    """The server takes its loopback socket for one that the network can reach."""
    monkeypatch.setattr(server, "is_loopback", lambda _: False)


async def post(client, headers=None):
    async with client.post("/api/clock", json=SPEED, headers=headers) as response:
        return response.status


async def get(client, path, headers=None):
    async with client.get(path, headers=headers) as response:
        return response.status


async def event(response, name):
    while await response.content.readline() != f"event: {name}\n".encode():
        assert not response.content.at_eof()
    return json.loads((await response.content.readline()).removeprefix(b"data: "))


async def test_it_listens_on_loopback_with_no_token_and_takes_its_own_origin(serving):
    async with serving() as (client, url, token):
        assert (url.hostname, token) == ("127.0.0.1", "")
        for host in (url.netloc, f"localhost:{url.port}", "[::1]:9"):
            own = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
            assert await post(client, own) == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "other.example@localhost"},
        {"Host": "192.0.2.1"},
        {"Host": ""},
    ],
    ids=str,
)
async def test_another_site_can_neither_send_nor_read(client, headers):
    assert await post(client, headers) == 403
    assert await get(client, "/api/stream", headers) == 403
    assert await get(client, "/metrics", headers) == 403
    async with client.get("/api/stream") as stream:
        assert (await event(stream, "player"))["speed"] == 1


async def test_another_site_may_link_to_the_page_but_not_frame_it(client):
    async with client.get("/", headers={"Sec-Fetch-Site": "cross-site"}) as response:
        assert response.status == 200
        assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
        assert "Access-Control-Allow-Origin" not in response.headers


@pytest.mark.parametrize(
    ("route", "body", "fault"),
    [
        ("change", b"", "the body"),
        ("change", b"\xff\xfe", "the body"),
        ("change", b"[" * 4000, "the body"),
        ("change", b"[]", "the body"),
        ("change", b'{"operator": "no1"}', "changes"),
        ("change", b'{"operator": "no1", "changes": {}}', "changes"),
        ("change", b'{"operator": "no1", "changes": {"load": NaN}}', "changes.load"),
        ("change", b'{"operator": "no1", "changes": {"load": 1e999}}', "changes.load"),
        ("change", b'{"operator": "no1", "changes": {"load": "1"}}', "changes.load"),
        ("change", b'{"operator": "no1", "changes": {"load": true}}', "changes.load"),
        ("change", b'{"operator": "no11", "changes": {"load": 1}}', "did you mean 'no1'"),
        ("preset", b'{"name": "flood"}', "name"),
        ("radio", b'{"operator": "no1", "station": "no1", "failed": 1}', "failed"),
        ("radio", b'{"operator": "../no1", "station": "no1", "failed": true}', "did you mean"),
        ("member", b'{"operator": "no1", "member": 0}', "member"),
        ("clock", b'{"hour": 6}', "outside the scenario"),
        ("clock", b'{"speed": 0}', "speed"),
        ("clock", b'{"sped": 1}', "sped"),
    ],
    ids=lambda value: str(value)[:50],
)
async def test_a_malformed_command_is_refused_with_its_fault(client, route, body, fault):
    headers = {"Content-Type": "application/json"}
    async with client.post(f"/api/{route}", data=body, headers=headers) as response:
        assert response.status == 400
        assert fault in (await response.json())["error"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Content-Type": "text/plain"},
        {"Content-Type": "application/x-www-form-urlencoded"},
        {"Content-Encoding": "gzip"},
    ],
)
async def test_only_plain_json_is_read(client, headers):
    assert await post(client, headers) == 415


@pytest.mark.parametrize("chunked", [None, True])
async def test_a_large_body_is_refused(client, chunked):
    padded = json.dumps(SPEED).encode() + b" " * routes.MAX_BODY_BYTES
    headers = {"Content-Type": "application/json"}
    async with client.post("/api/clock", data=padded, headers=headers, chunked=chunked) as response:
        assert response.status == 413


@pytest.mark.parametrize(
    "sent",
    [
        "not HTTP\r\n\r\n",
        "POST /api/clock HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        "Content-Length: 9\r\n\r\n{",
    ],
)
async def test_a_garbled_or_unfinished_request_logs_nothing(serving, sent, caplog, monkeypatch):
    monkeypatch.setattr(routes, "_PATIENCE_S", 0.05)
    async with serving() as (_, url, _):
        reader, writer = await asyncio.open_connection(url.hostname, url.port)
        writer.write(sent.encode())
        assert b" 400 " in await reader.readline()
        writer.close()
    assert not caplog.records


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/static/main.js", 200),
        ("/static/..%2Fserver.py", 404),
        ("/api/entries/1", 404),
        ("/api/entries/" + "9" * 5000, 404),
        ("/api/entries/1/choices?operator=nobody", 400),
        ("/api/change", 405),
    ],
    ids=lambda value: str(value)[:40],
)
async def test_only_the_pages_own_files_and_entries_are_served(client, path, status):
    assert await get(client, path) == status


async def test_a_flood_of_commands_is_slowed_and_reading_goes_on(client):
    statuses = await asyncio.gather(*(post(client) for _ in range(200)))
    assert set(statuses) == {200, 429}
    assert await get(client, "/healthz") == 200


def test_each_client_has_its_own_allowance_which_refills():
    now = 0.0
    limit = RateLimit(2, 3, lambda: now)
    assert [limit.allows("a") for _ in range(4)] == [True, True, True, False]
    assert limit.allows("b")
    now = 0.5
    assert [limit.allows("a") for _ in range(2)] == [True, False]
    now = 1000
    assert sum(limit.allows("a") for _ in range(9)) == 3


async def test_open_pages_are_limited(client, monkeypatch):
    monkeypatch.setattr(routes, "MAX_STREAMS", 2)
    async with AsyncExitStack() as stack:
        opened = [await stack.enter_async_context(client.get("/api/stream")) for _ in range(3)]
        assert [each.status for each in opened] == [200, 200, 503]


async def test_a_browser_that_stops_reading_is_dropped(serving, monkeypatch):
    feed = Feed()
    monkeypatch.setattr(server, "Feed", lambda: feed)
    monkeypatch.setattr(routes, "_PATIENCE_S", 0.05)
    async with serving() as (client, _, _), client.get("/api/stream"), asyncio.timeout(90):
        assert feed.readers == 1
        for serial in itertools.count():
            feed.put("filler", [serial, " " * 500_000])
            await asyncio.sleep(0.01)
            if not feed.readers:
                break
        assert await get(client, "/healthz") == 200


@pytest.mark.usefixtures("wide")
async def test_listening_widely_makes_a_token_that_the_controls_need(serving):
    async with serving() as (client, _, token):
        assert len(token) >= 22
        assert await post(client) == 401
        assert await post(client, {"Authorization": "Bearer é"}) == 401
        bearer = {"Authorization": f"Bearer {token}"}
        assert await post(client, bearer) == 200
        assert await post(client, bearer | {"Origin": "https://other.example"}) == 403
        async with client.get("/api/stream") as stream:
            cluster = await event(stream, "cluster")
        assert cluster["access"] == "token"
        assert token not in str(cluster)


@pytest.mark.usefixtures("wide")
async def test_listening_widely_answers_to_addresses_and_to_monitors_by_any_name(serving):
    async with serving() as (client, _, _):
        assert await get(client, "/", {"Host": "192.0.2.1:8750"}) == 200
        assert await get(client, "/api/stream", {"Host": "other.example"}) == 403
        assert await get(client, "/metrics", {"Host": "dashboard:8750"}) == 200


async def test_a_host_name_is_answered_once_allowed_and_brings_a_token(serving):
    async with serving(allowed_hosts=["Cells.example"]) as (client, _, token):
        proxied = {"Host": "cells.example", "Origin": "https://cells.example"}
        assert await post(client, proxied) == 401
        assert await post(client, proxied | {"Authorization": f"Bearer {token}"}) == 200


async def test_a_given_token_is_required_and_never_printed(serving, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "chosen\n")
    async with serving() as (client, _, printed):
        assert not printed
        assert await post(client) == 401
        assert await post(client, {"Authorization": "Bearer chosen"}) == 200
    monkeypatch.setenv(TOKEN_VARIABLE, "two words")
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        await serving().__aenter__()


async def test_with_no_driver_key_it_is_read_only(serving, tmp_path):
    shutil.rmtree(tmp_path / "cluster" / DRIVER_FOLDER)
    async with serving() as (client, _, _), client.get("/api/stream") as stream:
        assert (await event(stream, "cluster"))["access"] == "read-only"
        assert await post(client) == 403


@pytest.mark.usefixtures("wide")
async def test_radios_and_members_need_the_token_and_radios_must_be_simulated(serving):
    body = {"operator": "no1", "station": "no1", "failed": True}
    async with serving() as (client, _, token):
        async with client.post("/api/radio", json=body) as response:
            assert response.status == 401
        async with client.post(
            "/api/member", json={"operator": "no1", "member": False}
        ) as response:
            assert response.status == 401
        bearer = {"Authorization": f"Bearer {token}"}
        async with client.post("/api/radio", json=body, headers=bearer) as response:
            assert response.status == 409
            assert "no simulated radios" in (await response.json())["error"]


async def test_with_no_broker_it_says_so_and_sends_nothing(client):
    async with client.get("/healthz") as response:
        assert await response.json() == {"condition": "no-broker", "version": 0}
    async with client.post("/api/preset", json={"name": "night"}) as response:
        assert response.status == 409
        assert "broker cannot be reached" in (await response.json())["error"]
    async with client.get("/metrics") as response:
        lines = (await response.text()).splitlines()
    assert 'cellpact_condition{condition="no-broker"} 1.0' in lines
    assert r'cellpact_operator_up{operator="say \"no\""} 0.0' in lines


async def test_playing_with_no_broker_stops_and_says_why(client):
    async with client.get("/api/stream") as stream:
        await client.post("/api/clock", json={"playing": True})
        while not (player := await event(stream, "player"))["trouble"]:
            pass
    assert not player["playing"]
    assert "broker cannot be reached" in player["trouble"]


async def test_a_port_that_is_taken_is_named(serving):
    async with serving() as (_, url, _):
        with pytest.raises(CellpactError, match=f"port {url.port}: address already in use"):
            await serving(url.port).__aenter__()
