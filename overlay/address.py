"""HOST:PORT, as people type it."""

import ipaddress
import re
from functools import lru_cache
from typing import NamedTuple

from .errors import TaxonetError

_ADDRESS = re.compile(r"(?:\[([0-9A-Za-z:.%]+)\]|([\w.-]{1,253})):([0-9]{1,5})")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        match = _ADDRESS.fullmatch(text.strip())
        if match is None or int(match[3]) > 65535:
            raise TaxonetError(
                f"{text!r} is not an address: write HOST:PORT with a port up to 65535, "
                "such as example.org:8468 or [::1]:8468"
            )
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.is_ipv6 else f"{self.host}:{self.port}"

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.host

    @property
    def is_loopback(self) -> bool:
        return self.nearness == 2

    @property
    def is_numeric(self) -> bool:
        return _as_ip(self.host) is not None

    @property
    def nearness(self) -> int:
        """0 for the internet, 1 for a private network, 2 for this machine."""
        return _nearness(self.host)

    @property
    def is_wildcard(self) -> bool:
        return self.host in ("0.0.0.0", "::")

    @classmethod
    def of_socket(cls, address: tuple[str, int]) -> "Address":
        """A socket's address, with IPv4 written plainly even on a dual-stack socket."""
        host = address[0]
        return cls(host.removeprefix("::ffff:") if "." in host else host, address[1])


@lru_cache(maxsize=4096)
def _as_ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _nearness(host: str) -> int:
    address = _as_ip(host)
    if address is None:
        return 2 if host == "localhost" else 0
    return 2 if address.is_loopback else int(address.is_private)
