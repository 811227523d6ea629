"""A namespace as people write it for `share`."""

import re

from ..errors import TaxonetError
from .vocabulary import OBO, Vocabulary

_NAMESPACE = re.compile(r'[\w.-]+|[A-Za-z][\w+.-]*://[^\s<>"]+')


def read_namespace(written: str) -> str:
    namespace = written.strip().removesuffix(":").removeprefix("<").removesuffix(">")
    if not _NAMESPACE.fullmatch(namespace):
        raise TaxonetError(
            f"{written!r} is not a namespace: give what stands before the colon, "
            "such as HP, or the start of an IRI"
        )
    if namespace.startswith(OBO) and namespace.endswith("_"):
        return Vocabulary().stem(namespace).removesuffix(":")
    if OBO.startswith(namespace) and "://" in namespace:
        raise TaxonetError(f"share one OBO ontology at a time, such as HP or {OBO}HP_")
    return namespace
