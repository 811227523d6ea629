"""A home to import into, and ways to look at what it then holds."""

import io
import textwrap
from pathlib import Path

import pytest

from taxonet.node.errors import TaxonetError
from taxonet.node.formats.export.lossless import write_taxo
from taxonet.node.formats.export.snapshot import Snapshot
from taxonet.node.formats.importer import import_files
from taxonet.node.formats.options import ImportOptions
from taxonet.node.home.home import Home
from taxonet.node.source.loader import Loader
from taxonet.node.source.records import read_records


class SourceRequests:
    PARTNER = "p" * 32

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.home = Home(folder / "home")
        self.id = self.home.create("desk").id
        self.store = self.home.store()
        self._loader = Loader(self.store, self.id)

    def name_peer(self, alias: str, peer: str = PARTNER) -> "SourceRequests":
        with self.store.edit() as edit:
            edit.add_peer(alias, peer)
        return self

    def file(self, name: str, content: str | bytes) -> Path:
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).removeprefix("\n").encode()
        path.write_bytes(content)
        return path

    def load(self, *paths: Path, **options):
        with self.store.edit() as edit:
            return import_files(
                edit, paths, ImportOptions(own_id=self.id, **options), sample_languages=[]
            )

    def read(self, name: str, content: str | bytes, **options):
        """Imports one new file, and returns its report."""
        return self.load(self.file(name, content), **options).files[0]

    def refusal(self, name: str, content: str | bytes, **options) -> str:
        before = self.text()
        with pytest.raises(TaxonetError) as caught:
            self.read(name, content, **options)
        assert self.text() == before
        return str(caught.value).removeprefix(f"{self.folder}/")

    @property
    def source(self):
        return self._loader.load()

    @property
    def vocabulary(self):
        return self.source.taxonomy.vocabulary

    @property
    def rules(self) -> set[str]:
        return set(map(str, self.store.rules()))

    @property
    def tags(self) -> set[tuple[str, str]]:
        source = self.source
        return {(o, term) for term, tagged in source.tags.items() for o in source.ids.ids(tagged)}

    @property
    def records(self):
        with self.store.reading() as connection:
            return dict(read_records(connection))

    def descendants(self, written: str) -> set[str]:
        term = self.vocabulary.find(written)
        assert term, written
        return self.source.taxonomy.walk([term], ()).terms - {term}

    def beneath(self, written: str) -> set[str]:
        """By plain narrower <= broader rules."""
        terms = self.descendants(written) | {self.vocabulary.find(written)}
        source = self.source
        return {o for term in terms & source.tags.keys() for o in source.ids.ids(source.tags[term])}

    def text(self, write=write_taxo) -> str:
        stream = io.StringIO()
        with self.store.reading() as connection:
            self.left_out = write(stream, Snapshot(connection, self.id))
        return stream.getvalue()


@pytest.fixture(scope="session")
def new_desk(tmp_path_factory):
    return lambda: SourceRequests(tmp_path_factory.mktemp("desk"))


@pytest.fixture
def desk(new_desk):
    made = new_desk()
    with made.store:
        yield made
