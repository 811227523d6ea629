"""Hosts in network namespaces of their own, joined by a bridge that leads nowhere else."""

import os
import subprocess

from taxonet.cli.processes import COMMAND


def run(command, text=None):
    subprocess.run(command.split(), input=text, text=True, check=True)


class Hosts:
    def __init__(self):
        self.prefix, self.made, self.addresses = f"taxonet-{os.getpid()}", [], {}
        self.hub = self._make("hub")
        run(f"ip -n {self.hub} link add bridge0 up type bridge")

    def _make(self, name):
        run(f"ip netns add {self.prefix}-{name}")
        self.made.append(f"{self.prefix}-{name}")
        return self.made[-1]

    def close(self):
        for namespace in self.made:
            run(f"ip netns delete {namespace}")

    def house(self, node):
        namespace, port = self._make(node.name), f"port{len(self.made)}"
        run(f"ip -n {self.hub} link add {port} type veth peer name eth0 netns {namespace}")
        run(f"ip -n {self.hub} link set {port} up master bridge0")
        for device in ("lo", "eth0"):
            run(f"ip -n {namespace} link set {device} up")
        node.command = "ip", "netns", "exec", namespace, *COMMAND
        self.readdress(node, f"10.77.0.{len(self.made)}")

    def readdress(self, node, address):
        run(f"ip -n {self.prefix}-{node.name} address flush dev eth0")
        run(f"ip -n {self.prefix}-{node.name} address add {address}/24 dev eth0")
        self.addresses[node.name] = address

    def drop(self, node, condition=None):
        """Drops the packets that reach the node and meet an nftables condition; None lifts it."""
        rule = "" if condition is None else f'iifname "eth0" {condition} drop'
        script = f"""
            flush ruleset
            table inet faults {{
                chain arriving {{
                    type filter hook input priority 0
                    {rule}
                }}
            }}
        """
        run(f"ip netns exec {self.prefix}-{node.name} nft -f -", script)

    def partition(self, one_side, other_side):
        for ours, theirs in ((one_side, other_side), (other_side, one_side)):
            for node in ours:
                listed = ", ".join(self.addresses[other.name] for other in theirs)
                self.drop(node, f"ip saddr {{ {listed} }}")
