"""A peer written from docs/protocol.md alone, which sends whatever a test tells it to."""

import base64
import hashlib
import os
import socket
import ssl
import struct

import msgpack
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from pyroaring import BitMap

LAST, MORE, LAST_COMPRESSED, PING, PONG = range(5)
FRAME_BYTES = 256 * 1024


class HungUp(Exception):
    pass


class Refused(Exception):
    pass


def dial(node):
    host, _, port = node.address.rpartition(":")
    return socket.create_connection((host, int(port)), timeout=30)


def secure(node):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context.wrap_socket(dial(node))


def is_closed(stream):
    """Reads until the far end closes. Fails with a timeout if it never does."""
    try:
        while stream.recv(65536):
            pass
    except (ConnectionError, ssl.SSLError):
        pass
    stream.close()
    return True


class Handmade:
    def __init__(self, name="handmade"):
        self.key, self.name, self.channel = Ed25519PrivateKey.generate(), name, os.urandom(16)
        self.public = self.key.public_key().public_bytes_raw()
        self.raw_id = hashlib.sha256(self.public).digest()[:20]
        self.id = base64.b32encode(self.raw_id).decode().lower()
        self.streams, self.explained = [], 0

    def connect(self, node, *, version=1, hello=None, meant_for=None):
        self.stream = secure(node)
        self.streams.append(self.stream)
        self.their_id, self.position = base64.b32decode((meant_for or node.id).upper()), 0
        _, challenge = self._read_record()
        nonce = os.urandom(16)
        self.connection = hashlib.sha256(
            struct.pack(">Q", version) + challenge + nonce + self.raw_id + self.their_id
        ).digest()
        signature = self.key.sign(b"taxonet/1 hello" + self.connection)
        self.hello = hello or [version, self.public, nonce, self.channel, self.name, signature]
        record = msgpack.packb(self.hello)
        self.stream.sendall(struct.pack(">I", len(record)) + record)
        if refusal := self._read_record()[0]:
            raise Refused(refusal)
        return self

    def close(self):
        for stream in self.streams:
            stream.close()

    # Sending

    def frame(self, kind, payload=b"", *, recipient=None):
        route = self.connection + self.raw_id + (recipient or self.their_id)
        place = struct.pack(">QB", self.position, kind)
        signature = self.key.sign(
            b"taxonet/1 frame" + route + place + hashlib.sha256(payload).digest()
        )
        self.position += 1
        return struct.pack(">IB", len(payload), kind) + signature + payload

    def send_bytes(self, message, last=LAST):
        for start in range(0, len(message), FRAME_BYTES):
            kind = MORE if start + FRAME_BYTES < len(message) else last
            self.stream.sendall(self.frame(kind, message[start : start + FRAME_BYTES]))

    def send(self, kind, body, number=0):
        self.send_bytes(envelope(kind, body, number))

    def tell(self, asked, objects, **changes):
        """Answers the first want of an Ask in full."""
        numbers = BitMap(range(self.explained, self.explained + len(objects))).serialize()
        self.explained += len(objects)
        self.send("ids", [numbers, objects])
        part = {"slot": 0, "objects": bytes(6) + numbers, "full": True, "lease": [0, None]}
        self.send("engine", ["tell", asked[1], 0, 1, [asked[2]], [list((part | changes).values())]])

    # Receiving

    def next_frame(self):
        length, kind = struct.unpack(">IB", self._read(69)[:5])
        return kind, self._read(length)

    def receive(self, *kinds):
        """The kind, number and body of the next message of one of these kinds."""
        message = b""
        while True:
            kind, payload = self.next_frame()
            message += payload
            if kind == PING:
                self.stream.sendall(self.frame(PONG))
            elif kind == LAST:
                (name, number, _, body), message = msgpack.unpackb(message), b""
                if name in kinds:
                    return name, number, body

    def engine_message(self):
        return self.receive("engine")[2]

    def request(self, kind, body):
        """The reply, or a refusal's reason."""
        self.send(kind, body, 1)
        name, _, reply = self.receive("reply", "refusal")
        return reply if name == "reply" else reply[0]

    def sync(self):
        """Returns once the node has dealt with all that was sent."""
        assert self.request("no-such-request", []) == "it does not know this request"

    def _read_record(self):
        return msgpack.unpackb(self._read(*struct.unpack(">I", self._read(4))))

    def _read(self, length):
        data = b""
        try:
            while len(data) < length:
                data += (more := self.stream.recv(length - len(data)))
                if not more:
                    raise HungUp
        except (ConnectionError, ssl.SSLError) as error:
            raise HungUp from error
        return data


def envelope(kind, body, number=0):
    return msgpack.packb([kind, number, 0, body])


def ask(*wants, query=None, number=1, seconds=600, watch=False):
    """Each want is a list of terms, of which any will do."""
    wants = [["any", terms] for terms in wants]
    return ["ask", query or os.urandom(16), number, 0, 0, wants, [seconds, 600, not watch, watch]]
