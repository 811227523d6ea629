"""Only today's nodes keep long wants, so the first release must be sent them whole."""


def test_an_old_and_a_new_node_ask_each_other_for_many_terms_again(release, cluster, tmp_path):
    old, new = release.add(cluster, "old"), cluster.add("new")
    for node, other in ((old, new), (new, old)):
        rules, tags = tmp_path / f"{node.name}.taxo", tmp_path / f"{node.name}.csv"
        rules.write_text("".join(f"t{n}@{other.name} <= Theirs\n" for n in range(300)))
        tags.write_text("object,term\n" + "".join(f"{node.name}:{n},t{n}\n" for n in range(300)))
        node.json("peer", "add", other.name, other.id)
        node.json("import", rules, tags)
    cluster.start()
    cluster.wait_until_published()
    for node, other in ((old, new), (new, old)) * 3:
        answer = node.client.query("Theirs", fresh=True)
        assert answer["complete"]
        assert answer["objects"] == sorted(f"{other.name}:{n}" for n in range(300))
