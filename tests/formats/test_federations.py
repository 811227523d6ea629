"""Real nodes, loaded from the published files with `taxonet import`, against the oracle."""

import random
import re

from formats.published import HPO, Obo, inclusions, needs_hpo, records, skos_links

from support.oracle import Peer, least_model
from support.processes import ask
from support.shared import DATA, needs_shared_data

pytestmark = needs_shared_data

PHENOTYPE, MUSIC = DATA / "phenotype", DATA / "music"
MAPPINGS = [PHENOTYPE / "mp_hp_mgi_all.sssom.tsv", PHENOTYPE / "mp_hp_pat_impc.sssom.tsv"]
GENRES = "http://data.doremus.org/vocabulary/"


def objects(node, query):
    answer = ask(node, query)
    assert answer["complete"] and not answer["unconfirmed"], (query, answer["missing"])
    return set(answer["objects"])


def add_rules(network, pairs):
    """A rule belongs to the peer that has its head."""
    for narrower, (peer, head) in pairs:
        network[peer].rules.add(((narrower,), head))


def phenotype_network():
    """Returns the network, and the mappings as pairs of its terms."""
    network = {"mouse": Peer(), "human": Peer()}
    sides = {"MP": ("mouse", Obo(PHENOTYPE / "mp.obo")), "HP": ("human", Obo(HPO / "hp.obo"))}

    def term(name):
        peer, ontology = sides[name[:2]]
        return peer, ontology.current(name)

    for line in (PHENOTYPE / "HMD_HumanPhenotype.rpt").read_text().splitlines():
        gene, names = line.split("\t")[3:5]
        network["mouse"].tags |= {(gene, term(name)[1]) for name in re.findall(r"MP:\d+", names)}
    for gene, name in re.findall(
        r"(.+)\t(.+)", (PHENOTYPE / "mgi-gene2mp-subset-1.tbl").read_text()
    ):
        network["mouse"].tags.add((gene, term(name)[1]))
    network["human"].tags = {
        (row["database_id"], term(row["hpo_id"])[1])
        for row in records(HPO / "phenotype.hpoa")
        if row["qualifier"] != "NOT" and not re.fullmatch(r"0/\d+|HP:0040285", row["frequency"])
    }
    links = {
        (row["subject_id"], row["predicate_id"].removeprefix("skos:"), row["object_id"])
        for path in MAPPINGS
        for row in records(path)
    }
    mapped = {(term(narrower), term(broader)) for narrower, broader in inclusions(links)}
    add_rules(network, mapped)
    for _, ontology in sides.values():
        add_rules(network, (map(term, pair) for pair in ontology.pairs("is_a")))
    return network, mapped


@needs_hpo
def test_mouse_and_human(cluster):
    mouse, human = cluster.add("mouse"), cluster.add("human")
    cluster.introduce()
    mouse.json("import", PHENOTYPE / "mp.obo", PHENOTYPE / "mgi-gene2mp-subset-1.tbl")
    genes = PHENOTYPE / "HMD_HumanPhenotype.rpt"
    mouse.json("import", genes, "--object-column", "4", "--term-column", "5")
    mouse.json("import", *MAPPINGS, "--peer", "HP=human")
    human.json("import", HPO / "hp.obo", HPO / "phenotype.hpoa", *MAPPINGS, "--peer", "MP=mouse")
    cluster.start("--no-publish")
    network, mapped = phenotype_network()
    model = least_model(network)

    eye, ear = model["mouse", "MP:0005391"], model["mouse", "MP:0005377"]
    assert {name.partition(":")[0] for name in eye} == {"MGI", "OMIM", "ORPHA", "DECIPHER"}
    assert objects(mouse, '"vision/eye phenotype"') == eye
    assert objects(mouse, "MP:0005391 AND MP:0005377") == eye & ear
    assert objects(mouse, "MP:0005391 AND NOT MP:0005377") == eye - ear
    assert objects(human, "HP:0000478 AND MP:0005377@mouse") == model["human", "HP:0000478"] & ear

    in_cycles = {one for one, other in mapped if (other, one) in mapped}
    one_way = {term for pair in mapped for term in pair} - in_cycles
    chance = random.Random(0)
    asked = [*chance.sample(sorted(in_cycles), 80), *chance.sample(sorted(one_way), 40)]
    asked += [("mouse", name) for name in ("MP:0000001", "MP:0005385", "MP:0003631")]
    for peer, name in [*asked, ("human", "HP:0000001")]:
        assert objects(cluster.nodes[peer], name) == model[peer, name], name


def test_music_from_diabolo_through_iaml_to_redomi(cluster, tmp_path):
    alignments = {
        "diabolo": MUSIC / "genres_iaml_diabolo.ttl",
        "redomi": MUSIC / "genres_iaml_redomi.rdf",
    }
    partners = {"diabolo": ["iaml"], "iaml": list(alignments), "redomi": ["iaml"]}
    network = {name: Peer() for name in partners}

    def term(iri):
        return iri.removeprefix(GENRES).partition("/")[0], iri

    for name in partners:
        cluster.add(name)
    cluster.introduce()
    for name, node in cluster.nodes.items():
        vocabulary, catalogue = MUSIC / f"genre-{name}.ttl", tmp_path / f"{name}.csv"
        files = [alignments[side] for side in (name, *partners[name]) if side in alignments]
        links = {link for path in (vocabulary, *files) for link in skos_links(path)}
        pairs = [pair for pair in inclusions(links) if all(GENRES in iri for iri in pair)]
        add_rules(network, (map(term, pair) for pair in pairs))
        # One record for each concept, so that an answer shows every concept that it reached.
        concepts = re.findall(r"<(\S+)> a skos:Concept\b", vocabulary.read_text("utf-8"))
        network[name].tags = {(f"{name}:{n}", iri) for n, iri in enumerate(concepts)}
        rows = sorted(f"{record},{iri}\n" for record, iri in network[name].tags)
        catalogue.write_text("object,term\n" + "".join(rows), "utf-8")
        peers = [f"--peer={GENRES}{partner}/={partner}" for partner in partners[name]]
        node.json("import", vocabulary, *files, catalogue, *peers)
    cluster.start("--no-publish")
    model = least_model(network)

    assert [len(peer.tags) for peer in network.values()] == [629, 607, 296]
    bridged = set()
    for name, node in cluster.nodes.items():
        for _, iri in sorted(network[name].tags):
            found = objects(node, f"<{iri}>")
            assert found == model[name, iri], iri
            if {record.partition(":")[0] for record in found} == set(network):
                bridged.add((name, iri.rpartition("/")[2]))
    assert {("diabolo", "musiques_du_monde"), ("redomi", "genre_musical")} <= bridged
