"""Real node processes. The `cluster` fixture stops them and checks their logs.

a, b = cluster.add("a"), cluster.add("b")
cluster.introduce()             # each names the other, by id only
a.json("rule", "add", "y@b <= x")
cluster.start()
a.json("query", "x")["objects"]
"""

import os
import signal

from taxonet.cli.processes import Cluster, wait_until
from taxonet.node.home import Home
from taxonet.node.source.terms import Rule, Term

__all__ = ["Cluster", "ask", "build", "freeze", "load", "status", "thaw", "wait_until"]


def load(home, name, peer):
    """Writes one of the oracle's peers into a home that already names the others."""
    with Home(home).store() as store, store.edit() as edit:
        for namespace in peer.shared:
            edit.share(namespace)
        for term in peer.declared:
            edit.declare(term)
        for tail, head in peer.rules:
            edit.add_rule(Rule(tuple(Term(n, "" if p == name else p) for p, n in tail), head))
        for item, term in peer.tags:
            edit.tag(item, term)


def build(cluster, network):
    nodes = [cluster.add(name) for name in network]
    cluster.introduce()
    for node in nodes:
        load(node.home, node.name, network[node.name])
    return nodes


def ask(node, query, **given):
    return node.client.call("POST", "query", {"q": query, **given})


def status(node):
    return node.client.call("GET", "status")


def freeze(node):
    os.kill(node.process.pid, signal.SIGSTOP)


def thaw(node):
    os.kill(node.process.pid, signal.SIGCONT)
