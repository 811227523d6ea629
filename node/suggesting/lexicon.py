"""The names of both sides as numbered words, each word with its lemma and its stem."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np

from .languages import LANGUAGES, NEGATIONS, UNKNOWN, guess_language, lemmas, primary
from .ragged import Flags, Floats, Ints, Ragged, distinct, flags, ints, is_first
from .side import Side
from .words import END, corrections, split_qualifier, stem, words_of, words_of_all

_SYNONYM = 0.93  # the trust in a name that is not a preferred one
BARE = 0.8  # the same, for one whose qualifier is left out
_GUESSED_FROM = 5000  # labels
LONGEST = 64  # words of a name; more make a definition
_AT_ONCE = 10_000


class Lexicon:
    """A word is a spelling in a language. Each list and array has an entry for every word."""

    def __init__(self, theirs: Side, ours: Side) -> None:
        spellings = defaultdict(count(1).__next__, {END: 0})
        languages = defaultdict[str, int](count().__next__)
        self.theirs = Names(theirs, spellings, languages)
        self.ours = Names(ours, spellings, languages)
        self.languages = list(languages)
        both = self.theirs, self.ours
        words = distinct(np.concatenate([names.words.values for names in both]))
        for names in both:
            names.words.values[:] = np.searchsorted(words, names.words.values)
        self.spelling_numbers = words & 0xFFFFFFFF
        self.spellings = list(map(list(spellings).__getitem__, self.spelling_numbers.tolist()))
        self.lemmas: list[str] = []
        known = []
        for language, size in zip(languages, np.bincount(words >> 32).tolist(), strict=False):
            start = len(self.lemmas)
            self.lemmas += lemmas(dict.fromkeys(self.spellings[start : start + size]), language)
            known += [LANGUAGES.get(language, UNKNOWN)] * size
        spoken = list(zip(self.spellings, known, strict=True))
        self.is_preposition = flags(word in language.prepositions for word, language in spoken)
        self.is_conjunction = flags(word in language.conjunctions for word, language in spoken)
        self.is_negation = flags(word in NEGATIONS for word in self.spellings)
        self.lemma_numbers = _numbered(self.lemmas)
        self.stem_numbers = _numbered(self._stems())
        is_article = flags(word in language.articles for word, language in spoken)
        for names in both:
            names.find_content(is_article | self.is_preposition, self.stem_numbers)

    def _stems(self) -> list[str]:
        stems = list(map(stem.__wrapped__, self.lemmas))
        ours = {stems[word] for word in np.flatnonzero(np.bincount(self.ours.words.values))}
        corrected = corrections(set(stems) - ours, ours)
        return [corrected.get(found, found) for found in stems]


class Names:
    """The names of one side's current terms, numbered.

    One with a qualifier, as *Georgia (Republic)*, stands twice: in full, and bare.
    """

    words: Ragged
    content: Ragged
    """The words without articles and prepositions, unless there is nothing else."""
    word_sets: Ragged
    """The same with one word for a stem, in the order of the stems."""

    def __init__(self, side: Side, spellings: dict[str, int], languages: dict[str, int]) -> None:
        texts = side.label_texts
        terms = side.label_terms
        labels = np.flatnonzero(~np.isin(terms, list(side.obsolete))).tolist()
        forms = [texts[label] for label in labels]
        in_full = len(forms)
        for label in [n for n in labels if "(" in texts[n] or ":" in texts[n] or "-" in texts[n]]:
            bare, qualifier = split_qualifier(texts[label])
            if qualifier:
                labels.append(label)
                forms.append(bare)
        words = _numbered_words(forms, spellings)
        kept = np.flatnonzero((words.lengths > 0) & (words.lengths <= LONGEST))
        label_of = ints(labels)[kept]

        untagged = _untagged_language(side)
        by_tag = {tag: languages[primary(tag) or untagged] for tag in sorted(set(side.label_tags))}
        self.texts = [texts[label] for label in label_of.tolist()]  # always in full
        self.terms = terms[label_of]
        self.languages = ints(list(map(by_tag.__getitem__, side.label_tags)))[label_of]
        self.is_tagged = flags(side.label_tags)[label_of]
        self.is_bare = kept >= in_full
        self.trust: Floats = np.where(side.label_is_preferred[label_of], 1.0, _SYNONYM)
        self.trust[self.is_bare] *= BARE
        # Until `Lexicon` renumbers them, a word is its language and its spelling.
        owners, places = words.places(kept)
        spoken = self.languages[owners] << 32 | words.values[places]
        self.words = Ragged.of_lengths(words.lengths[kept], spoken)

    def find_content(self, is_small: Flags, stems: Ints) -> None:
        rows, words = self.words.rows, self.words.values
        has_others = self.words.sums(~is_small[words]) > 0
        kept = ~(is_small[words] & has_others[rows])
        rows, words = rows[kept], words[kept]
        self.words = Ragged(self.words.starts, self.words.values.astype(np.int32))
        self.content = self.words
        if not kept.all():
            self.content = Ragged.of_lengths(np.bincount(rows, minlength=len(self.texts)), words)
        keys = rows << 32 | stems[words]
        order = np.argsort(keys, kind="stable")
        order = order[is_first(keys[order])]
        lengths = np.bincount(rows[order], minlength=len(self.texts))
        self.word_sets = Ragged.of_lengths(lengths, words[order].astype(np.int32))

    def having(self, is_wanted: Flags) -> Ints:
        """How many such words each name has."""
        return ints(self.words.sums(is_wanted[self.words.values]))


def _numbered_words(texts: list[str], spellings: dict[str, int]) -> Ragged:
    parts = [
        np.fromiter(map(spellings.__getitem__, words_of_all(texts[at : at + _AT_ONCE])), np.int64)
        for at in range(0, len(texts), _AT_ONCE)
    ]
    numbers = np.concatenate([ints([]), *parts])
    ends = np.flatnonzero(numbers == spellings[END])
    return Ragged.of_lengths(np.diff(ends, prepend=-1) - 1, np.delete(numbers, ends))


def _untagged_language(side: Side) -> str:
    """By the labels' own words, else the language that is commoner than they are, else English."""
    step = len(side.label_texts) // _GUESSED_FROM + 1
    labels = list(zip(side.label_texts[::step], side.label_tags[::step], strict=True))
    guessed = guess_language(words_of(text) for text, tag in labels if not tag)
    tagged = Counter(primary(tag) or "en" for _, tag in labels)
    return guessed or max(sorted(tagged), key=lambda c: (tagged[c], c == "en"), default="en")


def _numbered(texts: Iterable[str]) -> Ints:
    numbers = defaultdict[str, int](count().__next__)
    return np.fromiter(map(numbers.__getitem__, texts), np.int64)
