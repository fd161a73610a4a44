"""The task `const`: training, both transfer models, odd input and damaged models."""

import io
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import annoadapt
from annoadapt.corpus.reading import read_corpus
from annoadapt.corpus.sentence import Bracket, Sentence
from annoadapt.corpus.writing import write_sentences
from annoadapt.errors import DataError, ModelError, UsageError
from annoadapt.learning.runtime import Cancelled, Runtime
from annoadapt.limits import MAX_LABELS
from annoadapt.storage.model_file import dump_model, parse_model
from annoadapt.tasks.const.parser import ShiftReduceParser
from annoadapt.tasks.const.reranker import Reranker
from annoadapt.tasks.const.task import ConstTask
from annoadapt.tasks.const.trees import tree_of
from annoadapt.tasks.protocol import Part, Settings, TrainingData

TASK = ConstTask()


def saved(model):
    return dump_model(model.state(), {})


def bare(sentences):
    return [Sentence(sentence.words) for sentence in sentences]


def mirrored(sentence):
    """The same tree under other names."""
    brackets = [bracket._replace(label=bracket.label[::-1] + "'") for bracket in sentence.brackets]
    return replace(sentence, tags=[tag.lower() for tag in sentence.tags], brackets=brackets)


@pytest.fixture(scope="module")
def converters(trees, train, parser):
    """Their guides are a parser's, in the source's flatter guideline."""
    target = trees["target"]
    guides, plain = parser.annotate(target, foreign=True), train(target, epochs=6)
    return {"plain": plain} | {
        name: train(target, (), guides, (), plain=plain, epochs=6, transformer=name, kbest=30, folds=3)
        for name in ("decoder", "reranker", "both")
    }


def test_it_learns_and_reads_neither_brackets_nor_other_tag_sets(parser, trees):
    unseen = trees["source"][-40:]
    parsed = parser.annotate(bare(unseen))
    assert TASK.measure(unseen, parsed) > 85
    assert parser.annotate(list(map(mirrored, unseen))) == parsed


def test_given_tags_are_used(parser, trees):
    """With the words hidden, only the tags can tell the tree."""
    gold = [replace(each, words=["?"] * len(each.words)) for each in trees["source"][-40:]]
    given = [replace(each, brackets=None) for each in gold]
    parsed, guessed = parser.annotate(given), parser.annotate(bare(gold))
    assert [each.tags for each in parsed] == [each.tags for each in gold]
    assert TASK.measure(gold, parsed) > TASK.measure(gold, guessed) + 20
    assert parser.annotate(given, foreign=True) == guessed
    assert TASK.restore(parse_model(saved(parser))[0]).annotate(given) == parsed
    assert replace(parser, reads_tags=False).annotate(given) == guessed
    longest = max(trees["source"], key=lambda each: len(each.words))
    assert parser.annotate([replace(longest, tags=["_", *longest.tags[1:]])])[0].tags == longest.tags


def test_dev_is_parsed_from_its_words_alone(trees):
    """Else a better tagger would count for nothing in the choice of a method."""
    dev = [replace(each, words=["?"] * len(each.words)) for each in trees["dev"]]
    model = annoadapt.train("const", trees["target"], dev=dev, epochs=2)
    assert model.info["dev_score"] == pytest.approx(TASK.measure(dev, model.annotate(bare(dev))), abs=1e-3)
    assert model.info["dev_score"] < TASK.measure(dev, model.annotate(dev))


