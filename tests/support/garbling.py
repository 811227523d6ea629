"""Seeded, garbled requests to a node's own HTTP listener, through real sockets."""

import json
import socket
from collections import Counter
from contextlib import suppress

from taxonet.cli.api import openapi

H2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"
WEBSOCKET = (
    b"Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"
)
SCRAPS = [
    *(b"\r\n", b"\r\n\r\n", b"\n", b"\0", b" ", b"\xff", b"\xc3\xa9", b"%", b"%ff", b"%00", b":"),
    *(
        b"-1",
        b"9" * 30,
        b"1e999",
        b"null",
        b"[" * 2000,
        b'"\\ud800"',
        b"&limit=",
        b"//",
        b"http://[",
    ),
    *(b"Content-Length: 5\r\n", b"Transfer-Encoding: chunked\r\n", b"Expect: 100-continue\r\n"),
    *(
        b"Host: x\r\n",
        b"Origin: \xff\r\n",
        b"HEAD",
        b"CONNECT",
        b"OPTIONS *",
        WEBSOCKET,
        H2_PREFACE,
    ),
]
VALUES = ["Bird", "o1", "", "a <= b", "\ud800", "\0", "((", -1, 0, 10**30, 0.1, None, [], ["Bird"]]
UNGARBLED = {"/api/stop"}  # which would rightly end the node


class Listener:
    def __init__(self, node):
        api = json.loads((node.home / "api.json").read_text())
        self.host, self.token = api["url"].removeprefix("http://"), api["token"]

    def request(self, line, headers=b"", body=b"", *, is_signed=True):
        token = f"Authorization: Bearer {self.token}\r\n" * is_signed
        length = f"Content-Length: {len(body)}\r\n" * bool(body)
        head = f"{line} HTTP/1.1\r\nHost: {self.host}\r\n{token}{length}"
        return head.encode() + headers + b"\r\n" + body

    def connect(self, seconds=30):
        return socket.create_connection(("127.0.0.1", int(self.host.split(":")[1])), seconds)

    def once_fatal(self):
        """Each of these ended the first release."""
        h2_headers = b"\x82\x86\x04\x03/\xff\xfe\x01\x01x"
        h2_frame = len(h2_headers).to_bytes(3) + b"\1\5\0\0\0\1" + h2_headers
        return [
            self.request("GET /health", b"Upgrade: h2c\r\nHTTP2-Settings: abc\r\n"),
            H2_PREFACE + h2_frame,
            self.request("GET /health", WEBSOCKET + b"Sec-WebSocket-Protocol: \xff\r\n"),
            self.request("GET /health", WEBSOCKET) + b"\x81\x81abcdx",
        ]

    def status_of(self, data, seconds=30):
        with self.connect(seconds) as connection, suppress(ConnectionError, TimeoutError):
            connection.sendall(data)
            return connection.recv(12)[9:].decode()
        return ""

    def garble(self, rng, goes_on):
        """Returns how often each status came; an empty one stands for none."""
        routes = [
            (method.upper(), path, _parameter_names(operation))
            for path, operations in openapi.document()["paths"].items()
            for method, operation in operations.items()
            if path not in UNGARBLED
        ]
        statuses = Counter()
        while goes_on(statuses.total()):
            method, path, names = rng.choice(routes)
            given = {name: rng.choice(VALUES) for name in names if rng.random() < 0.8}
            body = json.dumps(given).encode()
            chunked = (
                b"Transfer-Encoding: chunked\r\n",
                b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body),
            )
            data = rng.choice(
                [
                    *[self.request(f"{method} {path}", body=body)] * 3,
                    self.request(f"{method} {path}?q=Bird&limit=1", is_signed=rng.random() < 0.5),
                    self.request(f"{method} {path}", chunked[0]) + chunked[1],
                    rng.choice(self.once_fatal()),
                ]
            )
            for _ in range(rng.choice([0, 1, 1, 2, 5])):
                at = rng.randrange(len(data) + 1)
                scrap = rng.choice([rng.choice(SCRAPS), rng.randbytes(1), b"", data[at : at + 40]])
                data = data[:at] + scrap + data[at + rng.choice([0, 0, 1, 8]) :]
            statuses[self.status_of(data * rng.choice([1, 1, 1, 3]), 0.03)] += 1
        return statuses


def _parameter_names(operation):
    names = [parameter["name"] for parameter in operation.get("parameters", ())]
    return names or ["q", "object", "terms", "rule", "peer", "alias", "id", "ticket"]
