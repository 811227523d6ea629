"""Names for the relative IRIs of an RDF file that declares no base.

`<#c1>` means something else in every file, so it becomes `birds.ttl#c1`. That is what another
file beside it would write, and it stays the same when the file is moved or edited.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import PurePath

from ..intake import Intake

_SCHEME = re.compile(r"[A-Za-z][\w+.-]*:|_:")


def is_relative(node: str) -> bool:
    return not _SCHEME.match(node)


def namer(intake: Intake, labels: dict[str, set[str]]) -> Callable[[str], str]:
    """`labels` has the relative nodes' own. Where an earlier file gave the same names to other
    things, as two files called `vocabulary.ttl` would, they are qualified further."""
    name = (intake.member or PurePath(intake.document.name).name).removesuffix(".gz")
    contents = repr(sorted((node, sorted(texts)) for node, texts in labels.items()))
    digest = hashlib.blake2b(contents.encode(errors="replace"), digest_size=3).hexdigest()

    def plainly(node: str) -> str:
        return name + node if node[:1] in ("#", "") else node

    def under(base: str) -> Callable[[str], str]:
        def qualified(node: str) -> str:
            is_own = node in labels or node[:1] in ("#", "")
            return f"{base}#{node.removeprefix('#')}" if is_own else node

        return qualified

    stated = defaultdict(set)
    query = "SELECT term, text FROM labels WHERE origin != ? AND NOT instr(term, ':')"
    for term, text in intake.edit.connection.execute(query, (intake.edit.origin,)):
        stated[term].add(text)

    def clashes(naming: Callable[[str], str]) -> bool:
        shared = [(texts, stated[naming(n)]) for n, texts in labels.items() if naming(n) in stated]
        return 2 * sum(ours.isdisjoint(theirs) for ours, theirs in shared) > len(shared)

    naming = next((n for n in (plainly, under(name)) if not clashes(n)), under(f"{name}-{digest}"))
    if naming is not plainly:
        reason = "another file gives the same relative IRIs to other terms, so these were renamed"
        intake.warn(reason, naming(min(labels)))
    return naming
