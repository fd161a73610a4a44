import zlib
from dataclasses import replace

import numpy as np
import pytest

from annoadapt.corpus.reading import read_corpus
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError, ModelError, UsageError
from annoadapt.learning.runtime import Runtime
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.model_file import dump_model, parse_model
from annoadapt.tasks.pos import training
from annoadapt.tasks.pos.features import compile_templates, named_templates
from annoadapt.tasks.pos.task import PosTask
from annoadapt.tasks.pos.training import cross_validated_tags
from annoadapt.tasks.protocol import Part, Settings, TrainingData

TASK = PosTask()


def train(part, dev=None, jobs=1, **settings):
    data = TrainingData([part], dev or part)
    return TASK.train(data, Settings(**{"epochs": 4, **settings}), Runtime(jobs)).annotator


@pytest.fixture(scope="module")
def corpus(examples):
    return list(read_corpus(examples / "source.txt"))


@pytest.fixture(scope="module")
def tagger(corpus):
    return train(Part(corpus[:600]), Part(corpus[600:700]))


@pytest.mark.parametrize("features", ["rich", "paper"])
def test_learns_and_survives_a_file(corpus, features):
    tagger = train(Part(corpus[:600]), features=features)
    assert TASK.measure(corpus[700:], tagger.annotate(corpus[700:])) > 95
    restored = TASK.restore(parse_model(dump_model(tagger.state(), {}))[0])
    assert restored.judge(corpus) == tagger.judge(corpus)


def test_the_seed_alone_decides_the_model(corpus):
    def saved(**options):
        return dump_model(train(Part(corpus[:200]), **options).state(), {})

    assert saved(jobs=1) == saved(jobs=2) != saved(seed=2)


def test_the_ways_of_annotating_agree(tagger, corpus):
    sentences = [*corpus[700:720], Sentence([]), Sentence(["\0", "𠮷"], heads=[0, 1])]
    best = tagger.annotate([replace(each, tags=None) for each in sentences])
    assert best == tagger.annotate(sentences) and best[-1].heads == [0, 1]
    for tagged, judged, found in zip(
        best, tagger.judge(sentences), tagger.candidates(sentences, None, 5), strict=True
    ):
        assert tagged == judged.sentence == found[0].sentence
        assert tagger.score([each.sentence for each in found]) == pytest.approx(
            [each.score for each in found]
        )
        if tagged.words:
            assert min(judged.margins) == pytest.approx(found[0].score - found[1].score, abs=1e-3)


def test_batches_do_not_change_the_result(tagger, corpus):
    assert tagger.annotate(corpus * 2)[-50:] == [tagger.annotate([each])[0] for each in corpus[-50:]]


def test_unknown_tags_score_nothing(tagger):
    assert tagger.score([Sentence(["他", "来"], ["new", "new"])]) == [0]


def coin_flips(count, seed):
    """Sentences whose tags nothing but a guide can tell."""
    rng = np.random.RandomState(seed)
    return [Sentence(["x"] * 5, rng.choice(["A", "B"], 5).tolist()) for _ in range(count)]


@pytest.mark.parametrize("column", ["tags", "other_tags"])
def test_a_transfer_model_reads_its_guide(column):
    def guided(sentences):
        blank = Sentence(["x"] * 5, ["n"] * 5)
        return Part(sentences, [replace(blank, **{column: [t.lower() for t in s.tags]}) for s in sentences])

    tagger, test = train(guided(coin_flips(200, 1))), guided(coin_flips(40, 2))
    assert TASK.measure(test.sentences, tagger.annotate(test.sentences, test.guides)) == 100
    with pytest.raises(UsageError, match="guide"):
        tagger.annotate(test.sentences)
    with pytest.raises(DataError, match="same words"):
        tagger.annotate(test.sentences[:1], [Sentence(["x"], ["n"])])


