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
    listed: set = field(default_factory=set)
    blocked: set = field(default_factory=set)
    limited: set = field(default_factory=set)  # namespaces taken from listed peers only
    is_private: bool = False
    replaced: set = field(default_factory=set)  # (former name, name)
    bindings: dict = field(default_factory=dict)  # namespace: IRI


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


def takes_from(network, asker, provider, name):
    ours, namespace = network[asker], name.split(":")[0]
    iris = {network[peer].bindings.get(namespace) for peer in (asker, provider)} - {None}
    is_choosy = ours.is_private or namespace in ours.limited
    is_accepted = provider not in ours.blocked and (provider in ours.listed or not is_choosy)
    return is_accepted and len(iris) < 2


def rules_by_choice(network, is_seen):
    """The rules when peers choose whom they take from. For a global term, the asker gets each
    chosen provider's tags and mappings at or beneath it. A term of the same namespace that such a
    provider puts beneath it is gathered by the asker in turn, again from those that it chooses."""
    own_rules = {
        peer: own.rules
        | {(((peer, a),), b) for pair in own.replaced for a, b in (pair, pair[::-1])}
        for peer, own in network.items()
    }
    rules = [(tail, (peer, head)) for peer in network for tail, head in own_rules[peer]]
    for provider, own in network.items():
        for name in names(network, provider) | {name for pair in own.replaced for name in pair}:
            if not is_global(network, provider, name):
                continue
            beneath, tails = [name], []
            for term in beneath:
                for tail in (tail for tail, head in own_rules[provider] if head == term):
                    if len(tail) > 1 or tail[0][0] != provider:
                        tails.append(tail)
                    elif tail[0][1] not in beneath:
                        beneath.append(tail[0][1])
            tails += [((("tags of", provider), term),) for term in beneath]
            for asker in network.keys() - {provider}:
                is_taken = is_global(network, asker, name) and takes_from(
                    network, asker, provider, name
                )
                if is_taken and is_seen(asker, provider, name):
                    gathered = [
                        ((asker if term.split(":")[0] == name.split(":")[0] else provider, term),)
                        for term in beneath
                        if is_global(network, provider, term)
                    ]
                    rules += [(tail, (asker, name)) for tail in tails + gathered]
    return rules


def model_by_choice(network, is_seen=lambda *_: True):
    return _closed(network, rules_by_choice(network, is_seen))


def least_model(network):
    has_choices = any(
        own.blocked or own.limited or own.is_private or own.replaced or own.bindings
        for own in network.values()
    )
    return model_by_choice(network) if has_choices else _closed(network, all_rules(network))


def _closed(network, rules):
    model = defaultdict(set)
    for peer in network:
        for item, name in network[peer].tags:
            model[peer, name].add(item)
            model[("tags of", peer), name].add(item)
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
    model = least_model(network)
    terms = ((peer, name) for peer in network for name in names(network, peer))
    return {term for term in terms if item in model[term]}


def bounds(states, term):
    """The least and the most that a term's answer can be, if made from parts of these states."""

    def merged(combine):
        return {
            name: Peer(
                combine(*(state[name].tags for state in states)),
                combine(*(state[name].rules for state in states)),
                combine(*(state[name].declared for state in states)),
                peer.shared,
            )
            for name, peer in states[0].items()
        }

    return answer(merged(set.intersection), term), answer(merged(set.union), term)
