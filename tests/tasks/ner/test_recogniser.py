import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annoadapt
from annoadapt import Bracket, DataError, ModelError, Sentence
from annoadapt._core.weights.table import TrainingWeights, quantise
from annoadapt._core.word.spotter import gate_keys
from annoadapt.corpus.entities import read_tags, spell
from annoadapt.corpus.validation import check_sentence
from annoadapt.tasks.ner.features import COLUMNS, TagSet
from annoadapt.tasks.ner.recogniser import Recogniser
from annoadapt.tasks.ner.task import learn_gate
from annoadapt.tasks.pos.features import COLUMN

WORDS = ["Al", "Bo", "al-Bo", "Also", "the", "of", ",", "中", "Ｂｏ", "x y"]
sentences = st.lists(
    st.lists(st.sampled_from([*WORDS, "New"]), min_size=1, max_size=8).map(Sentence), max_size=4
)


@pytest.fixture(scope="module")
def noisy():
    """Trained on random entities, so that its scores favour no orderly path."""
    rng, corpus = random.Random(1), []
    for _ in range(60):
        tags = rng.choices(["O", "B-X", "I-X", "I-Y", "I-Z"], k=6)
        corpus.append(Sentence(rng.choices(WORDS, k=6), entities=read_tags(tags, "iob1")))
    return annoadapt.train("ner", corpus, dev=corpus, epochs=2, lexicon={"Al Bo": "P", "of": None})._annotator


def entities(found):
    return [each.entities for each in found]


def test_the_allowed_orders_of_tags_are_the_whole_spans():
    tags = TagSet(["X", "Y"])
    width, starts = len(tags.names), np.array([0, 3])
    for path in itertools.product(range(width), repeat=3):
        names = [tags.names[tag] for tag in path]
        spans = read_tags(names, "bioes")
        allowed = not any(tags.forbidden[a + 1, b] for a, b in itertools.pairwise([-1, *path, width]))
        assert allowed == (spell(spans, 3, "bioes") == names)
        if allowed:
            assert tags.decode(np.array(path, np.int32), starts) == [spans]
            assert tags.encode([Sentence(list("abc"), entities=spans)], starts).tolist() == list(path)


@given(sentences)
def test_with_an_open_gate_the_spotter_is_the_lattice(noisy, given):
    assert COLUMNS[: len(COLUMN)] == tuple(COLUMN)
    opened = replace(noisy, gate=TrainingWeights(1).freeze())
    assert entities(opened.annotate(given)) == entities(replace(noisy, gate=None).annotate(given))


@given(sentences, st.integers(0, 99))
def test_any_gate_gives_whole_spans_and_judging_agrees(noisy, given, seed):
    keys = np.unique(gate_keys(noisy.table(given, None)[0])[:, -1])
    keys = keys[np.random.RandomState(seed).rand(len(keys)) < 0.6]
    ones = np.ones(len(keys), np.uint16)
    model = replace(noisy, gate=quantise(1, keys, ones, ones - 1, ones.astype(np.float32), 1))
    found = model.annotate(given)
    for sentence, (judged, margins), score in zip(found, model.judge(given), model.score(found), strict=True):
        check_sentence(sentence)
        assert judged.entities == sentence.entities and np.isfinite([score, *margins]).all()
        assert len(margins) == len(sentence.words) and min(margins) >= 0


@given(sentences)
def test_candidates_are_different_and_scored_as_they_stand(noisy, given):
    for candidates in noisy.candidates(given, None, 5):
        found, scores = map(list, zip(*candidates, strict=True))
        assert len(set(map(tuple, entities(found)))) == len(found) and scores == sorted(scores, reverse=True)
        assert noisy.score(found) == pytest.approx(scores, abs=0.1)


def test_the_gate_shuts_on_what_starts_no_entity(noisy):
    seen = ["word", "other", "thing", "small", "Name", "Place"] * 40
    gate = learn_gate(noisy.table([Sentence(seen)], None)[0], np.array([each.istitle() for each in seen]))
    keys = gate_keys(noisy.table([Sentence(["word", "Name", "Unseen"])], None)[0])
    assert gate.score(keys)[:, 0].tolist() == [1, 0, 0]


def test_a_lexicon_tells_labels_that_nothing_else_does(tmp_path):
    rng = random.Random(1)
    names = {"".join(rng.choices("abcdefgh", k=6)) + " co": rng.choice("XY") for _ in range(150)}
    corpus = [Sentence(["see", *name.split()], entities=[Bracket(names[name], 1, 3)]) for name in names]
    (tmp_path / "names").write_text("".join(f"{name.upper()}\tkind-{names[name]}\n" for name in names))
    annoadapt.train("ner", corpus[:100], lexicon=tmp_path / "names").save(tmp_path / "m")
    models = annoadapt.train("ner", corpus[:100]), annoadapt.load(tmp_path / "m")
    without, listed = (
        annoadapt.evaluate("ner", corpus[100:], m.annotate(corpus[100:]))["f1"] for m in models
    )
    assert without < 75 and listed == 100


def test_a_damaged_state_is_refused(noisy):
    state = noisy.state()
    given = [Sentence(WORDS)]
    assert entities(Recogniser.restore(state).annotate(given)) == entities(noisy.annotate(given))
    names = state.parts["names"]
    damaged = [
        *(replace(state, fields=state.fields | {"labels": each}) for each in (["X"], ["X", "X", "Y"], [1])),
        replace(state, fields=state.fields | {"templates": ["nothing@1"]}),
        replace(state, parts=state.parts | {"gate": state.parts["weights"]}),
        *(
            replace(
                state, parts=state.parts | {"names": replace(names, arrays=names.arrays | {"names": each})}
            )
            for each in (np.array([255], np.uint8), np.array([97], np.uint8))
        ),
    ]
    for each in damaged:
        with pytest.raises(ModelError):
            Recogniser.restore(each)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a\tO\nb\tO\n\n", "no sentence has an entity"),
        ("a\tNOUN\nb\tVERB\n\n", ":1: .*'NOUN' is no tag"),
        ("a\tB-X\nb\tO\n\n" * 9 + "c\tB+X\nd\tO\n", ":28: .*'B.X' is no tag"),
    ],
)
def test_a_corpus_without_entities_is_refused(tmp_path, text, cause):
    (tmp_path / "a").write_text(text)
    with pytest.raises(DataError, match=cause):
        annoadapt.train("ner", tmp_path / "a")
