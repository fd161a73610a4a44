from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt
from annoadapt import Sentence, Token
from annoadapt._core.char.text import TextCutter
from annoadapt._core.weights.table import TrainingWeights, quantise
from annoadapt.tasks.pos.features import attributes, compile_templates, learn_dictionary, named_templates
from annoadapt.tasks.pos.tagger import Tagger
from annoadapt.tasks.seg.text import text_cutter, word_tagger
from naive.tagging import best_tags, combine, feature_keys

TEMPLATES = (*named_templates("rich", False), "suffix2@-2 second@2", "prefix2@-1 length@-1")
WORDS = st.lists(st.text("甲乙丙Ａa1,𠮷\ud800", min_size=1, max_size=4), min_size=1, max_size=80)


def random_tagger(seed, width, words):
    """With byte weights for most features of `words`, a dictionary of half of them, and their attributes."""
    random = np.random.RandomState(seed)
    table = attributes([Sentence(words)], None)
    known = table[: len(words) // 2 + 1]
    tags = random.randint(0, width, len(known)).astype(np.int32)
    dictionary = learn_dictionary(known, tags, np.array([0, len(known)]))
    dictionary.fill(table)
    rows, terms = table.tolist(), compile_templates(TEMPLATES).tolist()
    keys = {key for word in range(len(words)) for key in feature_keys(rows, terms, word)} - {0}
    keys = [key for key in sorted(keys) if random.rand() < 0.8] + [combine(0, n) for n in range(width + 1)]
    values = random.randint(-127, 128, len(keys) * width).astype(np.float32)
    values[0] = 127
    counts, labels = (
        np.full(len(keys), width, np.uint16),
        np.tile(np.arange(width, dtype=np.uint16), len(keys)),
    )
    weights = quantise(width, np.array(keys, np.uint64), counts, labels, values, 127)
    return Tagger(list(map(str, range(width))), TEMPLATES, False, weights, dictionary), rows


def cutter_of(tagger):
    return TextCutter(*word_tagger(tagger), None, [], [])


@given(st.integers(0, 999), st.sampled_from([1, 2, 9, 16]), WORDS)
def test_the_tags_score_as_high_as_those_of_a_full_search(seed, width, words):
    tagger, rows = random_tagger(seed, width, words)
    _, best = best_tags(tagger.weights, rows, compile_templates(TEMPLATES).tolist(), width)
    cutter = cutter_of(tagger)
    tags = cutter.tags(" ".join(words))
    assert tagger.score([Sentence(words, tags)]) == [best]
    assert cutter.tags(" ".join(words)) == tags


def test_more_words_than_are_remembered_get_the_same_tags_in_every_thread():
    words = [chr(0x4E00 + first) + chr(0x4E00 + second) for first in range(185) for second in range(185)]
    tagger, _ = random_tagger(0, 4, words[::300])
    expected, cutter, text = tagger.annotate([Sentence(words)]), cutter_of(tagger), " ".join(words)
    with ThreadPoolExecutor(20) as pool:
        (found,) = set(pool.map(lambda _: tuple(cutter.tags(text)), range(20)))
    assert tagger.score([Sentence(words, list(found))]) == tagger.score(expected)


def test_a_dictionarys_tag_is_kept_and_steers_its_neighbour():
    weights = TrainingWeights(2)
    for before, tag in (0, 0), (1, 0), (2, 1):  # a tag repeats the one before it
        weights.learn(np.array([combine(0, before)], np.uint64), tag, 1 + before)
    weights.end_example()
    tagger = Tagger(["n", "v"], ("form",), False, weights.freeze(), None)
    segmenter = annoadapt.train("seg", [["甲", "乙"]] * 9)._annotator
    for tag, following in ("n", "n"), ("v", "v"):
        cutter = text_cutter([segmenter], {"甲": tag}, rules=True, tagger=tagger)
        assert cutter.tokens("甲 乙", Token, True) == [("甲", 0, 1, tag), ("乙", 2, 3, following)]
    assert cutter.tokens(" ", Token, True) == []


def test_what_the_sums_cannot_hold_is_refused():
    tagger, _ = random_tagger(0, 2, ["甲"])
    for unfit in (
        random_tagger(0, 17, ["甲"])[0],
        replace(tagger, templates=("form",) * 65),
        replace(tagger, templates=("form@3",)),
    ):
        with pytest.raises(ValueError, match="template"):
            word_tagger(unfit)
