"""Which names count as the same, and how namesakes are told apart."""

import pytest

from support.suggestions import source, suggest


def name_score(their_name, our_name):
    found = suggest(source(labels={"t": [their_name]}), source(labels={"o": [our_name]}), 0)
    return found["t@p <= o"]["score"] if found else 0


def scores(pair):
    return name_score(*pair), name_score(*reversed(pair))


@pytest.mark.parametrize(
    "pair",
    [
        ("OPÉRA", "opera"),
        ("Music, sacred", "sacred music"),
        ("Hypoplasia of the ovary", "ovary hypoplasia"),
        ("graves", "grave"),
        ("Leaves", "leaf"),
        ("women", "Woman"),
        ("houses", "house"),
        ("butterflies", "Butterfly"),
        ("movies", "movie"),
        ("flies", "fly"),
        ("boxes", "box"),
        ("churches", "church"),
        ("chansons d'amour@fr", "chanson d’amour@fr"),
        ("chevaux@fr", "cheval@fr"),
        ("luces@es", "luz@es"),
        ("uccelli@it", "uccello@it"),
        ("Häuser@de", "Haus@de"),
        ("kalat@fi", "kala@fi"),
        ("птицы@ru", "птица@ru"),
        ("anaemia", "anemia"),
        ("watercolours", "watercolor"),
        ("hip-hop", "hiphop"),
        ("ear lobes", "earlobe"),
        ("Straße", "strasse"),
        ("ПТИЦЫ", "птицы"),
        ("古典音楽", "古典音楽"),
        ("flamenco@es", "flamenco@fr"),
    ],
)
def test_inflection_and_spelling_leave_a_name_the_same(pair):
    assert min(scores(pair)) >= 0.8


@pytest.mark.parametrize(
    "pair",
    [
        ("Virginia", "virgin"),
        ("Grenada", "grenade"),
        ("Plantations", "plant"),
        ("Leaves", "leaving"),
        ("Yucatan (Mexico : State)", "statue"),
        ("Yucatan (Mexico : State)", "state"),
        ("planes", "plan"),
        ("news", "new"),
        ("glasses", "glass"),
        ("archtecture", "architecture"),
        ("uccelli@en", "uccello@en"),
        ("corner@en", "corn@en"),
        ("microcephaly", "macrocephaly"),
        ("increased bone mass", "decreased bone mass"),
        ("non-flying bird", "flying bird"),
        ("diabetes type 1", "diabetes type 2"),
        ("vitamin A", "vitamin D"),
        ("C++", "C#"),
        ("काम", "कीमा"),
        ("???", "!!!"),
    ],
)
def test_lookalikes_stay_below_the_usual_minimum(pair):
    assert name_score(*pair) < 0.5
    assert name_score(*reversed(pair)) < 0.5


@pytest.mark.parametrize("pair", [("archtecture", "architecture"), ("Plantations", "plant")])
def test_a_stem_or_a_dropped_letter_is_still_some_evidence_and_is_called_weak(pair):
    (found,) = suggest(*(source(labels={"t": [name]}) for name in pair), 0.3).values()
    assert "weak evidence" in found["evidence"][0]


@pytest.mark.parametrize(
    "pair", [("horse race", "race horse"), ("school of art", "school art"), ("To 1775", "1775")]
)
def test_the_same_words_put_together_differently_are_doubtful(pair):
    assert 0.5 < min(scores(pair)) <= max(scores(pair)) < 0.8


def test_an_extra_word_makes_a_term_narrower():
    assert name_score("church sonata", "sonata") > 0.5 > name_score("sonata", "church sonata")


def test_the_language_of_untagged_labels_is_told_by_their_small_words():
    theirs = source(labels={"t": ["chevaux"], "u": ["chant de marin"]})
    ours = source(labels={"o": ["cheval"], "p": ["salle des fêtes"]})
    assert suggest(theirs, ours)["t@p <= o"]["score"] == 0.9


BASSES = {"voice": ["bass"], "fish": ["bass"]}


@pytest.mark.parametrize(
    ("broader", "head"), [("Fish", "fish"), ("Voice", "voice"), ('"Sea fish"', "fish")]
)
def test_broader_terms_choose_the_one_head(broader, head):
    theirs = source(f"t <= {broader}", labels={"t": ["bass"]})
    ours = source("voice <= Voice", "fish <= Fish", labels=BASSES)
    (found,) = (s for s in suggest(theirs, ours, 0).values() if s["their"]["id"] == "t")
    assert (found["our"]["id"], found["our"]["path"]) == (head, [head.title()])
    assert found["score"] > 0.9


