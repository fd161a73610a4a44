import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt._core.char.classes import describe
from annoadapt._core.char.features import CharFeatures
from annoadapt._core.char.lattice import best_labels, max_marginals
from annoadapt._core.char.learner import CharLearner
from annoadapt._core.char.splitter import place_rows
from annoadapt._core.char.tagger import CharBatch, CharTagger, table_width
from annoadapt._core.weights.table import TrainingWeights
from annoadapt.corpus.sentence import Sentence
from annoadapt.tasks.seg.saving import SegmenterSpec
from annoadapt.tasks.seg.segmenter import NO_TAGS, code_points, encode_batch, encode_labels, tag_hashes
from naive import characters as naive

ALPHABET = "甲乙丙丁一年a1,"
SENTENCES = st.lists(
    st.lists(st.text(ALPHABET, min_size=1, max_size=4), min_size=1, max_size=5).map(Sentence),
    min_size=1,
    max_size=6,
)


def lattice(seed, length, tags):
    random = np.random.RandomState(seed)
    scores = random.randint(-20, 21, (length, 4, tags)).astype(np.float32)
    return scores, np.array([0, length]), random.randint(-8, 9, (tags, tags)).astype(np.float32)


def learner(features, sentences, tags=NO_TAGS, guides=None):
    table = TrainingWeights(table_width(len(tags)))
    batch, gold = encode_batch(sentences, guides), encode_labels(sentences, tags)
    return table, CharLearner(features, table, len(tags), batch, gold, 0, 0, 1)


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 2))
def test_viterbi_and_max_marginals_match_enumeration(seed, length, tags):
    scores, offsets, transitions = lattice(seed, length, tags)
    paths = {path: naive.path_score(scores, transitions, path) for path in naive.all_paths(length, tags)}
    assert paths[tuple(best_labels(scores, offsets, transitions))] == max(paths.values())
    for (at, boundary, tag), found in np.ndenumerate(max_marginals(scores, offsets, transitions)):
        through = [score for path, score in paths.items() if path[at] == tag * 4 + boundary]
        assert found == max(through) if through else found < -1e20


@given(st.integers(0, 999), st.integers(1, 12), st.integers(3, 9))
def test_pruned_transitions_lose_nothing(seed, length, tags):
    scores, offsets, transitions = lattice(seed, length, tags)
    found, expected = best_labels(scores, offsets, transitions), naive.viterbi(scores, transitions)
    assert naive.path_score(scores, transitions, found) == naive.path_score(scores, transitions, expected)


@given(SENTENCES)
def test_paper_training_matches_a_dict_perceptron(sentences):
    _, kernel = learner(CharFeatures(False, False, False, False, None), sentences)
    weights = {}
    for number in 2 * list(range(len(sentences))):
        one = sentences[number : number + 1]
        text, batch = one[0].characters, encode_batch(one, None)
        assert kernel.emissions(batch).tolist() == naive.emissions(weights, text)
        naive.update(weights, text, encode_labels(one, NO_TAGS), kernel.labels(batch))
        kernel.learn(np.array([number]))


@given(SENTENCES, st.text(ALPHABET + "戊１Ａ𠮷", min_size=1, max_size=300), st.booleans(), st.booleans())
def test_compiled_splitter_scores_like_its_table(sentences, text, rich, listed):
    design = SegmenterSpec(rich, None, lexicon="甲乙\n乙丙丁\n丁丁丁丁丁\na1" if listed else "")
    table, kernel = learner(design.features, sentences)
    kernel.learn(np.tile(np.arange(len(sentences)), 3))
    batch = encode_batch([Sentence([text]), *sentences], None)
    expected = design.tagger(table.freeze()).decoder.emissions(batch)
    splitter = design.splitter(table.averaged())
    units = splitter.decoder.emissions(batch)
    assert np.allclose(units * splitter.scale, expected - expected[:, :1], atol=10 * splitter.scale)
    assert np.array_equal(
        splitter.decoder.labels(batch), best_labels(units, batch.offsets, splitter.decoder.transitions)
    )


