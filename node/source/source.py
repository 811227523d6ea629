"""A snapshot of everything one peer knows. A query keeps the one that it started with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pyroaring import BitMap

from ...overlay.ids import is_peer_id
from ..errors import TaxonetError
from .objects import ObjectIds, unite
from .taxonomy import Region, Taxonomy


class KnownPeer(NamedTuple):
    alias: str
    id: str
    address: str | None


@dataclass(frozen=True)
class Peers:
    by_alias: Mapping[str, KnownPeer] = field(default_factory=dict)
    blocked: frozenset[str] = frozenset()
    own: KnownPeer | None = field(default=None, compare=False)  # with its name as the alias

    @cached_property
    def by_id(self) -> dict[str, KnownPeer]:
        return {peer.id: peer for peer in self.by_alias.values()}

    def id_of(self, alias_or_id: str) -> str:
        if alias_or_id in self.by_alias:
            return self.by_alias[alias_or_id].id
        if is_peer_id(alias_or_id):
            return alias_or_id
        if self.own and self.is_own_name(alias_or_id):
            return self.own.id
        known = f" (known: {', '.join(sorted(self.by_alias))})" if self.by_alias else ""
        raise TaxonetError(
            f"no peer has the alias {alias_or_id}{known}; "
            f"name it with `taxonet peer add {alias_or_id} ID`"
        )

    def id_if_known(self, alias_or_id: str) -> str:
        """An alias that was removed stands for itself."""
        known = self.by_alias.get(alias_or_id)
        return known.id if known else alias_or_id

    def is_own_name(self, written: str) -> bool:
        """A peer that was given the same alias comes first."""
        return self.own is not None and written == self.own.alias and written not in self.by_alias

    def alias_of(self, peer: str) -> str:
        """The alias, or the id where there is none."""
        return self.by_id[peer].alias if peer in self.by_id else peer


@dataclass(frozen=True, eq=False)
class Source:
    taxonomy: Taxonomy
    tags: Mapping[str, BitMap]
    ids: ObjectIds
    peers: Peers = field(default_factory=Peers)
    revision: int = 0
    titles_revision: int = 0
    stored_tags: Mapping[str, BitMap] = field(default_factory=dict)
    """By the store's numbers. Mostly these are the same as `ids` gives, and so are the sets."""
    _operands: WeakKeyDictionary[Region, list[BitMap]] = field(
        default_factory=WeakKeyDictionary, init=False, repr=False
    )

    def tagged(self, region: Region) -> list[BitMap]:
        """The objects tagged with each term of the region."""
        operands = self._operands.get(region)
        if operands is None:
            operands = self._operands[region] = list(filter(None, map(self.tags.get, region.terms)))
        return operands

    @cached_property
    def objects(self) -> BitMap:
        return unite(list(self.tags.values()))

    def inherit(self, older: "Source") -> None:
        """Takes over what the older snapshot has worked out, where that still holds."""
        if self.tags is older.tags and "objects" in vars(older):
            vars(self)["objects"] = older.objects

    def takes_from(self, peer: str, term: str) -> bool:
        """Whether the peer's contribution to a global term counts here."""
        if peer in self.peers.blocked:
            return False
        return peer in self.peers.by_id or not self.taxonomy.is_limited(term)

    def terms_of(self, object_id: str) -> list[str]:
        number = self.ids.number(object_id)
        if number is None:
            return []
        return sorted(term for term, objects in self.tags.items() if number in objects)

    def retagged_terms(self, older: "Source") -> set[str]:
        if self.tags is older.tags:
            return set()
        before = older.tags.get
        changed = {t for t, now in self.tags.items() if now is not before(t) and now != before(t)}
        return changed | (older.tags.keys() - self.tags.keys())