@pytest.mark.parametrize("name", ["decoder", "reranker", "both"])
def test_a_guide_helps_and_a_saved_converter_is_the_same(converters, parser, trees, name):
    model, dev = converters[name], trees["dev"]
    assert type(model) is (ShiftReduceParser if name == "decoder" else Reranker)
    guides = parser.annotate(dev, foreign=True)
    converted = model.annotate(guides, guides, foreign=True)
    flat = [replace(each, brackets=[]) for each in guides]
    score, unguided = TASK.measure(dev, converted), model.annotate(flat, flat, foreign=True)
    for rival in converters["plain"].annotate(bare(dev)), guides:
        assert score > TASK.measure(dev, rival) + 1
    # A reranker only chooses among a plain parser's trees, so its guide has less to add.
    assert score > TASK.measure(dev, unguided) + (0.5 if name == "reranker" else 1)
    assert {tag for each in converted for tag in each.tags} <= set(converters["plain"].tagger.tags)
    assert (
        TASK.restore_as(parse_model(saved(model))[0], guided=True).annotate(guides, guides, foreign=True)
        == converted
    )
    with pytest.raises(UsageError, match="guide"):
        model.annotate(dev)
    with pytest.raises(ModelError):
        TASK.restore_as(model.state(), guided=False)


@pytest.mark.parametrize("name", ["plain", "decoder", "reranker"])
def test_candidates_scores_and_margins_agree(converters, trees, name):
    model, dev = converters[name], trees["target"][:8]
    guides = None if name == "plain" else list(map(mirrored, dev))
    best, found = model.annotate(dev, guides), model.candidates(dev, guides, 5)
    for sentence, candidates, judged in zip(best, found, model.judge(dev, guides), strict=True):
        scores = [each.score for each in candidates]
        assert candidates[0].sentence == sentence == judged.sentence
        assert scores == sorted(scores, reverse=True)
        assert len({TASK.annotation(each.sentence) for each in candidates}) == len(candidates) > 1
        assert len(judged.margins) == len(sentence.words)
        assert min(judged.margins) == pytest.approx(scores[0] - scores[1])
    # The beam may have taken other heads than `score` does, but not often.
    pairs = zip(model.score(best, guides), found, strict=True)
    assert sum(score == pytest.approx(candidates[0].score, abs=0.1) for score, candidates in pairs) >= 5
    assert all(map(math.isfinite, model.score(list(map(mirrored, dev)), guides)))


@pytest.mark.parametrize(
    "text",
    ["word", ". , ! ?", "f(x) :( ( )", "他 来到 北京", "the dog barks . the cat sleeps .", "a dog , " * 400],
    ids=["lone", "punctuation", "brackets", "unseen", "clauses", "long"],
)
def test_any_words_get_one_tree_that_reads_back(parser, tmp_path, text):
    sentence = Sentence(text.split())
    (parsed,) = parser.annotate([sentence])
    stream = io.BytesIO()
    write_sentences([parsed], stream, "brackets")
    assert stream.getvalue().startswith(b"(ROOT ") and stream.getvalue().count(b"\n") == 1
    (tmp_path / "out.mrg").write_bytes(stream.getvalue())
    assert list(read_corpus(tmp_path / "out.mrg")) == [parsed] and parsed.words == sentence.words
    assert (
        parser.judge([sentence])[0].sentence
        == parser.candidates([sentence], None, 3)[0][0].sentence
        == parsed
    )


def test_no_words_give_no_brackets(parser):
    assert parser.annotate([Sentence([])]) == [Sentence([], [], brackets=[])]


@pytest.mark.parametrize("transformer", ["decoder", "reranker"])
@pytest.mark.parametrize("lengths", [[1], [3], [1, 2, 300]])
def test_tiny_and_odd_corpora_train(random_tree, train, lengths, transformer):
    corpus = [random_tree(length, length) for length in lengths]
    TASK.check(corpus)
    model = train(corpus, corpus, corpus, corpus, epochs=1, transformer=transformer, kbest=4)
    for parsed in model.annotate(corpus, corpus):
        assert tree_of(parsed)[0].end == len(parsed.words)


def test_every_shape_of_tree_can_be_learned(random_tree, train):
    corpus = []
    for seed, letter in enumerate("abcdefghijkl"):
        words = [letter + end for end in "uvwxyz"[: 1 + seed % 6]]
        corpus.append(Sentence(words, ["T"] * len(words), brackets=random_tree(seed, len(words)).brackets))
    parsed = train(corpus, epochs=40).annotate(corpus)
    assert [each.brackets for each in parsed] == [each.brackets for each in corpus]