@given(st.sets(st.tuples(st.integers(0, 20), st.integers(0, 199)), max_size=400))
def test_rows_of_the_double_array_never_overlap(pairs):
    bases = place_rows(np.array(sorted(pairs), np.uint16).reshape(-1, 2), 200)
    assert len({int(bases[first]) + second for first, second in pairs}) == len(pairs)


def test_lexicon_features_do_not_depend_on_where_blocks_fall():
    design = SegmenterSpec(True, None, lexicon="甲乙丙丁戊己\n丙丁")
    _, kernel = learner(design.features, [Sentence(["子", "甲乙丙丁戊己", "子"])])
    kernel.learn(np.zeros(3, np.int64))
    found = [
        kernel.emissions(encode_batch([Sentence(["丑" * before + "甲乙丙丁戊己丑丑"])], None))[-8:].tolist()
        for before in range(20, 70)
    ]
    assert all(each == found[0] for each in found)


@pytest.mark.parametrize("joins_tag", [False, True])
def test_guide_scores_are_the_reverse_models_score_for_each_guide_label(joins_tag):
    tags, guide_tags = ["n", "v"], ["A", "B", "C"]
    sentences = [Sentence(["甲乙", "丙", "丁甲"], ["n", "v", "n"]), Sentence(["丙丁", "乙"], ["v", "n"])]
    guides = [Sentence(["甲", "乙丙丁", "甲"], ["A", "B", "C"]), Sentence(["丙", "丁乙"], ["C", "A"])]
    features = CharFeatures(not joins_tag, True, True, True, None, joins_tag)
    table, kernel = learner(features, sentences, tags, guides)
    kernel.learn(np.array([0, 1, 0, 1]))
    tagger, batch = CharTagger(features, table, 2), encode_batch(sentences, guides)
    labels, hashes = encode_labels(sentences, tags), tag_hashes(guide_tags)
    found = tagger.guide_scores(batch, labels, hashes)
    characters = code_points("".join(each.characters for each in sentences))
    rest = set()
    for label in range(12):
        uniform = CharBatch(characters, batch.offsets, np.full(len(labels), label, np.uint16), hashes)
        whole = tagger.emissions(uniform)[np.arange(len(labels)), labels & 3, labels >> 2]
        rest.add(tuple(whole - found[:, label & 3, label >> 2]))
    assert len(rest) == 1
    assert np.ptp(found) > 0


@pytest.mark.parametrize("joins_tag", [False, True])
def test_a_guides_tag_is_joined_with_the_neighbours_too(joins_tag):
    """The second tag is the exclusive or of the first character and the second's guide tag."""
    cases = [(word, tag, "nv"[(word == "甲") ^ (tag == "A")]) for word in "甲乙" for tag in "AB"]
    sentences = [Sentence([word, "丙"], ["n", right]) for word, _, right in cases]
    guides = [Sentence([word, "丙"], ["A", tag]) for word, tag, _ in cases]
    features = CharFeatures(False, True, True, False, None, joins_tag)
    table, kernel = learner(features, sentences, ["n", "v"], guides)
    kernel.learn(np.tile(np.arange(4), 50))
    found = CharTagger(features, table, 2).labels(encode_batch(sentences, guides))
    assert (found.tolist() == encode_labels(sentences, ["n", "v"]).tolist()) == joins_tag


def test_widths_fold():
    assert describe(code_points("Ａ１，ｱ｡甲"))[0].tolist() == code_points("A1,ア。甲").tolist()


def test_a_transfer_model_refuses_to_run_without_a_guide():
    tagger = CharTagger(CharFeatures(True, False, True, False, None), TrainingWeights(4), 1)
    with pytest.raises(ValueError, match="guide"):
        tagger.labels(encode_batch([Sentence(["甲"])], None))
