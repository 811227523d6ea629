"""How a node runs: settings.toml in its home, with flags on top."""

import json
import tomllib
from collections.abc import Mapping
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

import msgspec
from msgspec import Meta

from ...caching.lease import LONGEST_SECONDS
from ...overlay.address import Address
from ...overlay.proxy import Proxy
from ..errors import TaxonetError


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    listen: str = "127.0.0.1:8468"
    bootstrap: tuple[str, ...] = ()
    cache: Literal["none", "local", "push", "extended", "heads", "tails"] = "extended"
    cache_bytes: Annotated[int, Meta(ge=0)] = 256 * 1024 * 1024
    lease: Annotated[float, Meta(gt=0, le=LONGEST_SECONDS)] = 60.0
    publish: bool = True
    index_bytes: Annotated[int, Meta(ge=0)] = 16 * 1024**3
    private: bool = False
    browse: bool = True
    relay: bool = True
    proxy: str = ""
    api_port: Annotated[int, Meta(ge=0, le=65535)] = 0
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_json: bool = False
    word_search: bool = True
    allow_portals: bool | None = None  # unless it is set: not `private`
    portal: str = ""  # HOST:PORT
    portal_name: Annotated[str, Meta(max_length=200)] = ""
    portal_proxies: tuple[str, ...] = ("127.0.0.1", "::1")  # whose X-Forwarded-For is believed
    pictures: bool = True

    def __post_init__(self) -> None:
        Address.parse(self.listen)
        if self.portal:
            Address.parse(self.portal)
        for proxy in self.portal_proxies:
            try:
                ip_network(proxy, strict=False)
            except ValueError:
                raise TaxonetError(f"the portal's proxy {proxy!r} is not an IP address") from None
        for written in self.bootstrap:
            _bootstrap_address(written)
        _ = self.parsed_proxy

    @property
    def parsed_proxy(self) -> Proxy | None:
        return Proxy.parse(self.proxy) if self.proxy else None

    @property
    def bootstrap_addresses(self) -> list[Address]:
        return list(map(_bootstrap_address, self.bootstrap))


def _bootstrap_address(written: str) -> Address:
    """An invitation, ID@HOST:PORT, serves too."""
    return Address.parse(written.rpartition("@")[2])


def load_settings(path: Path, overrides: Mapping[str, object]) -> Settings:
    try:
        written = tomllib.loads(_text_of(path)) if path.exists() else {}
        msgspec.convert(written, Settings)
    except (tomllib.TOMLDecodeError, msgspec.ValidationError, UnicodeError, TaxonetError) as error:
        raise TaxonetError(f"{path}: {_plainly(error)}") from None
    try:
        return msgspec.convert(written | dict(overrides), Settings)
    except msgspec.ValidationError as error:
        raise TaxonetError(_plainly(error)) from None


def _text_of(path: Path) -> str:
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    return "\n".join(text.splitlines())


def _plainly(error: Exception) -> str:
    if isinstance(error, UnicodeError):
        return "it is not UTF-8; save it in that encoding"
    message = str(error).replace("`$.", "`").replace("Object contains unknown field", "no setting")
    if message.startswith("no setting"):
        return f"{message}; there are {', '.join(Settings.__struct_fields__)}"
    for setting in msgspec.structs.fields(Settings):
        if message.endswith(f"at `{setting.name}`"):
            choices = get_args(setting.type) if get_origin(setting.type) is Literal else ()
            examples = choices or [["HOST:PORT"] if setting.default == () else setting.default]
            written = " or ".join(map(json.dumps, examples))
            return f"{message}. Write it like {setting.name} = {written}"
    return message
