import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt import Bracket, Sentence
from annoadapt.conversion.tokens.step import Retokeniser, token_edits
from annoadapt.corpus.sentence import Multiword
from annoadapt.corpus.validation import find_problem

NOUNS = ["pain", "lait", "sel", "riz", "thé", "vin", "jus", "miel"]
PLAIN = [(f"voici le {noun} frais",) * 2 for noun in NOUNS]


def learned(pairs):
    """The model after a trip through its state. A text stands for a sentence of its words."""
    sentences = [
        [Sentence(each.split()) if isinstance(each, str) else each for each in pair] for pair in pairs
    ]
    return Retokeniser.restore(Retokeniser.learn([token_edits(*pair) for pair in sentences], 1).state())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("voici en_{} frais", "voici en {} frais"),
        ("voici en {} frais", "voici en_{} frais"),
        ("voici l'{} frais", "voici l' {} frais"),
        ("voici {} s frais", "voici {}s frais"),
        ("voici {}-ci frais", "voici {} - ci frais"),
        ("voici que {} frais", "voici {} que frais"),
        ("voici `` {} frais", 'voici " {} frais'),
        ("voici * {} frais", "voici {} frais"),
        ("voici ſ{} frais", "voici s{} frais"),
    ],
)
def test_a_handful_of_examples_teach_a_change_for_other_words(old, new):
    model = learned([*PLAIN, *((old.format(noun), new.format(noun)) for noun in NOUNS[:5])])
    changed, plain = model.apply([Sentence(old.format("café").split()), Sentence(["voici", "le", "café"])])
    assert changed.sentence.words == new.format("café").split()
    assert plain.sentence.words == ["voici", "le", "café"]


def test_a_contraction_becomes_a_multiword_token_where_its_tag_says_so(conllu):
    def pair(noun, tag):
        old = conllu(f"1 du _ {tag} _ _ 2 case\n2 {noun} _ NOUN _ _ 0 root")[0]
        return old, conllu(f"1-2 du\n1 de\n2 le\n3 {noun}")[0] if tag == "ADP" else old

    model = learned([pair(noun, tag) for noun in NOUNS[:3] for tag in ("ADP", "DET")])
    split, whole = model.apply([Sentence(["Du", "café"], [tag, "NOUN"], [2, 0]) for tag in ("ADP", "DET")])
    assert (split.sentence.words, split.tokens) == (["De", "le", "café"], {0: Multiword(2, "Du")})
    assert split.guide.heads == [3, 1, 0]
    assert (whole.sentence.words, whole.tokens) == (["Du", "café"], {})


def test_a_multiword_token_can_become_one_word(conllu):
    olds = [conllu(f"1-2 du\n1 de\n2 le\n3 {noun}")[0] for noun in NOUNS[:4]]
    model = learned([(old, f"du {old.words[2]}") for old in olds[:3]])
    (draft,) = model.apply(olds[3:])
    assert (draft.sentence.words, draft.tokens) == (["du", "riz"], {})


def test_a_corrected_typing_error_is_no_rule():
    model = learned([*PLAIN, ("voici le eau", "voici la eau")])
    assert model.apply([Sentence(["voici", "le", "eau"])])[0].sentence.words == ["voici", "le", "eau"]


def tagged(text):
    return Sentence(*map(list, zip(*(each.split("/") for each in text.split()), strict=True)))


@pytest.mark.parametrize(
    ("old", "new", "alike"),
    [("gonna/V", "gon/V na/P", "gonad/N gondola/N gonne/V"), ("in/P to/P", "into/P", "in/P tow/N in/P on/P")],
)
def test_the_change_of_one_word_is_not_made_to_others_that_resemble_it(old, new, alike):
    model = learned([(tagged(f"{old} {noun}/N"), tagged(f"{new} {noun}/N")) for noun in NOUNS])
    changed, plain = model.apply([tagged(f"{old} café/N"), tagged(alike)])
    assert changed.sentence.words == tagged(f"{new} café/N").words
    assert plain.sentence.words == tagged(alike).words


def test_a_joined_word_takes_the_place_of_its_highest_part():
    old = Sentence(["ice", "creams", "melt"], ["X", "N", "V"], [2, 3, 0], ["compound", "nsubj", "root"])
    old.lemmas, old.brackets = ["ice", "cream", "melt"], [Bracket("S", 0, 3), Bracket("NP", 0, 2)]
    guide = token_edits(old, Sentence(["icecreams", "melt"])).draft.guide
    assert (guide.tags, guide.heads, guide.labels) == (["N", "V"], [2, 0], ["nsubj", "root"])
    assert (guide.lemmas, guide.brackets) == (["icecream", "melt"], [Bracket("S", 0, 2), Bracket("NP", 0, 1)])


WORDS = st.lists(st.text("abc_", min_size=1, max_size=3), min_size=1, max_size=7)


@given(WORDS, WORDS, st.data())
def test_any_two_sentences_give_a_well_formed_guide_and_model(words, new_words, data):
    order = data.draw(st.permutations(range(len(words))))
    heads = [0] * len(words)
    for place, word in enumerate(order[1:], 1):
        heads[word] = data.draw(st.sampled_from(order[:place])) + 1
    old = Sentence(words, words, heads, words, [Bracket("S", 0, len(words))], lemmas=words)
    lesson = token_edits(old, Sentence(new_words))
    assert lesson.draft.guide.words == new_words
    for guide in lesson.draft.guide, Retokeniser.learn([lesson] * 2, 1).apply([old])[0].guide:
        assert find_problem(guide) is None
