"""Networks for tests, in the oracle's terms, and their translation into the product's."""

import random

from support import oracle
from support.oracle import Peer
from support.simulator import Simulator
from taxonet.node.source.objects import ObjectIds
from taxonet.node.source.source import KnownPeer, Peers, Source
from taxonet.node.source.taxonomy import Taxonomy
from taxonet.node.source.terms import Rule, Term
from taxonet.node.source.vocabulary import Vocabulary

OBJECTS = [f"o{number}" for number in range(8)]
MODES = ["none", "local", "push", "extended", "heads", "tails"]


def network(**peers):
    """`network(a="x@b & y <= z; o1: y")`: rules and tags, separated by semicolons."""
    built = {}
    for peer, text in peers.items():
        own = built[peer] = Peer()
        for line in filter(None, map(str.strip, text.split(";"))):
            if "<=" in line:
                tail, head = line.split("<=")
                terms = (term.strip().partition("@") for term in tail.split("&"))
                own.rules.add((tuple(sorted((p or peer, n) for n, _, p in terms)), head.strip()))
            elif line.startswith("share "):
                own.shared.add(line.split()[1])
            else:
                item, tagged = line.split(": ")
                own.tags |= {(item, name) for name in tagged.split()}
    return built


def paper_network():
    return network(
        a="a2 <= a1; a3 <= a1; b3@b <= a2; b1@b & b2@b <= a2; o1: a2; o2: a3; o4: a3; o5: a3",
        b="c1@c <= b1; c2@c <= b1; c2@c & c3@c <= b2; o2: b3; o3: b1; o6: b2; o7: b1 b3",
        c="b1@b & b3@b <= c2; o4: c2 c3; o5: c1; o6: c1; o7: c3",
    )


def ladder(depth):
    peers = {"u0": "o1: t; o2: t", "v0": "o2: t; o3: t"}
    for level in range(1, depth + 1):
        peers[f"u{level}"] = peers[f"v{level}"] = f"t@u{level - 1} & t@v{level - 1} <= t"
    return network(**peers)


def clique(size):
    names = [f"p{number}" for number in range(size)]
    return network(
        **{
            peer: f"o-{peer}: t;" + ";".join(f"t@{other} <= t" for other in names if other != peer)
            for peer in names
        }
    )


def random_network(rng, *, tacit=False, most_peers=5):
    peers = [f"p{number}" for number in range(rng.randint(1, most_peers))]
    vocabulary = ["a", "b", "c"] + ["global:x", "global:y", "ns:x", "ns:y"] * tacit
    built = {}
    for peer in peers:
        declared = {"a", *rng.sample(vocabulary, rng.randint(1, min(4, len(vocabulary))))}
        built[peer] = Peer(declared=declared, shared={"ns"} if rng.random() < 0.6 else set())
    for peer in peers:
        for _ in range(rng.randint(0, 6)):
            built[peer].rules.add(random_rule(rng, built, peer))
        if rng.random() < 0.85:
            own = sorted(built[peer].declared)
            built[peer].tags = {(rng.choice(OBJECTS), rng.choice(own)) for _ in range(7)}
    return built


def random_term(rng, built, peer):
    owner = rng.choice([peer, rng.choice(sorted(built)), rng.choice(sorted(built))])
    return owner, rng.choice(sorted(built[owner].declared))


def random_rule(rng, built, peer):
    tail = {random_term(rng, built, peer) for _ in range(rng.choice([1, 1, 1, 2, 2, 3]))}
    return tuple(sorted(tail)), rng.choice(sorted(built[peer].declared))


def random_query(rng, built, peer, depth=2):
    """A query that does not need the set of all objects."""
    if depth == 0 or rng.random() < 0.35:
        return random_term(rng, built, peer)
    left, right = (random_query(rng, built, peer, depth - 1) for _ in range(2))
    return rng.choice(
        [
            ["and", left, right],
            ["or", left, right],
            ["and", left, ["not", right]],
            ["not", ["or", ["not", left], right]],
        ]
    )


def random_edit(rng, built, peer):
    own = built[peer]
    kind = rng.choice(["tag", "tag", "untag", "rule", "unrule"])
    if kind == "untag" and own.tags:
        own.tags.remove(rng.choice(sorted(own.tags)))
    elif kind == "unrule" and own.rules:
        own.rules.remove(rng.choice(sorted(own.rules)))
    elif kind == "rule":
        own.rules.add(random_rule(rng, built, peer))
    else:
        own.tags.add((rng.choice(OBJECTS), rng.choice(sorted(own.declared))))


def written(query, peer):
    if isinstance(query, tuple):
        return query[1] if query[0] == peer else f"{query[1]}@{query[0]}"
    operator, *operands = query
    texts = [written(operand, peer) for operand in operands]
    return f"NOT {texts[0]}" if operator == "not" else f"({f' {operator} '.join(texts)})"


def source_of(built, peer, ids):
    own = built[peer]
    rules = [
        Rule(tuple(sorted(Term(n, "" if p == peer else p) for p, n in tail)), head)
        for tail, head in sorted(own.rules)
    ]
    vocabulary = Vocabulary(terms=oracle.names(built, peer))
    tags = {}
    for item, name in sorted(own.tags):
        tags.setdefault(name, []).append(item)
    return Source(
        Taxonomy(vocabulary, rules, dict.fromkeys(own.shared, False)),
        {name: ids.bitmap(items) for name, items in tags.items()},
        ids,
        Peers({other: KnownPeer(other, other, None) for other in built}),
    )


class Simulation(Simulator):
    """The product's simulator, speaking the oracle's terms."""

    def __init__(self, built, seed=0, modes=None, **settings):
        self.network, self.ids = built, ObjectIds()
        if isinstance(modes, str):
            modes = dict.fromkeys(built, modes)
        sources = {peer: source_of(built, peer, self.ids) for peer in built}
        super().__init__(sources, seed, modes, **settings)

    def reload(self, peer):
        self.edit(peer, source_of(self.network, peer, self.ids))

    def objects(self, posed):
        return set(self.ids.ids(posed.matches()[0]))

    def unconfirmed(self, posed):
        return set(self.ids.ids(posed.matches()[1]))

    def ask(self, origin, text, *args, **kwargs):
        posed = self.pose(origin, text, *args, **kwargs)
        self.run()
        return posed

    def open_tables(self):
        return sum(len(engine.evaluations) for engine in self.engines.values())


def seeded(count):
    return [random.Random(seed) for seed in range(count)]