def test_a_column_carried_over_from_the_gold_sentence_is_not_learned():
    def guided(sentences):
        sentences = [replace(each, other_tags=each.tags) for each in sentences]
        return Part(sentences, [replace(each, tags=["n"] * 5) for each in sentences])

    tagger, test = train(guided(coin_flips(200, 1))), guided(coin_flips(40, 2))
    assert TASK.measure(test.sentences, tagger.annotate(test.sentences, test.guides)) < 70


def test_cross_validation_never_sees_the_sentence(corpus):
    sentences = [*corpus[:60], Sentence(["独"], ["unique"])]
    tags = cross_validated_tags(sentences, Settings(), Runtime(2))
    assert tags == cross_validated_tags(sentences, Settings(), Runtime(1))
    assert [len(each) for each in tags] == [len(each.words) for each in sentences]
    assert tags[-1] != ["unique"]
    assert cross_validated_tags(sentences[-1:], Settings(), Runtime()) == [["unique"]]


def test_cross_validation_uses_guides():
    sentences = coin_flips(200, 1)
    tags = cross_validated_tags(sentences, Settings(), Runtime(), folds=2, guides=sentences)
    assert tags == [each.tags for each in sentences]


def test_one_tag_is_enough():
    judged = train(Part([Sentence(["a"], ["X"])])).judge([Sentence(["b", "c"])])
    assert judged == [(Sentence(["b", "c"], ["X", "X"]), [0, 0])]


@pytest.mark.parametrize(
    ("sentences", "message"),
    [
        ([], "no tagged words"),
        ([Sentence(["a"])], "a tag on every word"),
        ([Sentence(["a"], [str(tag)]) for tag in range(MAX_LABELS + 1)], "different tags"),
    ],
)
def test_unusable_corpora_are_refused(sentences, message):
    with pytest.raises(DataError, match=message):
        TASK.check(sentences)


def test_damaged_states_are_refused(tagger):
    state = tagger.state()
    words = state.parts["dictionary"]
    changes = [
        {"tags": []},
        {"tags": ["n"]},
        {"tags": ["n"] * len(tagger.tags)},
        {"features": "x"},
        *({"templates": each} for each in (None, [], [1], ["colour"], ["form@99"], ["form " * 5], ["guide"])),
        {"guided": 1},
    ]
    damaged = [replace(state, fields=state.fields | change) for change in changes]
    for name, array in ("words", words.arrays["words"][::-1]), ("seen", words.arrays["seen"][1:]):
        part = replace(words, arrays=words.arrays | {name: array})
        damaged.append(replace(state, parts=state.parts | {"dictionary": part}))
    for each in [*damaged, replace(state, parts={}), replace(state, kind="other")]:
        with pytest.raises(ModelError):
            TASK.restore(each)


def test_a_model_follows_its_stored_templates(corpus, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(training, "named_templates", lambda *_: ("suffix1 form@3", "lower"))
        tagger = train(Part(corpus[:200]))
    restored = TASK.restore(parse_model(dump_model(tagger.state(), {}))[0])
    assert restored.templates == ("suffix1 form@3", "lower")
    assert restored.judge(corpus) == tagger.judge(corpus)


def test_the_templates_of_format_1_never_change():
    tables = [
        compile_templates(named_templates(name, guided)) for name in ("rich", "paper") for guided in (0, 1)
    ]
    assert zlib.crc32(np.concatenate(tables).astype("<i4").tobytes()) == 2948860768


def test_real_text(corpora):
    sentences = read_corpus(corpora / "en-gum-ud" / "small.conllu")
    dev = read_corpus(corpora / "en-gum-ud" / "dev.conllu")
    assert TASK.measure(dev, train(Part(sentences)).annotate(dev)) > 87


@pytest.mark.parametrize("count", [1, 2, 15])
def test_a_corpus_that_one_update_learns_is_not_pruned_away(count):
    def tagged(*tags):
        return [Sentence(words=["the", "cat", "sleeps"], tags=list(tags))] * count

    target, guides = tagged("DET", "NOUN", "VERB"), tagged("DT", "NN", "VBZ")
    converter = train(Part(target, guides))
    assert converter.annotate(guides, guides)[0].tags == ["DET", "NOUN", "VERB"]
