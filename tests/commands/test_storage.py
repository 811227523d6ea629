"""Damage, a full disk, sudden death, backups and settings."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from support.crashes import crash_rounds
from support.processes import prepare, status


@pytest.fixture
def node(cluster, tmp_path):
    node = cluster.add("node")
    (tmp_path / "tags.csv").write_text("object,term\n" + "".join(f"o{n},t\n" for n in range(3000)))
    node.json("import", tmp_path / "tags.csv")
    return node


def overwrite_middle(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : -4096] = b"\xff" * (len(data) - 4096 - len(data) // 2)
    path.write_bytes(data)


def make_newer(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (overwrite_middle, "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:30_000]), "is damaged"),
        (lambda path: path.write_text("not a database at all" * 99), "is damaged"),
        (lambda path: path.write_text(""), "missing or empty"),
        (make_newer, "from a newer Taxonet"),
    ],
    ids=["overwritten", "cut-short", "text", "empty", "newer"],
)
def test_a_bad_database_is_refused_untouched(node, harm, words):
    harm(database := node.home / "source.db")
    before = database.read_bytes()
    for arguments in (
        ("run", "--listen", "127.0.0.1:0"),
        ("tag", "o1", "u"),
        ("query", "t", "--local"),
    ):
        done = node.run(*arguments)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
        assert words in done.stderr
    assert database.read_bytes() == before


def test_a_full_disk_loses_nothing_and_stops_no_node(node, tmp_path):
    (tmp_path / "more.csv").write_text(
        "object,term\n" + "".join(f"p{n},t\n" for n in range(50_000))
    )
    prepare(node, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))")
    node.start()
    done = node.run("import", tmp_path / "more.csv")
    assert done.returncode == 1
    assert "the disk is full" in done.stderr
    assert node.json("query", "t")["count"] == 3000


def test_kill_9_during_writes_loses_nothing_acknowledged(cluster):
    assert crash_rounds(cluster, 8)["acknowledged"] > 0


def test_a_backup_of_a_running_node_restores_it(cluster, node, tmp_path):
    holder, backup = cluster.add("holder"), tmp_path / "backup"
    (node.home / "settings.toml").write_text('cache = "local"')
    cluster.start()
    node.json("tag", "kept", "u")
    node.json("backup", backup)
    assert "exists already" in node.run("backup", backup).stderr
    assert "already running" in node.run("restore", backup).stderr
    node.json("tag", "later", "u")
    cluster.wait_until_published()
    node.stop(kill=True)
    (node.home / "source.db").write_text("ruined")

    restored = node.json("restore", backup)
    assert (node.home / restored["replaced"] / "source.db").read_text() == "ruined"
    node.json("tag", "afterwards", "u")
    node.start()
    assert (status(node)["id"], status(node)["cache"]["mode"]) == (node.id, "local")
    assert node.json("query", "u")["objects"] == ["afterwards", "kept"]
    assert node.json("query", "t")["count"] == 3000
    cluster.wait_until_published()
    described = [bool(holder.client.describe(o)["terms"]) for o in ("kept", "later", "afterwards")]
    assert described == [True, False, True]

    command = [sys.executable, "-m", "taxonet.cli", "--home", tmp_path / "new", "restore", backup]
    assert subprocess.check_output(command, text=True) == "Restored node\n"


def test_keys_and_tokens_are_private(node, tmp_path):
    node.start()
    node.json("backup", tmp_path / "backup")
    for path in ("node", "node/identity.pem", "node/api.json", "backup", "backup/identity.pem"):
        assert (tmp_path / path).stat().st_mode & 0o077 == 0


def test_flags_override_settings_and_logs_can_be_json(node):
    (node.home / "settings.toml").write_text('cache = "none"\nprivate = true\nlog_json = true')
    node.start("--cache", "heads")
    assert (status(node)["cache"]["mode"], status(node)["private"]) == ("heads", True)
    node.stop()
    assert [json.loads(line)["message"] for line in node.log.read_text().splitlines()][
        -1
    ] == "stopped"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cahce = 1", "no setting `cahce`"),
        ('cache = "all"', '"heads" or "tails"'),
        ('bootstrap = "a:1"', 'bootstrap = ["HOST:PORT"]'),
        ("\nlease = ", "line 2"),
        ('listen = "x"', "HOST:PORT"),
    ],
)
def test_a_mistake_in_the_settings_is_named(node, text, words):
    (node.home / "settings.toml").write_text(text + "\n\n")
    done = node.run("run")
    assert done.returncode == 1
    assert "settings.toml" in done.stderr
    assert words in done.stderr


def test_a_read_only_backup_restores_and_is_left_as_it_was(node, tmp_path):
    backup = tmp_path / "backup"
    (backup / "lost+found").mkdir(parents=True)  # as on a new disk
    folder = backup.stat().st_ino
    node.json("backup", backup)
    assert backup.stat().st_ino == folder, "a mount point cannot be replaced"
    with closing(sqlite3.connect(backup / "source.db")) as database:
        database.execute("PRAGMA journal_mode = WAL")  # as the first release left it
    files = [path for path in backup.iterdir() if path.is_file()]
    for path in [*files, backup]:
        path.chmod(0o500)
    before = [path.stat().st_mtime_ns for path in [*files, backup]]
    node.json("tag", "later", "t")
    node.json("restore", backup)
    assert [path.stat().st_mtime_ns for path in [*files, backup]] == before
    node.json("tag", "afterwards", "t")
    assert node.json("query", "t", "--local")["count"] == 3001
    backup.chmod(0o700)


def test_a_damaged_backup_is_named_and_replaces_nothing(node, tmp_path):
    node.json("backup", tmp_path / "backup")
    overwrite_middle(tmp_path / "backup" / "source.db")
    assert (
        f"{tmp_path}/backup/source.db is damaged" in node.run("restore", tmp_path / "backup").stderr
    )
    assert node.json("query", "t", "--local")["count"] == 3000
