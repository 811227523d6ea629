"""The ids of recent answers, as JSON. Writing them is much of the cost of a cached one."""

from weakref import WeakKeyDictionary

import msgspec

from ...overlay.limits import MIB
from ..memo import Memo
from ..source.objects import ObjectIds
from .answer import Answer, numbered_objects

_WORTH_KEEPING = range(200, 32_768)  # objects; more are written in steps, to let others have turns
_KEPT_BYTES = 16 * MIB

# By the set itself and not by its query, so nothing here can be stale.
_listings = WeakKeyDictionary[ObjectIds, Memo[bytes, bytes]]()


def listing(answer: Answer) -> bytes | None:
    """All of its objects as a JSON array, or None if they are too few or too many to keep."""
    if answer.count not in _WORTH_KEEPING:
        return None
    objects, ids = numbered_objects(answer)
    if ids not in _listings:
        _listings[ids] = Memo(_KEPT_BYTES)
    key = objects.serialize()
    if kept := _listings[ids].get(key):
        return kept
    written = msgspec.json.encode(answer.objects)
    return _listings[ids].put(key, written, len(key) + len(written))
