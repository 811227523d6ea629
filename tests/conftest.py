import pytest

from support.processes import Cluster


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as running:
        yield running
    for node in running.nodes.values():
        assert not node.log.exists() or "Traceback" not in node.log.read_text(), (
            node.log.read_text()
        )
