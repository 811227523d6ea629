"""The least model of a whole network, by brute force. It imports nothing from the product.

A term is `(peer, name)`. A query is a term or `("and" | "or" | "not", operand, ...)` in a list.
"""

from collections import defaultdict
from dataclasses import dataclass, field


@dataclass
class Peer:
    tags: set = field(default_factory=set)  # (object, name)
    rules: set = field(default_factory=set)  # (tuple of terms, name)
    declared: set = field(default_factory=set)
    shared: set = field(default_factory=set)  # namespaces besides "global"


def names(network, peer):
    """The terms that a peer uses."""
    own = network[peer]
    used = own.declared | {name for _, name in own.tags} | {head for _, head in own.rules}
    return used | {name for tail, _ in own.rules for owner, name in tail if owner == peer}


def is_global(network, peer, name):
    return ":" in name and name.split(":")[0] in network[peer].shared | {"global"}


def all_rules(network):
    """Every peer's rules, and one for each ordered pair of peers that share a term."""
    rules = [(tail, (peer, head)) for peer in network for tail, head in network[peer].rules]
    users = defaultdict(list)
    for peer in network:
        for name in names(network, peer):
            if is_global(network, peer, name):
                users[name].append(peer)
    for name, peers in users.items():
        rules += [(((one, name),), (other, name)) for one in peers for other in peers]
    return rules


def least_model(network):
    model = defaultdict(set)
    for peer in network:
        for item, name in network[peer].tags:
            model[peer, name].add(item)
    rules = all_rules(network)
    grew = True
    while grew:
        grew = False
        for tail, head in rules:
            new = set.intersection(*(model[term] for term in tail)) - model[head]
            model[head] |= new
            grew = grew or bool(new)
    return model


def answer(network, query, model=None):
    model = least_model(network) if model is None else model

    def has(item, part):
        if isinstance(part, list):
            operator, *operands = part
            truths = [has(item, operand) for operand in operands]
            return {"and": all(truths), "or": any(truths), "not": not truths[0]}[operator]
        peer, name = part
        if name not in names(network, peer) and is_global(network, peer, name):
            users = [p for p in network if is_global(network, p, name)]
            return any(item in model[user, name] for user in users)
        return item in model[part]

    return {item for own in network.values() for item, _ in own.tags if has(item, query)}


def implied(network, item):
    return {term for term, items in least_model(network).items() if item in items}


def bounds(states, term):
    """The least and the most that a term's answer can be, if made from parts of these states."""

    def merged(combine):
        return {
            name: Peer(
                combine(*(state[name].tags for state in states)),
                combine(*(state[name].rules for state in states)),
                peer.declared,
                peer.shared,
            )
            for name, peer in states[0].items()
        }

    return answer(merged(set.intersection), term), answer(merged(set.union), term)
