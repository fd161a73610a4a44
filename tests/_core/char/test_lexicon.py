import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from annoadapt._core.char.features import KEY_LAYOUT, CharFeatures
from annoadapt._core.char.lexicon import Lexicon
from annoadapt._core.char.tagger import CharTagger
from annoadapt._core.weights.table import TrainingWeights
from annoadapt.corpus.sentence import Sentence
from annoadapt.tasks.seg.segmenter import encode_batch
from naive import characters as naive

LISTED_ALL = 18
ALPHABET = "甲乙\0aａアｱ𠮷\U0010ffff\ud800"
FOLD = str.maketrans("ａｱ", "aア")

# Weights that give each character its description as a score.
WEIGHTS = TrainingWeights(4)
for description in range(1, 4096):
    WEIGHTS.learn(np.array([LISTED_ALL << KEY_LAYOUT[0] | description], np.uint64), 0, description)


def described(words, text):
    tagger = CharTagger(CharFeatures(True, False, False, False, Lexicon("\n".join(words))), WEIGHTS, 1)
    return tagger.emissions(encode_batch([Sentence([text])], None))[:, 0, 0].tolist()


@given(st.lists(st.text(ALPHABET, max_size=14), min_size=1, max_size=30), st.data())
def test_descriptions_match_a_search_for_each_word(words, data):
    pieces = st.sampled_from([*words, *ALPHABET, *(word[:-1] for word in words)])
    text = "".join(data.draw(st.lists(pieces, max_size=30))) + words[0] or "甲"
    expected = naive.listed([word.translate(FOLD) for word in words], text.translate(FOLD))
    assert described(words, text) == expected


def test_a_crowded_list_loses_no_word():
    random = np.random.RandomState(0)
    words = ["".join(map(chr, 0x4E00 + random.randint(0, 40, 2 + n % 2))) for n in range(1500)]
    text = "".join(words[::10])
    assert described(words, text) == naive.listed(words, text)