RECORDS = {
    "voice": ["1:Aria for the opera", "2:A singer of the opera"],
    "fish": ["3:Angling on the lake", "4:The catch of the lake"],
}


@pytest.mark.parametrize(("title", "head"), [("Opera singer", "voice"), ("Lake angling", "fish")])
def test_records_choose_the_one_head_and_say_by_which_words(title, head):
    theirs = source(labels={"t": ["bass"]}, tags={"t": [f"9:{title}"]})
    (found,) = suggest(theirs, source(labels=BASSES, tags=RECORDS), 0).values()
    assert (found["our"]["id"], found["score"]) == (head, 0.95)
    assert title.split()[0].lower() in found["evidence"][-1]
    assert found["their"]["samples"] == [{"id": f"9:{title}", "title": title}]


def test_their_namesakes_are_told_apart_too():
    ours = source(labels={"o": ["bass"]}, tags={"o": ["9:Lake angling"]})
    found = suggest(source(labels=BASSES, tags=RECORDS), ours, 0)
    assert found["fish@p <= o"]["score"] > 0.9 > 0.5 > found["voice@p <= o"]["score"]


def test_with_nothing_to_go_by_one_namesake_is_offered_with_a_warning():
    (found,) = suggest(source(labels={"t": ["bass"]}), source(labels=BASSES), 0).values()
    assert 0.5 < found["score"] < 0.8
    assert found["evidence"][-1] == "2 of our terms have this name: check that it is this one."


def test_a_partners_mapping_chooses_among_namesakes():
    theirs, ours = source(labels={"t": ["bass"]}), source(labels=BASSES)
    for head in BASSES:
        assert list(suggest(theirs, ours, 0.9, counterparts=[(head, "t")])) == [f"t@p <= {head}"]


def test_of_nested_namesakes_the_broader_is_right_either_way():
    ours = source("fish <= voice", labels=BASSES)
    assert list(suggest(source(labels={"t": ["bass"]}), ours, 0.9)) == ["t@p <= voice"]


@pytest.mark.parametrize(("broader", "is_sure"), [("France", True), ("Mythology", False)])
def test_a_qualifier_must_fit(broader, is_sure):
    found = suggest(source(labels={"t": ["Paris (France)"]}), source(f"Paris <= {broader}"))
    assert (found["t@p <= Paris"]["score"] >= 0.8) == is_sure


def test_a_proper_name_is_not_the_singular_of_a_common_noun():
    ours = source("Atlas | nymph | centaur <= myth")
    assert not suggest(source(labels={"t": ["Atlases"]}), ours)
    assert suggest(source(labels={"t": ["Nymphs"]}), ours, 0.8)


def test_a_name_that_is_mostly_used_for_something_else_is_doubted():
    rules, theirs = ("Paris <= Myth", '"Paris, Louvre" <= Place'), source(labels={"t": ["Paris"]})
    for count, is_sure in ((1, True), (20, False)):
        ours = source(*rules, tags={"Paris": "a", "Paris, Louvre": range(count)})
        assert (suggest(theirs, ours)["t@p <= Paris"]["score"] >= 0.8) == is_sure


def test_a_branch_that_borrows_its_names_is_doubted():
    lands = ["Japan", "Peru", "Chad"]
    rules = [f"dress:{n} <= Dress" for n in (*lands, "Mali")] + [f"{n} <= Land" for n in lands]
    labels = {f"dress:{name}": [name] for name in (*lands, "Mali")}
    ours = source(*rules, labels=labels, tags=dict.fromkeys(lands, range(9)))
    found = suggest(source(tags={"Mali": "a", "Peru": "b"}), ours)
    assert list(found) == ["Peru@p <= Peru", "Mali@p <= dress:Mali"]
    assert found["Mali@p <= dress:Mali"]["score"] < 0.8


@pytest.mark.parametrize(("title", "is_sure"), [("Painted vase", True), ("Cargo ship", False)])
def test_records_with_no_word_in_common_count_against_a_single_word(title, is_sure):
    theirs = source(tags={"containers": [f"t{n}:Vase with lid" for n in range(6)]})
    ours = source(tags={"container": [f"o{n}:{title}" for n in range(3)]})
    (found,) = suggest(theirs, ours).values()
    assert (found["score"] >= 0.8) == is_sure
