-- A source.db in format 1. It never changes: every later Taxonet must open it whole.
PRAGMA application_id = 1415073364;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE blocked (id TEXT PRIMARY KEY) WITHOUT ROWID;
INSERT INTO "blocked" VALUES('bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb');
CREATE TABLE labels (
        term TEXT, text TEXT, language TEXT, preferred INTEGER, origin INTEGER,
        PRIMARY KEY (term, text, language, preferred, origin)
    ) WITHOUT ROWID;
INSERT INTO "labels" VALUES('http://example.org/b/1','Bird','',1,1);
INSERT INTO "labels" VALUES('http://example.org/b/2','Penguin','',1,1);
INSERT INTO "labels" VALUES('http://example.org/b/3','Auk','',1,1);
CREATE TABLE objects (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE);
INSERT INTO "objects" VALUES(0,'007');
INSERT INTO "objects" VALUES(1,'o2');
INSERT INTO "objects" VALUES(2,'o3');
CREATE TABLE obsolete (name TEXT, origin INTEGER, PRIMARY KEY (name, origin)) WITHOUT ROWID;
INSERT INTO "obsolete" VALUES('http://example.org/b/3',1);
CREATE TABLE origins (id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE);
INSERT INTO "origins" VALUES(1,'/catalogue/v.obo');
INSERT INTO "origins" VALUES(2,'/catalogue/t.csv');
CREATE TABLE peers (alias TEXT PRIMARY KEY, id TEXT NOT NULL, address TEXT) WITHOUT ROWID;
INSERT INTO "peers" VALUES('rome','aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa','example.org:8468');
CREATE TABLE prefixes (
        prefix TEXT, iri TEXT, origin INTEGER, PRIMARY KEY (prefix, iri, origin)
    ) WITHOUT ROWID;
INSERT INTO "prefixes" VALUES('B','http://example.org/b/',1);
CREATE TABLE redirects (
        old TEXT, new TEXT, origin INTEGER, PRIMARY KEY (old, new, origin)
    ) WITHOUT ROWID;
INSERT INTO "redirects" VALUES('http://example.org/b/9','http://example.org/b/1',1);
CREATE TABLE retagged (term TEXT PRIMARY KEY, revision INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO "retagged" VALUES('http://example.org/b/1',1);
INSERT INTO "retagged" VALUES('http://example.org/b/2',1);
INSERT INTO "retagged" VALUES('HP:1',6);
CREATE TABLE revisions (
        latest INTEGER NOT NULL, taxonomy INTEGER NOT NULL, titles INTEGER NOT NULL
    );
INSERT INTO "revisions" VALUES(6,6,1);
CREATE TABLE rules (
        head TEXT, tail TEXT, origin INTEGER, PRIMARY KEY (head, tail, origin)
    ) WITHOUT ROWID;
INSERT INTO "rules" VALUES('http://example.org/b/1','Alato	rome
http://example.org/b/2',0);
INSERT INTO "rules" VALUES('http://example.org/b/1','http://example.org/b/2',1);
CREATE TABLE shared (
        namespace TEXT, origin INTEGER, limited INTEGER NOT NULL, PRIMARY KEY (namespace, origin)
    ) WITHOUT ROWID;
INSERT INTO "shared" VALUES('HP',0,1);
CREATE TABLE tags (
        term TEXT NOT NULL, origin INTEGER NOT NULL, objects BLOB NOT NULL, UNIQUE (term, origin)
    );
INSERT INTO "tags" VALUES('http://example.org/b/2',2,X'3A3000000100000000000000100000000000');
INSERT INTO "tags" VALUES('http://example.org/b/1',2,X'3A3000000100000000000000100000000100');
INSERT INTO "tags" VALUES('HP:1',0,X'3A3000000100000000000000100000000200');
CREATE TABLE terms (name TEXT, origin INTEGER, PRIMARY KEY (name, origin)) WITHOUT ROWID;
INSERT INTO "terms" VALUES('HP:1',0);
INSERT INTO "terms" VALUES('http://example.org/b/1',0);
INSERT INTO "terms" VALUES('http://example.org/b/1',1);
INSERT INTO "terms" VALUES('http://example.org/b/1',2);
INSERT INTO "terms" VALUES('http://example.org/b/2',0);
INSERT INTO "terms" VALUES('http://example.org/b/2',1);
INSERT INTO "terms" VALUES('http://example.org/b/2',2);
INSERT INTO "terms" VALUES('http://example.org/b/3',1);
CREATE TABLE titles (
        object TEXT, origin INTEGER, title TEXT NOT NULL, PRIMARY KEY (object, origin)
    ) WITHOUT ROWID;
INSERT INTO "titles" VALUES('007',2,'Egg');
INSERT INTO "titles" VALUES('o2',2,'Feather');
CREATE INDEX retagged_by_revision ON retagged (revision)
    ;
COMMIT;
