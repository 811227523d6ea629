"""`--local` answers straight from the store, for when no node is running."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..node.descriptions import describing
from ..node.home.home import Home
from ..node.queries import browsing, querying, reply
from ..node.source.loader import Loader
from ..node.source.source import Source
from ..node.source.store import Store
from ..node.source.terms import clean_id
from ..overlay.identity import Identity
from .client import Json


@contextmanager
def loaded(home: str) -> Iterator[tuple[Identity, Store, Source]]:
    identity = Home(home).identity()
    with Home(home).store() as store:
        yield identity, store, Loader(store, identity.id).load()


def query_offline(home: str, given: Json) -> Json:
    with loaded(home) as (identity, store, source):
        answer = querying.answer_locally(given["q"], source, identity.id)
        listed = [object_id for run in reply.page(answer, 0, given["limit"]) for object_id in run]
        summary = reply.summary(answer)
        if given["details"]:
            reply.add_details(summary, given["q"], listed, source, store, given["lang"].split(","))
    return {"objects": listed, **summary}


def describe_offline(home: str, given: Json) -> Json:
    object_id, languages = clean_id(given["object"], "object id"), given["lang"].split(",")
    with loaded(home) as (identity, store, source):
        title = store.titles([object_id]).get(object_id, "")
    found = describing.describe_locally(
        source, identity, object_id, title, implied=given["implied"], languages=languages
    )
    return dict(found.as_json())


def browser_offline(home: str) -> Callable[..., Json]:
    with loaded(home) as (_, _, source):

        def browse(
            offset: int, limit: int, lang: str, q: str = "", term: str = "", **_: str
        ) -> Json:
            request = browsing.Browse(q.strip(), term, tuple(lang.split(",")), offset, limit)
            return dict(browsing.browse(source, request).as_json())

    return browse
