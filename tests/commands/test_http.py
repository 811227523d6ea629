"""The listener itself: RFC 9110, and requests that must cost no more than their connection."""

import http.client
import random
from contextlib import ExitStack, closing

import pytest

from support.garbling import Listener
from support.processes import prepare


@pytest.fixture
def node(cluster):
    node = cluster.add("node")
    node.json("tag", "o1", "Bird")
    node.start()
    return node


def call(node, method, path, **headers):
    with closing(http.client.HTTPConnection(Listener(node).host)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def test_no_request_ends_the_node(node):
    listener = Listener(node)
    assert list(map(listener.status_of, listener.once_fatal())) == ["200", "403", "200", "200"]
    statuses = listener.garble(random.Random(0), lambda count: count < 300)
    assert statuses["200"] and statuses["400"] and not statuses["500"]
    assert node.client.status()["id"] == node.id


def test_head_bearer_and_challenges_follow_rfc_9110(node):
    listener = Listener(node)
    _, headers, body = call(node, "GET", "/health")
    status, head, nothing = call(node, "HEAD", "/health")
    assert (status, nothing, head["content-length"]) == (200, b"", str(len(body)))
    assert headers["date"].endswith(" GMT")
    for scheme in ("bearer", "BEARER", "Bearer "):
        assert (
            call(node, "GET", "/api/status", Authorization=f"{scheme} {listener.token}")[0] == 200
        )
    assert call(node, "GET", "/api/status")[1]["www-authenticate"] == 'Bearer realm="taxonet"'
    wrong = call(node, "GET", "/api/status", Authorization="Bearer wrong")
    assert 'error="invalid_token"' in wrong[1]["www-authenticate"]
    refused = call(node, "PUT", "/api/status", Authorization=f"Bearer {listener.token}")
    assert (refused[0], refused[1]["allow"]) == (405, "GET, HEAD")
    assert listener.status_of(listener.request(f"GET http://{listener.host}/health")) == "200"
    assert listener.status_of(listener.request("GET http://other.example/health")) == "403"
    waits = b"Expect: 100-continue\r\nContent-Length: 2\r\n"
    assert listener.status_of(listener.request("POST /api/query", waits)) == "100"

    with listener.connect() as connection, connection.makefile("rb") as replies:
        last = listener.request("GET /health", b"Connection: close\r\n")
        connection.sendall(listener.request("HEAD /health") + listener.request("GET /x") + last)
        assert [reply[:3] for reply in replies.read().split(b"HTTP/1.1 ")[1:]] == [
            b"200",
            b"404",
            b"200",
        ]


def test_the_metrics_token_outlasts_a_restart_and_opens_nothing_else(node):
    file = node.home / "metrics.token"
    credential = {"Authorization": f"Bearer {file.read_text()}"}
    node.stop()
    node.start()
    assert call(node, "GET", "/metrics", **credential)[0] == 200
    assert call(node, "GET", "/api/status", **credential)[0] == 401
    assert call(node, "GET", "/metrics")[0] == 401
    assert file.stat().st_mode & 0o077 == 0


def test_idle_sockets_beyond_the_descriptor_limit_lock_nobody_out(cluster):
    node, other = cluster.add("node"), cluster.add("other")
    prepare(node, "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))")
    node.start()
    listener = Listener(node)
    peers = Listener(node)
    peers.host = node.address
    with ExitStack() as idle:
        for _ in range(150):
            idle.enter_context(listener.connect())
            idle.enter_context(peers.connect())
        node.client.tag("o1", "Bird")
        other.start("--bootstrap", node.address)
        assert other.client.query(f"Bird@{node.id}")["objects"] == ["o1"]
