import random
from dataclasses import dataclass, replace

import numpy as np
import pytest

from annoadapt.conversion.step import Draft, ScoreTerm
from annoadapt.conversion.trees.copying import Copying
from annoadapt.conversion.trees.labels import LabelSet
from annoadapt.conversion.trees.step import TreeStep
from annoadapt.corpus.reading import read_corpus
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError, ModelError
from annoadapt.learning.ranking import NO_RIVAL
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.model_file import dump_model, parse_model
from annoadapt.tasks.protocol import Settings
from naive.eisner import crossing_words, is_tree

BOTH = ("heads", "labels")


def tree(text):
    """From `word/TAG/head/label` for each word."""
    words, tags, heads, labels = map(list, zip(*(each.split("/") for each in text.split()), strict=True))
    return Sentence(words=words, tags=tags, heads=list(map(int, heads)), labels=labels)


def drafts(sentences):
    return [Draft(each, each, {}) for each in sentences]


def learn(old, revised, layers=BOTH):
    return TreeStep.fit(drafts(old), revised, layers, Settings(), Runtime())


def convert(step, sentences):
    return [each.sentence for each in step.apply(drafts(sentences))]


def promoted(sentence):
    """As a guideline would have it whose function words head their phrases."""
    heads, labels = list(sentence.heads), list(sentence.labels)
    for word in reversed(range(len(heads))):
        if labels[word] in ("case", "aux", "mark"):
            top = sentence.heads[word] - 1
            while labels[top] == "comp":
                top = heads[top] - 1
            heads[word], labels[word], heads[top], labels[top] = heads[top], labels[top], word + 1, "comp"
    return replace(sentence, heads=heads, labels=labels)


@pytest.fixture(scope="module")
def key(examples):
    return list(read_corpus(examples / "brackets-key.conllu"))


@pytest.fixture(scope="module")
def old(key):
    return list(map(promoted, key))


@pytest.fixture(scope="module")
def step(old, key):
    step = learn(old[:60], key[:60])
    return replace(step, copying=replace(step.copying, renames=False))


def share_right(found, key, layer):
    return np.mean(
        [
            a == b
            for x, y in zip(found, key, strict=True)
            for a, b in zip(getattr(x, layer), getattr(y, layer), strict=True)
        ]
    )


def test_a_regular_change_is_learned_from_a_handful_of_sentences(old, key):
    assert share_right(old, key, "heads") < 0.8
    found = convert(learn(old[:8], key[:8]), old[8:])
    assert share_right(found, key[8:], "heads") > 0.97 and share_right(found, key[8:], "labels") > 0.93


def test_changes_that_were_seen_apart_nest(step):
    new = tree(
        "he/PRON/4/nsubj might/AUX/4/aux must/AUX/4/aux hide/VERB/0/root from/ADP/8/case behind/ADP/8/case "
        "the/DET/8/det barn/NOUN/4/obl ./PUNCT/4/punct"
    )
    assert convert(step, [promoted(new)])[0].heads == new.heads


def test_labels_and_subtypes_that_were_never_seen_are_copied(step):
    new = tree("Anna/PROPN/3/vocative she/PRON/3/nsubj:pass slept/VERB/0/root ./PUNCT/3/punct")
    assert convert(step, [new]) == [new]


def test_a_rare_label_goes_only_to_words_with_an_old_label_that_it_came_of():
    copying = Copying.learn(["a"] * 6 + ["b"], ["x"] * 5 + ["rare", "x"])
    scores = np.zeros((3, 2))
    copying.favour(scores, ["a", "b", "rare"], np.zeros(3, bool), LabelSet(["x", "rare"]))
    assert (scores < 0).tolist() == [[False, False], [False, True], [False, False]]


def test_a_rename_changes_nothing_else_even_against_the_constraints(key):
    def renamed(sentence):
        return replace(sentence, labels=[label.replace("obj", "dobj") for label in sentence.labels])

    step = learn(key[:40], list(map(renamed, key[:40])), ("labels",))
    odd = tree(
        "in/ADP/3/nsubj she/PRON/3/nsubj hid/VERB/0/root the/DET/3/obj old/ADJ/3/obj:x ./PUNCT/3/punct"
    )
    assert convert(step, [odd, *key[40:]]) == list(map(renamed, [odd, *key[40:]]))


def test_whatever_the_old_tree_says_the_learned_constraints_hold(step, key):
    draw = random.Random(1)
    noisy = [
        replace(
            each,
            heads=[draw.randint(0, at) for at in range(len(each.words))],
            labels=draw.choices(["nsubj", "comp", "root", "det"], k=len(each.words)),
        )
        for each in key
    ]
    before_head = []
    for found in convert(step, noisy):
        arcs = list(zip(found.heads, found.labels, strict=True))
        assert is_tree(found.heads) and [label for head, label in arcs if not head] == ["root"]
        assert all(arcs.count((head, "nsubj")) <= 1 for head in found.heads)
        assert all(found.labels[head - 1] not in ("det", "case", "punct") for head in found.heads if head)
        assert [tag == "PUNCT" for tag in found.tags] == [label == "punct" for label in found.labels]
        before_head += [head > word for word, (head, label) in enumerate(arcs, 1) if label == "det"]
    # Sides cost less than clashes, so they give way in the rare tree that allows no labels without either.
    assert sum(before_head) > 0.9 * len(before_head)


