"""Network namespaces joined by a router of our own, which delays and loses packets.

Each site has a TUN device, and the router passes packets between those and nowhere else.
"""

import ctypes
import fcntl
import heapq
import itertools
import os
import random
import select
import socket
import struct
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from faults.namespaces import run
from support import proxy
from taxonet.cli.processes import COMMAND

PORT = 8468
_TUNSETIFF, _TUN_WITHOUT_HEADER, _NEW_NET = 0x400454CA, 0x1001, 0x40000000


class Internet:
    def __init__(self, round_trip=0.0, loss=0.0, mtu=1500):
        self.round_trip, self.loss, self._mtu = round_trip, loss, mtu
        self.addresses, self._made, self._devices, self._proxies = {}, [], {}, []
        self._is_open = True
        self._router = threading.Thread(target=self._route)
        self._router.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._is_open = False
        self._router.join()
        for process in self._proxies:
            process.kill()
            process.wait()
        for device in self._devices.values():
            os.close(device)
        for namespace in self._made:
            run(f"ip netns delete {namespace}")

    def _route(self):
        rng, order, flying = random.Random(0), itertools.count(), []
        while self._is_open:
            wait = max(0, min(0.05, flying[0][0] - time.monotonic())) if flying else 0.05
            for device in select.select(list(self._devices.values()), [], [], wait)[0]:
                packet = os.read(device, 65536)
                if packet[0] >> 4 == 4 and rng.random() >= self.loss:
                    due = time.monotonic() + self.round_trip / 2
                    heapq.heappush(flying, (due, next(order), packet))
            while flying and flying[0][0] <= time.monotonic():
                packet = heapq.heappop(flying)[2]
                if device := self._devices.get(packet[16:20]):
                    os.write(device, packet)

    def namespace(self, name):
        return f"taxonet-{os.getpid()}-{name}"

    def _make(self, name):
        run(f"ip netns add {self.namespace(name)}")
        self._made.append(self.namespace(name))
        self.inside(name, "ip link set lo up")

    def inside(self, name, command, text=None):
        run(f"ip netns exec {self.namespace(name)} {command}", text)

    def _connect(self, name):
        """A site with a public address, from a range that is kept for documentation."""

        def open_device():
            with open(f"/run/netns/{self.namespace(name)}") as namespace:
                assert ctypes.CDLL(None).setns(namespace.fileno(), _NEW_NET) == 0
            device = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH", b"wan", _TUN_WITHOUT_HEADER))
            return device

        self._make(name)
        with ThreadPoolExecutor(1) as thread:  # only that thread enters the namespace
            device = thread.submit(open_device).result()
        address = self.addresses[name] = f"198.51.100.{len(self._made)}"
        self.inside(name, f"ip address add {address}/24 dev wan")
        self.inside(name, f"ip link set wan up mtu {self._mtu} txqueuelen 5000")
        self._devices[socket.inet_aton(address)] = device

    def _filter(self, name, **hooks):
        chains = (
            f"chain {hook} {{ type {'nat' if hook == 'postrouting' else 'filter'} hook {hook} "
            f"priority 0; {rules}; }}"
            for hook, rules in hooks.items()
        )
        self.inside(name, "nft -f -", "table ip site {\n" + "\n".join(chains) + "\n}\n")

    def _house(self, node):
        node.command = "ip", "netns", "exec", self.namespace(node.name), *COMMAND

    def open_host(self, node):
        self._connect(node.name)
        self._house(node)
        return f"{self.addresses[node.name]}:{PORT}"

    def behind_firewall(self, node, *, has_udp=True):
        self.open_host(node)
        no_udp = {} if has_udp else {"output": 'oifname "wan" meta l4proto udp drop'}
        self._filter(node.name, input='iifname "wan" ct state new drop', **no_udp)

    def _behind_gateway(self, node):
        gateway = f"{node.name}-gateway"
        self._connect(gateway)
        self._make(node.name)
        self.inside(gateway, f"ip link add lan type veth peer name lan netns {self._made[-1]}")
        for name, address in ((gateway, "192.168.1.1"), (node.name, "192.168.1.2")):
            self.inside(name, f"ip address add {address}/24 dev lan")
            self.inside(name, "ip link set lan up")
        self._house(node)
        return gateway

    def behind_nat(self, node, *, forgets_after=60):
        gateway = self._behind_gateway(node)
        self.inside(node.name, "ip route add default via 192.168.1.1")
        self._filter(
            gateway,
            postrouting='oifname "wan" masquerade random',
            input='iifname "wan" drop',
            forward="ct state invalid drop",
        )
        self.inside(
            gateway,
            "sysctl -q net.ipv4.ip_forward=1 net.netfilter.nf_conntrack_tcp_loose=0 "
            f"net.netfilter.nf_conntrack_tcp_timeout_established={forgets_after}",
        )

    def behind_proxy(self, node):
        """It has no route out at all. Returns the proxy's URL."""
        gateway = self._behind_gateway(node)
        self._filter(gateway, input='iifname "wan" ct state new drop')
        command = [sys.executable, proxy.__file__, "192.168.1.1", "3128"]
        self._proxies.append(
            subprocess.Popen(["ip", "netns", "exec", self.namespace(gateway), *command])
        )
        return "http://192.168.1.1:3128"

    def throttle(self, name, rate, queue_seconds):
        """What the site sends."""
        shape = f"tbf rate {rate} burst 8k latency {queue_seconds}s"
        self.inside(name, f"tc qdisc replace dev wan root {shape}")

    def cut_off(self, name):
        self._filter(name, prerouting='iifname "wan" drop')
