"""The shapes of a node's state, as the API returns them and `--json` prints them."""

from typing import Literal, TypedDict


class PassedOverJson(TypedDict):
    peer: str
    name: str
    reason: str


class IndexStatus(TypedDict):
    published: int
    held: int
    held_bytes: int
    budget_bytes: int
    without_room: int
    publishes_objects: bool
    passed_over: list[PassedOverJson]


class CacheStatus(TypedDict):
    mode: str
    entries: int
    bytes: int


class PeerStatus(TypedDict):
    id: str
    name: str
    alias: str
    state: Literal["connected", "down", "idle"]
    problem: str
    tails_from: int
    tails_to: int
    via: str  # the name of the relay that carries the connection; empty if it is direct


class RelayJson(TypedDict):
    peer: str
    name: str
    address: str


class ReachabilityStatus(TypedDict):
    direct: bool | None  # whether others can call this node; null until one has tried
    relays: list[RelayJson]  # through which they reach it otherwise
    udp: bool  # false if its lookups go over TCP
    relaying_for: int
    circuits: int


class StatusResult(TypedDict):
    id: str
    name: str
    address: str
    private: bool
    portal: str | None
    pictures: bool
    indexing_words: bool
    uptime_s: float
    contacts: int
    connections: int
    reachability: ReachabilityStatus
    terms: int
    rules: int
    objects: int
    shared: list[str]
    unpublished: int
    index: IndexStatus
    open_queries: int
    tasks: int
    cache: CacheStatus
    peers: list[PeerStatus]
    counters: dict[str, int]


class CacheEntryJson(TypedDict):
    key: str
    objects: int
    bytes: int
    hits: int
    age_s: float
    lease_s: float


class CacheResult(TypedDict):
    mode: str
    bytes: int
    limit: int
    entries: list[CacheEntryJson]


ProviderState = Literal["this node", "active", "down", "lapsed", "forgotten"]


class ProviderJson(TypedDict):
    namespace: str
    peer: str
    name: str
    terms: int
    listed: bool
    state: ProviderState
    last_heard_s: int | None


class ProvidersResult(TypedDict):
    providers: list[ProviderJson]
