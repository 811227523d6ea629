"""The rare-disease data, read without Taxonet, and the example's federation made from it."""

import runpy
from collections import defaultdict
from pathlib import Path

from taxonet.cli.processes import Cluster, NodeProcess

_EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples/rare-diseases/federation.py"))


class Diseases:
    def __init__(self) -> None:
        folder = self.folder = _EXAMPLE["data_folder"]()
        self.edges: list[tuple[str, str]] = []  # narrower, broader
        for stanza in (folder / "hp.obo").read_text("utf-8").split("\n[Term]\nid: ")[1:]:
            words = [line.split() for line in stanza.split("\n\n")[0].splitlines()]
            self.edges += [(words[0][0], line[1]) for line in words if line[0] == "is_a:"]
        self.tags: dict[str, set[tuple[str, str]]] = defaultdict(set)  # by catalogue
        for line in (folder / "phenotype.hpoa").read_text("utf-8").splitlines():
            cells = line.split("\t")
            is_row = not line.startswith(("#", "database_id"))
            if is_row and cells[2] != "NOT" and not cells[7].startswith("0/"):
                self.tags[cells[0].partition(":")[0].lower()].add((cells[0], cells[3]))
        self.narrower: dict[str, list[str]] = defaultdict(list)
        for child, parent in self.edges:
            self.narrower[parent].append(child)

    @property
    def branches(self) -> list[str]:
        """The terms that people would ask for: those with at least five directly beneath."""
        return sorted(term for term, children in self.narrower.items() if len(children) >= 5)


def federation(cluster: Cluster, *flags: str, shared: bool = False) -> NodeProcess:
    """Starts it, and returns the mediator."""
    if not cluster.nodes:
        _EXAMPLE["build"](cluster, shared=shared)
    cluster.start(*flags)
    cluster.wait_until_published(600)
    return cluster.nodes["mediator"]
