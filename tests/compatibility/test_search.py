"""A node of the first release cannot search, but its mapped objects are still found."""

from taxonet.node.home.home import Home


def test_a_released_partner_is_named_and_its_objects_come_by_terms(release, cluster, tmp_path):
    old, new = release.add(cluster, "old"), cluster.add("new")
    (tmp_path / "old.csv").write_text("object,term,title\nold:1,Eule,Barn owl\nold:2,Uhu,Owl\n")
    old.json("import", tmp_path / "old.csv")
    new.json("peer", "add", "old", old.id)
    new.json("rule", "add", "Eule@old | Uhu@old <= Bird")
    with Home(new.home).store() as store, store.edit() as edit:
        edit.title("new:1", "Owl in bronze")
    cluster.start()
    cluster.wait_until_published()

    done = new.run("search", "owl")
    assert (done.returncode, done.stdout.split("\t")[0], done.stdout.count("\n")) == (3, "new:1", 1)
    assert done.stderr == "incomplete: old: its release of Taxonet cannot search\n"

    found = new.client.search("bird", within="NOT Uhu@old")
    assert [(hit["title"], hit["holders"][0]["name"]) for hit in found["results"]] == [
        ("Barn owl", "old")
    ]
    assert (found["count"], [each["name"] for each in found["missing"]]) == (1, ["old"])
