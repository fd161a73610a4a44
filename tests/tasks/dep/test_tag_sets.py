import pickle
from dataclasses import replace

import pytest

from annoadapt import adapt, evaluate
from annoadapt.corpus.sentence import Sentence
from annoadapt.storage.model_file import dump_model
from annoadapt.tasks.dep.task import DepTask


def retagged(sentences, first, second=None):
    def column(rename, sentence):
        return rename and [rename(tag) for tag in sentence.tags]

    return [replace(each, tags=column(first, each), other_tags=column(second, each)) for each in sentences]


def columns(sentences):
    return [(each.tags, each.other_tags) for each in sentences]


def trees(sentences):
    return [each.heads for each in sentences]


@pytest.fixture(scope="module")
def two_columns(target):
    return retagged(target, str, str.lower)


@pytest.fixture(scope="module")
def paired(train, two_columns):
    return train(two_columns)


def test_given_tags_are_kept_and_missing_ones_predicted(paired, two_columns):
    assert columns(paired.annotate([Sentence(each.words) for each in two_columns])) == columns(two_columns)
    for given in retagged(two_columns, str), retagged(two_columns, "x{}".format, "y{}".format):
        parsed = paired.annotate(given)
        assert columns(parsed) == columns(given)
        assert trees(parsed) == trees(paired.annotate(two_columns))


def test_a_foreign_column_is_found_in_either_place(paired, two_columns):
    unseen = [replace(each, words=["?"] * len(each.words)) for each in two_columns]
    for foreign in retagged(unseen, str.lower, str.lower), retagged(unseen, str.lower, str):
        assert columns(paired.annotate(foreign, foreign=True)) == columns(two_columns)


def test_a_column_serves_one_tag_set_only(train, target):
    """The two sets share every name but two, which they swap."""
    swap = {"NOUN": "VERB", "VERB": "NOUN"}
    sentences = retagged(target, str, lambda tag: swap.get(tag, tag))
    only_second = [replace(each, tags=[f"x{tag}" for tag in each.tags]) for each in sentences]
    assert columns(train(sentences).annotate(only_second, foreign=True)) == columns(sentences)


def test_conversion_gives_the_targets_tags_in_both_columns(train, target, dev):
    model = train(retagged(target, str, str), retagged(target, "a{}".format, "b{}".format))
    source = retagged(dev, "a{}".format, "b{}".format)
    converted = model.annotate(source, source, foreign=True)
    assert evaluate("pos", dev, converted)["accuracy"] > 98
    assert all(each.other_tags == each.tags for each in converted)
    assert {tag for each in converted for tag in each.tags} <= {tag for each in target for tag in each.tags}


def test_conversion_renames_the_tags_that_differ_and_keeps_a_shared_column(train, two_columns):
    def old(sentences):
        return retagged(sentences, lambda tag: tag.replace("ADP", "PREP"), str.lower)

    model = train(two_columns, old(two_columns))
    sentence = next(each for each in two_columns if "ADP" in each.tags)
    (source,) = old([sentence])
    source = replace(source, other_tags=["rare", *source.other_tags[1:]])
    (converted,) = model.annotate([source], [source], foreign=True)
    assert (converted.tags, converted.other_tags) == (sentence.tags, source.other_tags)


def test_the_sources_label_can_decide_a_tag(train):
    def particle(tag, label):
        return Sentence(["run", "de"], ["VERB", tag], [0, 1], ["root", label])

    sources = [particle("PART", "case"), particle("PART", "relative")]
    targets = [particle("PART", "case"), particle("SCONJ", "mark")]
    assert train(targets * 20, sources * 20).annotate(sources, sources, foreign=True) == targets


def test_a_tag_set_is_judged_by_the_whole_corpus(source, target):
    """One target sentence has only tags that the source has too, in another sense."""
    odd = replace(target[0], tags=["VERB"] * len(target[0].words))
    target = [odd, *retagged(target[1:], str.lower)]
    result = adapt("dep", source=source[:40], target=target, dev=target[:9], method="cascade", epochs=2)
    cascade, plain = pickle.loads(pickle.dumps(result.model))._annotator, [Sentence(odd.words)]
    assert cascade.source.annotate([odd], foreign=True)[0].tags == odd.tags
    assert cascade._guides([odd]) == cascade.source.annotate(plain) != [odd]
    assert result._pairs[0].annotate_target().guides[:1] == cascade.source.annotate(plain)
    assert cascade.source.unreadable(source) == ()


def test_a_tagger_is_not_shared_between_guides_with_other_labels(train, target):
    relabelled = [replace(each, labels=each.labels[::-1]) for each in target]
    task = DepTask()
    train(target, target, task=task, epochs=1)
    second, fresh = train(target, relabelled, task=task, epochs=1), train(target, relabelled, epochs=1)
    assert dump_model(second.tagging.state(), {}) == dump_model(fresh.tagging.state(), {})
