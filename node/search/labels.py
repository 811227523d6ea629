"""Terms by the words of their labels. A term with no label goes by its id, unless an IRI."""

from collections import defaultdict
from weakref import WeakKeyDictionary

from ..source.taxonomy import Taxonomy
from ..source.vocabulary import Vocabulary
from .words import Phrase, has_phrase, spaced


class LabelIndex:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._bearers: dict[str, list[str]] = defaultdict(list)  # by a label's words
        self._labels: dict[str, list[str]] = defaultdict(list)  # by each of those words
        for term in vocabulary.terms:
            for label in set(map(spaced, names_of(vocabulary, term))):
                self._bearers[label].append(term)
        for label in self._bearers:
            for word in set(label.split()):
                self._labels[word].append(label)

    def containing(self, phrase: Phrase) -> set[str]:
        labels = min((self._labels.get(word, []) for word in phrase), key=len)
        if len(phrase) > 1:
            labels = [label for label in labels if has_phrase(label, phrase)]
        return {term for label in labels for term in self._bearers[label]}

    def named_by(self, text: str) -> list[str]:
        """The terms of which the whole text is a label or the id."""
        vocabulary = self._vocabulary
        words = spaced(text)
        bearers = set(self._bearers.get(words, ())) if words else set()
        terms = set(map(vocabulary.canonical, bearers))
        # A number is likelier to be a year than the id of a term.
        if not text.isdigit() and (term := vocabulary.canonical(text)) in vocabulary.terms:
            terms.add(term)
        return sorted(terms - vocabulary.obsolete or terms)


def names_of(vocabulary: Vocabulary, term: str) -> list[str]:
    labels = vocabulary.labels.get(term) or vocabulary.labels.get(vocabulary.canonical(term))
    if labels:
        return [label.text for label in labels]
    return [] if "://" in term else [term]


_INDEXES = WeakKeyDictionary[Taxonomy, LabelIndex]()


def label_index(taxonomy: Taxonomy) -> LabelIndex:
    if taxonomy not in _INDEXES:
        _INDEXES[taxonomy] = LabelIndex(taxonomy.vocabulary)
    return _INDEXES[taxonomy]
