"""What is fuzzed. A target may raise only the errors that the product reports as such."""

import copy
import random
import sqlite3
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import atheris
import msgpack
from kademlia.node import Node
from msgspec import Raw

from support.networks import Simulation, network, source_of
from support.singles import seal
from taxonet.caching.policy import POLICIES
from taxonet.node.descriptions.implication import Imply, imply
from taxonet.node.errors import TaxonetError
from taxonet.node.evaluation.engine import Engine
from taxonet.node.evaluation.messages import Ask, QueryOptions, Send, Want
from taxonet.node.evaluation.peer_state import PeerState
from taxonet.node.formats.importer import import_files
from taxonet.node.index import custody, entries, fetching, holdings, pages, requests
from taxonet.node.network import wire
from taxonet.node.network.kept_wants import NumberedAsk
from taxonet.node.network.registrar import Register
from taxonet.node.network.roster import exchange, statement
from taxonet.node.queries import browsing
from taxonet.node.source.current import CurrentSource
from taxonet.node.source.objects import ObjectIds
from taxonet.node.source.store import Store
from taxonet.node.source.syntax import parse_query, parse_rule
from taxonet.node.storage import index_database as database
from taxonet.overlay import frames
from taxonet.overlay.address import Address
from taxonet.overlay.channel import Envelope
from taxonet.overlay.dht import protocol
from taxonet.overlay.errors import ProtocolError, Refusal
from taxonet.overlay.identity import Identity, certificate_key
from taxonet.overlay.schema import decode, encode

FOLDER = tempfile.TemporaryDirectory()
QUERY = bytes(16)
NETWORK = network(
    a="y@b & z@b <= x; x <= global:t; o1: x w; y@b <= w",
    b="x@a <= y; o2: y z; o1: z global:u; global:u <= global:t",
)


def text_of(data):
    return data.decode(errors="surrogateescape")


class Query:
    def seeds(self):
        yield from (b'a AND NOT ("b \\" c"@rome | <http://x/y#z>) # c', "!é & 鳥".encode())

    def feed(self, data):
        with suppress(TaxonetError):
            parse_query(text_of(data))


class Rule:
    def seeds(self):
        yield from (b'a & (b@rome | "c d") | <http://x/y> <= e AND f', b"NOT a <= b | c")

    def feed(self, data):
        try:
            rules = parse_rule(text_of(data))
        except TaxonetError:
            return
        for rule in rules[:20]:
            assert parse_rule(str(rule)) == [rule]


class Obo:
    def __init__(self):
        self.file, self.store = Path(FOLDER.name, "a.obo"), Store(Path(FOLDER.name, "source.db"))

    def seeds(self):
        yield (
            b"format-version: 1.2\nidspace: A http://example.org/\n\n"
            b"[Term]\nid: A:1\nname: a\\, b\n"
            b'alt_id: A:9\nsynonym: "s \\" t" EXACT [x:y]\nis_a: A:2 {q="1"} ! c\n'
            b"intersection_of: A:2\nintersection_of: part_of A:3\nrelationship: part_of A:3\n\n"
            b"[Term]\nid: A:2\nis_obsolete: true\nreplaced_by: A:1\nunion_of: A:3\nunion_of: A:4\n"
            b"equivalent_to: A:5\n\n[Typedef]\nid: part_of\nxref: BFO:0000050\n"
        )

    def feed(self, data):
        self.file.write_bytes(data)
        with suppress(TaxonetError), self.store.edit(dry_run=True) as edit:
            import_files(edit, [self.file])


