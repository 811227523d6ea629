"""Authority records as a vocabulary: 1XX is a term, 4XX its other names, 5XX its relatives."""

from ...errors import TaxonetError
from ...source.terms import Term
from ..intake import Intake
from . import thesauri
from .headings import Heading, heading_in
from .records import Field, Record
from .terms import HeadingTerms

_KINDS = ("00", "10", "11", "30", "47", "48", "50", "51", "55", "62")
_BROADER, _NARROWER = "g", "h"
_RELATORS = {"obge": _BROADER, "obal": _BROADER, "obin": _BROADER}  # GND's, in $4
_PARTITIVE = "obpa"


class Authorities:
    def __init__(self, intake: Intake, terms: HeadingTerms) -> None:
        self._intake = intake
        self._terms = terms
        self._relations: list[tuple[Heading, Heading]] = []
        self._obsolete: list[Heading] = []

    def read(self, record: Record) -> None:
        intake = self._intake
        source = "".join(field.first("f") for field in record.fields("040"))
        thesaurus = thesauri.of_authority(record.control("008"), source)
        iri = _iri(record)
        thesaurus = thesauri.of_iri(iri) or thesaurus
        established = (heading_in(field, thesaurus) for field in _fields(record, "1"))
        if not (heading := next(filter(None, established), None)):
            if any(tag.startswith("18") for tag in record.by_tag):
                intake.skip("the authority record of a subdivision", record.control("001"))
                return
            raise TaxonetError("an authority record has no heading in a field 1XX")
        if iri:
            heading = heading._replace(iri=iri, identified=len(heading.steps), written_iri="")
        self._terms.objects(heading)
        if record.leader[5] in "dosx":
            self._obsolete.append(heading)
        for field in _fields(record, "4"):
            if other := heading_in(field, thesaurus):
                self._terms.synonym(heading, other.text)
        for field in _fields(record, "5"):
            if relative := heading_in(field, thesaurus):
                self._relate(heading, relative, field)

    def _relate(self, heading: Heading, relative: Heading, field: Field) -> None:
        intake = self._intake
        codes = field.values("4")
        relation = next((_RELATORS[code] for code in codes if code in _RELATORS), "")
        if _PARTITIVE in codes:
            if not intake.options.part_of:
                intake.skip("part_of is followed only with --part-of", heading.text)
                return
            relation = _BROADER
        relation = relation or field.first("w")[:1]
        if relation in (_BROADER, _NARROWER):
            self._terms.objects(relative)
            pair = (heading, relative) if relation == _BROADER else (relative, heading)
            self._relations.append(pair)
        else:
            intake.skip("a related heading, neither broader nor narrower", relative.text)

    def finish(self) -> None:
        """After the headings have been settled."""
        for pair in self._relations:
            narrower, broader = map(self._terms.term, pair)
            if narrower and broader:
                self._intake.rule([Term(narrower)], broader)
        for term in filter(None, map(self._terms.term, self._obsolete)):
            self._intake.edit.mark_obsolete(term)


def _fields(record: Record, block: str) -> list[Field]:
    return record.fields(*(block + kind for kind in _KINDS))


def _iri(record: Record) -> str:
    written = [field.first("0") or field.first("a") for field in record.fields("024")]
    written.append(f"({record.control('003')}){record.control('001')}")
    written.append(record.control("001"))
    written += [f"(DLC){field.first('a')}" for field in record.fields("010")]
    written += [field.first("a") for field in record.fields("035")]
    iris = list(filter(None, map(thesauri.iri_of, written)))
    # Field 024 also lists what other databases, such as Wikidata, call the same thing.
    own = [iri for iri in iris if thesauri.of_iri(iri)]
    return next(iter(own or iris), "")
