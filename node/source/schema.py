"""The layout of source.db. Released scripts never change: add one to the end instead.

Every statement carries its `origin`, the file that it came from or 0 for a command, so that a
file can be withdrawn without losing what others say too.
"""

MIGRATIONS = [
    """
    CREATE TABLE revisions (
        latest INTEGER NOT NULL, taxonomy INTEGER NOT NULL, titles INTEGER NOT NULL
    );
    INSERT INTO revisions VALUES (0, 0, 0);
    CREATE TABLE origins (id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE);
    CREATE TABLE peers (alias TEXT PRIMARY KEY, id TEXT NOT NULL, address TEXT) WITHOUT ROWID;
    CREATE TABLE blocked (id TEXT PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE shared (
        namespace TEXT, origin INTEGER, limited INTEGER NOT NULL, PRIMARY KEY (namespace, origin)
    ) WITHOUT ROWID;
    CREATE TABLE terms (name TEXT, origin INTEGER, PRIMARY KEY (name, origin)) WITHOUT ROWID;
    CREATE TABLE obsolete (name TEXT, origin INTEGER, PRIMARY KEY (name, origin)) WITHOUT ROWID;
    CREATE TABLE labels (
        term TEXT, text TEXT, language TEXT, preferred INTEGER, origin INTEGER,
        PRIMARY KEY (term, text, language, preferred, origin)
    ) WITHOUT ROWID;
    CREATE TABLE redirects (
        old TEXT, new TEXT, origin INTEGER, PRIMARY KEY (old, new, origin)
    ) WITHOUT ROWID;
    CREATE TABLE prefixes (
        prefix TEXT, iri TEXT, origin INTEGER, PRIMARY KEY (prefix, iri, origin)
    ) WITHOUT ROWID;
    -- A tail is its terms, a line each: the name, then a tab and the alias if it is foreign.
    CREATE TABLE rules (
        head TEXT, tail TEXT, origin INTEGER, PRIMARY KEY (head, tail, origin)
    ) WITHOUT ROWID;
    -- Numbers run from 0 without gaps, and rows are never deleted.
    CREATE TABLE objects (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE);
    CREATE TABLE titles (
        object TEXT, origin INTEGER, title TEXT NOT NULL, PRIMARY KEY (object, origin)
    ) WITHOUT ROWID;
    -- `objects` is a Roaring bitmap of their numbers, in the portable format.
    CREATE TABLE tags (
        term TEXT NOT NULL, origin INTEGER NOT NULL, objects BLOB NOT NULL, UNIQUE (term, origin)
    );
    CREATE TABLE retagged (term TEXT PRIMARY KEY, revision INTEGER NOT NULL) WITHOUT ROWID;
    CREATE INDEX retagged_by_revision ON retagged (revision)
    """,
    """
    -- The id of the term that a mapping's label meant on that peer, when it was first asked.
    CREATE TABLE meanings (
        peer TEXT, label TEXT, term TEXT NOT NULL, PRIMARY KEY (peer, label)
    ) WITHOUT ROWID
    """,
    """
    ALTER TABLE titles RENAME TO records;
    ALTER TABLE records ADD COLUMN creator TEXT NOT NULL DEFAULT '';
    ALTER TABLE records ADD COLUMN date TEXT NOT NULL DEFAULT '';
    ALTER TABLE records ADD COLUMN first_year INTEGER;
    ALTER TABLE records ADD COLUMN last_year INTEGER;
    ALTER TABLE records ADD COLUMN link TEXT NOT NULL DEFAULT '';
    ALTER TABLE records ADD COLUMN image TEXT NOT NULL DEFAULT '';
    -- Every object that has a record has a number, tagged or not.
    INSERT INTO objects
        SELECT (SELECT count(*) FROM objects) + row_number() OVER (ORDER BY object) - 1, object
        FROM (SELECT DISTINCT object FROM records WHERE object NOT IN (SELECT id FROM objects));
    -- A row for each set of options, in JSON, with which a file has been read.
    CREATE TABLE imports (
        origin INTEGER NOT NULL, options TEXT NOT NULL, format TEXT NOT NULL, time REAL NOT NULL,
        UNIQUE (origin, options)
    );
    -- `since` and `began` are the repository's dates, `tried` and `completed` our own times.
    -- `listing` counts the lists that were begun, and `token` continues the latest.
    CREATE TABLE harvests (
        origin INTEGER PRIMARY KEY, url TEXT NOT NULL, set_spec TEXT NOT NULL,
        metadata_prefix TEXT NOT NULL, every REAL, since TEXT NOT NULL, began TEXT NOT NULL,
        listing INTEGER NOT NULL, token TEXT NOT NULL, tried REAL, completed REAL,
        error TEXT NOT NULL, list_size INTEGER
    );
    -- `pending` is a record's XML until it is imported, or empty text until it is deleted.
    CREATE TABLE harvested (
        origin INTEGER NOT NULL, identifier TEXT NOT NULL, listing INTEGER NOT NULL,
        digest BLOB NOT NULL, pending TEXT, UNIQUE (origin, identifier)
    );
    CREATE INDEX harvested_pending ON harvested (origin) WHERE pending IS NOT NULL
    """,
    """
    -- `kind` is 'rejected' or 'counterpart'. `peer` is an alias or an id, as in a rule's tail.
    CREATE TABLE mapping_notes (
        kind TEXT, theirs TEXT, peer TEXT, ours TEXT, origin INTEGER,
        PRIMARY KEY (kind, theirs, peer, ours, origin)
    ) WITHOUT ROWID
    """,
    """
    -- Since the revision `rewritten`, the taxonomy has changed only in the terms in `reruled`:
    -- each is new, or heads a rule that was added or removed.
    ALTER TABLE revisions ADD COLUMN rewritten INTEGER NOT NULL DEFAULT 0;
    UPDATE revisions SET rewritten = taxonomy;
    CREATE TABLE reruled (term TEXT PRIMARY KEY, revision INTEGER NOT NULL) WITHOUT ROWID;
    CREATE INDEX reruled_by_revision ON reruled (revision)
    """,
]