class Wire:
    """An input is a list of [kind, body] from the peer b. It goes through the decoders and on into
    a's engine, which has a query of its own under way, or into its other handlers."""

    def __init__(self):
        self.identity = Identity.create(Path(FOLDER.name, "identity.pem"), "b")
        self.index = sqlite3.connect(":memory:", isolation_level=None)
        for script in database.MIGRATIONS:
            self.index.executescript(script)
        transport = SimpleNamespace(start=lambda _: None, send=lambda *_: None)
        self.dht = protocol.TrioProtocol(
            Node(bytes(20)), protocol.Role.HOLDER, transport, lambda _: None
        )

    def seeds(self):
        for origin, engine, focus in [
            (origin, *way)
            for origin in "ab"
            for way in (("tabled", None), ("paths", None), ("tabled", "o2"))
        ]:
            simulation = Simulation(NETWORK, modes="extended")
            simulation.random.randbytes = bytes
            options = QueryOptions(60, 60, trace=True, focus=focus)
            simulation.ask(origin, "x@a OR global:t OR z@b", engine, options)
            simulation.kill("a")
            sender = wire.Sender(simulation.ids)
            sent = [m for peer, (_, m) in simulation.sent if peer == "b"]
            bodies = [[kind, msgpack.unpackb(b)] for m in sent for kind, _, b in sender.messages(m)]
            yield msgpack.packb([[engine, None], *bodies])
        drafts = [(bytes([n]) * 20, 1, b"global:t") for n in range(3)]
        page, root = pages.make_page(0, 1, {bytes(20): b"global:t"})
        manifest = pages.Manifest(12, 10, 0, 1, pages.join_slots({0: root}))
        stamp = entries.seal_root(self.identity, pages.ManifestTree(manifest).root, 1, 12, False)
        shipment = requests.Shipment(stamp, 0, b"\xff" * 16, manifest, [page])
        summary = statement.Summary.of(["global:t"])
        namespaces = (statement.Namespace("global:", 1),)
        said = statement.Statement("b", 1, namespaces, True, False, summary.digest)
        signed = statement.SignedStatement.by(self.identity, said)
        others = {
            "store": requests.StoreEntries([seal(self.identity, drafts, 86_400, 12)]),
            "keep": requests.Keep(12, [shipment]),
            "statements": exchange.Statements([exchange.Relayed(signed, 0, summary.data)]),
            "fetch": requests.Fetch([bytes(20)], [bytes(8)], (bytes(20), bytes(20))),
            "register": Register((("x", "w"),), True),
            "imply": Imply("o1", (("y", "b"),), (("global:t", "b"),)),
            "browse": browsing.Browse("", "x", ("en",)),
            "pieces": wire.Pieces([(1, b":0\0\0\0\0\0\0")]),
            "ask": NumberedAsk(
                Ask(QUERY, 1, 0, 0, (), QueryOptions(60, 60)),
                [(1, Want("any", ("x",) * 64)), (1, None)],
                [1],
            ),
            "datagram": ["find_node", [bytes(20), bytes(20)]],
            "contact": [bytes(20), "10.0.0.1", 8468],
            "frame": [frames.LAST, encode(Envelope("x", 1, 2, Raw(b"\x90")))],
        }
        for kind, body in others.items():
            yield msgpack.packb([[kind, msgpack.unpackb(encode(body))]])

    def feed(self, data):
        for shape in (Envelope, requests.Fetched, browsing.Listing, exchange.Inventory):
            with suppress(ProtocolError):
                decode(data, shape)
        with suppress(ProtocolError):
            certificate_key(data)
        self.dht._receive(data, Address("10.0.0.1", 1), True)
        try:
            steps = [(str(kind), body, msgpack.packb(body)) for kind, body in msgpack.unpackb(data)]
        except (ValueError, TypeError, OverflowError):
            return
        ids = ObjectIds()
        engine = Engine(
            "a",
            PeerState(CurrentSource(source_of(NETWORK, "a", ids)), POLICIES["extended"], 60, 10**6),
        )
        receiver, senders = wire.Receiver(ids.intern), defaultdict(lambda: wire.Sender(ids))
        receiver.wants.room = 200
        with suppress(ProtocolError, Refusal, TaxonetError):
            for step in steps:
                self.step(engine, receiver, *step)
                while engine.is_busy:
                    engine.advance(0)
                for send in (e for e in engine.take_effects() if isinstance(e, Send)):
                    list(senders[send.peer].messages(send.message))
        engine.tick(10**6, lambda _: 0)
        assert not engine.evaluations

    def step(self, engine, receiver, kind, value, body):
        state = engine.state
        if kind in ("tabled", "paths") and not engine.evaluations:
            engine.pose(QUERY, ["x", "global:t"], QueryOptions(60, 60, trace=True), kind, 0)
        elif kind == "engine":
            engine.receive("b", receiver.take_message(Raw(body)), 0, 0)
        elif kind == "ask":
            engine.receive("b", receiver.take_ask(Raw(body)), 0, 0)
        elif kind in ("ids", "pieces"):
            getattr(receiver, f"take_{kind}")(Raw(body))
        elif kind == "store":
            bundles = decode(body, requests.StoreEntries).bundles
            for bundle in bundles:
                entries.genuine(bundle)
            dated = [(bundle, 1) for bundle in bundles]  # a publisher can sign anything
            holdings.store(self.index, dated, b"", 10**6)
        elif kind == "keep":
            custodian = custody.Custodian(b"", 10**6, 0, lambda _: True)
            custody.keep(self.index, decode(body, requests.Keep), bytes(20), custodian)
        elif kind == "fetch":
            audience = fetching.Audience(True, frozenset(), None)
            encode(fetching.fetch(self.index, decode(body, requests.Fetch), 0, audience))
        elif kind == "statements":
            for relayed in decode(body, exchange.Statements).news:
                statement.Summary(relayed.summary).among(statement.checksums(["global:t"]))
                relayed.signed.read()
        elif kind == "register":
            state.registrations.replace("b", decode(body, Register).tails, pushes=True)
        elif kind == "imply":
            encode(imply(state.current.snapshot, "a", state.registrations, decode(body, Imply)))
        elif kind == "browse":
            encode(browsing.browse(state.current.snapshot, decode(body, browsing.Browse)))
        elif kind == "datagram":
            self.dht._receive(bytes(21) + body, Address("10.0.0.1", 1), True)
        elif kind == "contact":
            protocol.read_contact(value, False)
        elif kind == "frame":
            frame = frames.FrameWriter(self.identity, "a" * 32, bytes(32)).frame
            flag, payload = decode(body, tuple[int, bytes])
            reader = frames.FrameReader(self.identity.public_key, "a" * 32, bytes(32))
            for _, message in reader.feed(frame(flag % 256, payload) + payload):
                decode(message, Envelope)