def test_punctuation_is_attached_without_crossing(step):
    old = tree("the/DET/3/det ./PUNCT/4/punct baker/NOUN/4/nsubj slept/VERB/0/root ./PUNCT/1/punct")
    assert crossing_words(old.heads) and not crossing_words(convert(step, [old])[0].heads)


def test_a_guideline_may_hang_its_stops_from_the_root(key):
    rooted = [replace(each, heads=[*each.heads[:-1], 0]) for each in key[:40]]
    assert convert(learn(key[:20], rooted[:20]), key[20:40]) == rooted[20:]


@pytest.mark.parametrize(("converted", "kept"), [BOTH, BOTH[::-1]])
def test_a_layer_can_be_kept(old, key, converted, kept):
    found = learn(old[:30], key[:30], (converted,)).apply(drafts(old[30:]), judge=True)
    assert all(set(each.margins) == {converted} for each in found)
    sentences = [each.sentence for each in found]
    assert share_right(sentences, old[30:], kept) == 1 and share_right(sentences, key[30:], converted) > 0.95


def test_trees_are_parsed_where_the_guide_has_none_and_need_no_labels(key):
    bare = [replace(each, heads=None, labels=None) for each in key]
    found = convert(learn(bare[:80], [replace(each, labels=None) for each in key[:80]]), bare[80:])
    assert share_right(found, key[80:], "heads") > 0.85 and all(each.labels is None for each in found)
    with pytest.raises(DataError, match="no revised sentence has a tree"):
        learn(bare, bare)


@pytest.mark.parametrize("words", [[], ["."], [".", "."], ["a", "."] * 400], ids=len)
def test_any_sentence_gets_a_tree_and_margins(step, old, words):
    sentence = Sentence(words=words, tags=["PUNCT" if word == "." else "X" for word in words])
    for each in sentence, replace(sentence, heads=list(range(len(words)))):
        (found,) = step.apply(drafts([each]), judge=True)
        assert is_tree(found.sentence.heads) and found.sentence.heads.count(0) == min(len(words), 1)
        assert all(
            len(row) == len(words) and all(0 <= x <= NO_RIVAL for x in row) for row in found.margins.values()
        )


def test_one_word_is_enough_to_learn_from(old):
    word = tree("a/X/0/root")
    assert all(is_tree(each.heads) for each in convert(learn([word], [word]), old[:5]))


def test_batches_and_saving_change_nothing(step, old):
    restored = TreeStep.restore(parse_model(dump_model(step.state(), {}))[0])
    apart = [restored.apply([each], judge=True)[0] for each in drafts(old[60:75])]
    assert apart == step.apply(drafts(old[60:75]), judge=True)


def test_uncertainty_features_land_on_their_words(step):
    sentences = drafts(
        [tree("go/VERB/0/root"), tree("he/PRON/2/nsubj hid/VERB/0/root maps/NOUN/2/obj it/X/2/obj")]
    )
    assert not step.apply(sentences)[1].uncertainty_features
    plain, forced = (step.apply(sentences, each, judge=True)[1] for each in ([], [Insisting(1)]))
    assert plain.uncertainty_features["moved"][:3] == [0, 0, 0]
    assert forced.uncertainty_features["moved"] == [0, 0, 0, 1]
    assert plain.uncertainty_features["role"][2] < 0.5 < forced.uncertainty_features["role"][2]


@dataclass
class Insisting(ScoreTerm):
    """The fourth word hangs from the third, whose label is obl."""

    first: int = 0  # word of that sentence in the batch

    def scores(self, drafts, given):
        if given.decision == ("labels", ""):
            return 100.0 * ((given.word == self.first + 2) & (given.value == given.values.index("obl")))
        return 100.0 * ((given.word == self.first + 3) & (given.value == 3))


def test_a_term_adds_to_the_scores_of_heads_and_labels(step):
    sentence = tree("he/PRON/2/nsubj hid/VERB/0/root maps/NOUN/2/obj today/ADV/2/advmod")
    assert step.apply(drafts([sentence]))[0].sentence.heads[3] == 2
    (found,) = step.apply(drafts([sentence]), [Insisting()])
    assert (found.sentence.heads[3], found.sentence.labels[2]) == (3, "obl")


@pytest.mark.parametrize(
    ("part", "name", "change"),
    [
        ("heads", "templates", lambda templates: [*templates, "m.colour"]),
        ("marks", "templates", lambda _: []),
        ("labels", "templates", lambda templates: ["nowhere.tag", *templates]),
        ("constraints", "beside", lambda table: table[1:]),
        ("constraints", "tags", lambda tags: tags[1:]),
        ("copying", "new", lambda labels: ["other", *labels[1:]]),
        (None, "labels", lambda labels: labels[1:]),
        (None, "layers", lambda _: ["words"]),
    ],
)
def test_a_damaged_step_is_refused(step, part, name, change):
    state = parse_model(dump_model(step.state(), {}))[0]
    own = state.parts.get(part, state)
    holder = own.fields if name in own.fields else own.arrays
    holder[name] = change(holder[name])
    with pytest.raises(ModelError):
        TreeStep.restore(state)
