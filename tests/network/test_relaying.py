"""Relays and proxies on real sockets, with real TLS."""

import base64

import pytest

from support import proxy
from support.embedded import open_nodes, until
from support.networks import network
from taxonet.node import TaxonetError
from taxonet.node.home.settings import load_settings
from taxonet.overlay.dht.sockets import Sockets
from taxonet.overlay.machine import Machine
from taxonet.overlay.relays.relay import Relay

PEERS = network(hub="", a="Unmistakable@b <= t", b="secret-object: Unmistakable")


@pytest.fixture
def callable_ports(monkeypatch):
    """No datagram passes, and only the ports that a test adds can be called."""
    ports, connect = set(), Machine._connect

    async def through_firewall(machine, address):
        if address.port not in ports:
            raise ConnectionRefusedError
        return await connect(machine, address)

    monkeypatch.setattr(Sockets, "send", lambda *_, **__: None)
    monkeypatch.setattr(Machine, "_connect", through_firewall)
    return ports


async def start_hidden(nodes, **settings):
    for name in "ba":
        await nodes.start(name, **settings)
        await until(lambda n=name: nodes[n]._runtime.reservations.relays)


class Tap:
    """Stands between a relay and one of its sockets."""

    def __init__(self, stream, seen, alter):
        self._stream, self._seen, self._alter = stream, seen, alter

    async def send_all(self, data):
        self._seen += data
        await self._stream.send_all(self._alter(data))


async def test_a_relay_can_neither_read_nor_alter_what_it_carries(
    tmp_path, callable_ports, monkeypatch
):
    seen, flips, copy = bytearray(), [0], Relay._copy

    def alter(data):
        return bytes(data[:-1]) + bytes([data[-1] ^ flips[0]])

    async def tapped(relay, circuit, source, sink):
        await copy(relay, circuit, source, sink._replace(stream=Tap(sink.stream, seen, alter)))

    monkeypatch.setattr(Relay, "_copy", tapped)
    async with open_nodes(tmp_path, PEERS, only=["hub"]) as nodes:
        callable_ports.add(nodes["hub"]._runtime.overlay.address.port)
        await start_hidden(nodes)
        assert (await nodes["a"].query("t", fresh=True)).objects == ["secret-object"]
        assert len(seen) > 1000
        assert b"secret" not in seen
        assert b"Unmistakable" not in seen

        flips[0] = 1
        answer = await nodes["a"].query("t", fresh=True)
        assert (answer.objects, [lack.peer for lack in answer.missing]) == ([], [nodes.ids["b"]])


async def test_nodes_behind_a_proxy_reach_each_other(tmp_path, callable_ports, nursery):
    credentials = b"Basic " + base64.b64encode(b"anna:p@ss")
    port, requests = await proxy.start(nursery, authorization=credentials)
    async with open_nodes(tmp_path, PEERS, only=["hub"]) as nodes:
        callable_ports.add(port)
        named = f"localhost:{nodes['hub']._runtime.overlay.address.port}"
        url = f"http://anna:p%40ss@127.0.0.1:{port}"
        await start_hidden(nodes, proxy=url, bootstrap=[named])
        assert (await nodes["a"].query("t")).objects == ["secret-object"]
        assert ("CONNECT", named) in requests


async def test_a_proxy_that_says_no_is_named(tmp_path, callable_ports, nursery, caplog):
    port, _ = await proxy.start(nursery, authorization=b"Basic")
    async with open_nodes(tmp_path, PEERS, only=["hub"]) as nodes:
        callable_ports.add(port)
        await nodes.start("a", proxy=f"127.0.0.1:{port}")
        assert f"the proxy at 127.0.0.1:{port} wants a user name and password" in caplog.text


async def test_a_proxy_in_the_environment_is_not_used(tmp_path, nursery, monkeypatch):
    port, requests = await proxy.start(nursery)
    for name in ("http_proxy", "https_proxy", "HTTPS_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{port}")
    async with open_nodes(tmp_path, PEERS) as nodes:
        assert (await nodes["a"].query("t")).complete
    assert requests == []


@pytest.mark.parametrize(
    "url", ["socks5://u:secret@h:1", "http://", "http://h:99999", "http://h/x"]
)
def test_a_bad_proxy_is_explained_without_its_password(tmp_path, url):
    with pytest.raises(TaxonetError, match="http://HOST:PORT") as raised:
        load_settings(tmp_path / "settings.toml", {"proxy": url})
    assert "secret" not in str(raised.value)
