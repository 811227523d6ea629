"""Garbled requests to a real node's HTTP listener, for so many seconds. See `make fuzz`."""

import random
import sys
import tempfile
import time
from pathlib import Path

from support.garbling import Listener
from support.processes import Cluster

with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
    node = cluster.add("node")
    node.json("tag", "o1", "Bird")
    node.start()
    end = time.monotonic() + float(sys.argv[1])
    statuses = Listener(node).garble(random.Random(1), lambda _: time.monotonic() < end)
    print(f"{statuses.total():,} requests, by status: {dict(statuses.most_common())}")
    assert node.client.status()["id"] == node.id
    assert "Traceback" not in node.log.read_text(), node.log.read_text()[-5000:]
    print("The node is still up, and has logged no fault")