def test_threads_change_nothing(parser, trees, train):
    target, guides = trees["target"][:9], list(map(mirrored, trees["target"][:9]))
    one, many = (
        train(target, target, guides, guides, jobs=jobs, epochs=2, transformer="reranker", kbest=5)
        for jobs in (1, 3)
    )
    assert saved(one) == saved(many)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(parser.annotate, [target] * 8)) == [parser.annotate(target)] * 8


def test_kept_work_changes_nothing(trees):
    target = trees["target"][:9]
    settings, task = Settings("paper", epochs=1, options={"kbest": 5, "folds": 2}), ConstTask()
    task.train(TrainingData([Part(target, target)], Part((), ())), settings, Runtime())
    data = TrainingData([Part(target, list(map(mirrored, target)))], Part((), ()))
    again, afresh = (each.train(data, settings, Runtime()).annotator for each in (task, ConstTask()))
    assert type(again) is Reranker and saved(again) == saved(afresh)


def test_a_cancelled_run_stops(trees):
    runtime = Runtime()
    runtime._cancelled.set()
    with pytest.raises(Cancelled):
        TASK.train(TrainingData([Part(trees["target"])], Part(())), Settings(), runtime)


@pytest.mark.parametrize(
    ("sentences", "message"),
    [
        ([], "not empty"),
        ([Sentence(["a"], ["T"])], "needs a tree"),
        ([Sentence(["a"], brackets=[])], "a tag on every word"),
        ([Sentence(["a"], ["T"], brackets=[Bracket("", 0, 1)])], "a label on every bracket"),
        (
            [Sentence(["a"], ["T"], brackets=[Bracket(f"L{i}", 0, 1)]) for i in range(MAX_LABELS + 1)],
            "labels",
        ),
    ],
)
def test_unusable_corpora_are_refused(sentences, message):
    with pytest.raises(DataError, match=message):
        TASK.check(sentences)


@pytest.mark.parametrize("options", [{"beam": 0}, {"kbest": 10**6}, {"folds": "two"}, {"transformer": "x"}])
def test_bad_options_are_refused(options):
    with pytest.raises(UsageError, match=next(iter(options))):
        TASK.check_options(options)


@pytest.mark.parametrize(
    ("path", "name", "change"),
    [
        ((), "kbest", lambda _: 0),
        ((), "parser_weight", lambda _: 1e300),
        (("parser",), "beam", lambda _: 2**40),
        (("parser",), "templates", lambda _: []),
        (("parser",), "templates", lambda old: [*old, "s9.word"]),
        (("parser", "grammar"), "actions", lambda old: old[1:]),
        (("parser", "grammar"), "actions", lambda old: [*old, [7, "Z", False, []]]),
        (("parser", "grammar"), "actions", lambda old: [*old, [2, "zz", True, []]]),
        (("parser", "grammar"), "actions", lambda old: [*old, [2, "zz", False, [[]]]]),
        (("parser", "heads"), "parents", lambda old: old[1:]),
        (("parser", "wide"), "width", lambda old: old + 1),
    ],
)
def test_damaged_state_is_refused(converters, path, name, change):
    state = part = parse_model(saved(converters["reranker"]))[0]
    for step in path:
        part = part.parts[step]
    part.fields[name] = change(part.fields[name])
    with pytest.raises(ModelError):
        TASK.restore(state)


@pytest.mark.parametrize("name", ["craft.tree", "icepahc.psd"])
def test_treebanks_train_as_they_were_published(corpora, name):
    corpus = read_corpus(corpora / "as-found" / name)[:30]
    model = annoadapt.train("const", corpus, dev=corpus[:3], jobs=1)
    parsed = model.annotate(corpus)
    assert TASK.measure(corpus, parsed) > 50
    assert not any("-" in bracket.label for each in parsed for bracket in each.brackets)


def test_a_slice_of_a_real_treebank(corpora, train):
    corpus = read_corpus(corpora / "is-greynir" / "dev.mrg")
    held_out = corpus[-60:]
    assert TASK.measure(held_out, train(corpus[:200], epochs=2).annotate(held_out)) > 60