ODD_VALUES = [
    None,
    True,
    False,
    0,
    1,
    2,
    -1,
    2**53,
    1e9,
    0.0,
    "",
    "a",
    "b",
    "x",
    "own",
    "any",
    b"",
    [],
]


def mutate_msgpack(data, max_size, seed):
    """Changes one value in place. Mutated bytes would seldom get past the typed decoder."""
    rng = random.Random(seed)
    try:
        lists = [root := msgpack.unpackb(data)]
        for parent in lists:
            lists += [item for item in parent if isinstance(item, list) and item]
        parent = rng.choice(lists)
        old, choice = parent[place := rng.randrange(len(parent))], rng.random()
        if choice < 0.1:
            return atheris.Mutate(data, max_size)
        if choice < 0.2:
            del parent[place]
        elif choice < 0.35:
            parent.insert(rng.randint(0, len(parent)), copy.deepcopy(old))
        elif choice < 0.7 and isinstance(old, bytes):
            parent[place] = atheris.Mutate(old, len(old) + 64)
        elif choice < 0.7 and isinstance(old, str):
            parent[place] = atheris.Mutate(old.encode(), 64).decode(errors="ignore")
        else:
            parent[place] = copy.deepcopy(rng.choice(rng.choice([ODD_VALUES, rng.choice(lists)])))
        return msgpack.packb(root)[:max_size]
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return atheris.Mutate(data, max_size)


TARGETS = {"wire": Wire, "query": Query, "rule": Rule, "obo": Obo}
