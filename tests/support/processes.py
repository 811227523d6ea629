"""Real node processes. The `cluster` fixture stops them and checks their logs.

a, b = cluster.add("a"), cluster.add("b")
cluster.introduce()             # each names the other, by id only
a.json("rule", "add", "y@b <= x")
cluster.start()
a.json("query", "x")["objects"]
"""

import os
import signal
import sys

from taxonet.cli.processes import Cluster, wait_until
from taxonet.node.home.home import Home
from taxonet.node.source.terms import Rule, Term

__all__ = ["Cluster", "ask", "build", "freeze", "load", "prepare", "status", "thaw", "wait_until"]


def load(home, name, peer):
    """Writes one of the oracle's peers into a home that already names the others."""
    with Home(home).store() as store, store.edit() as edit:
        write_peer(edit, name, peer)


def write_peer(edit, name, peer, ids=None):
    for other in sorted(peer.listed):
        if other not in edit.peers.by_alias:
            edit.add_peer(other, ids[other])
    for other in peer.blocked:
        edit.block(ids[other])
    for namespace in peer.shared | peer.limited:
        edit.share(namespace, limited=namespace in peer.limited)
    for term in peer.declared:
        edit.declare(term)
    for tail, head in peer.rules:
        edit.add_rule(Rule(tuple(Term(n, "" if p == name else p) for p, n in tail), head))
    for item, term in peer.tags:
        edit.tag(item, term)


def prepare(node, code="", limits=None):
    """From now on, the node's processes first run `code` and take these values for limits."""
    lines = [
        code,
        "from taxonet.node import limits as node_limits",
        "from taxonet.overlay import limits",
        f"for name, value in {limits or {}}.items():",
        "    setattr(limits if hasattr(limits, name) else node_limits, name, value)",
        "from taxonet.cli.main import main; main()",
    ]
    node.command = sys.executable, "-c", "\n".join(lines)


def build(cluster, network, limits=None):
    nodes = [cluster.add(name) for name in network]
    cluster.introduce()
    for node in nodes:
        load(node.home, node.name, network[node.name])
        if limits:
            prepare(node, limits=limits)
    return nodes


def ask(node, query, **given):
    return node.client.call("POST", "query", {"q": query, **given})


def status(node):
    return node.client.status()


def freeze(node):
    os.kill(node.process.pid, signal.SIGSTOP)


def thaw(node):
    os.kill(node.process.pid, signal.SIGCONT)
