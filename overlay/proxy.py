"""Dialling through an HTTP proxy, with CONNECT. Only ever by the explicit setting."""

import base64
from typing import NamedTuple, Self
from urllib.parse import unquote, urlsplit

import h11
import trio

from .address import Address
from .errors import PeerUnavailable, TaxonetError, unreachable


class Proxy(NamedTuple):
    address: Address
    authorization: str

    @classmethod
    def parse(cls, url: str) -> Self:
        """The error leaves out the URL, which may have a password in it."""
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            if parts.scheme != "http" or not parts.hostname or parts.path not in ("", "/"):
                raise ValueError
            address = Address.parse(str(Address(parts.hostname, parts.port or 80)))
        except (ValueError, TaxonetError):
            raise TaxonetError(
                "the proxy must be written http://HOST:PORT or http://USER:PASSWORD@HOST:PORT"
            ) from None
        if parts.username is None:
            return cls(address, "")
        credentials = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        return cls(address, f"Basic {base64.b64encode(credentials.encode()).decode()}")

    def failure(self, what: str) -> PeerUnavailable:
        return PeerUnavailable(unreachable(f"the proxy at {self.address} {what}"))

    async def tunnel(self, stream: trio.abc.Stream, target: Address) -> None:
        """Afterwards the stream leads to the target. A listener never speaks first, so no byte of
        its can be caught up in the proxy's reply."""
        http = h11.Connection(h11.CLIENT)
        authority = str(target._replace(host=target.host.encode("idna").decode()))
        headers = [("Host", authority)]
        if self.authorization:
            headers.append(("Proxy-Authorization", self.authorization))
        request = h11.Request(method="CONNECT", target=authority, headers=headers)
        await stream.send_all(http.send(request) + http.send(h11.EndOfMessage()))
        try:
            while not isinstance(reply := http.next_event(), h11.Response):
                if reply is h11.NEED_DATA:
                    http.receive_data(bytes(await stream.receive_some()))
        except h11.RemoteProtocolError:
            raise self.failure("did not answer in HTTP") from None
        if reply.status_code == 407:
            raise self.failure("wants a user name and password that it knows (status 407)")
        if not 200 <= reply.status_code < 300:
            raise self.failure(f"did not connect to {target} (status {reply.status_code})")
