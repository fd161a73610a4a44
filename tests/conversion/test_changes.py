import json
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import annoadapt
from annoadapt.cli.commands import app
from annoadapt.conversion.changes.constraints import CorpusConstraints
from annoadapt.conversion.changes.differences import Differences
from annoadapt.conversion.changes.step import ChangeFilter, EarlierRound
from annoadapt.conversion.rules import ConversionRules
from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import UsageError
from annoadapt.features.table import GuidedWords, WordTable
from annoadapt.learning.runtime import Runtime
from annoadapt.rules.rewriting import RuleFile
from annoadapt.storage.model_file import dump_model, parse_model
from annoadapt.tasks.protocol import Settings
from naive.eisner import is_tree, trees

NOUNS = ["cook", "twin", "goat", "poet", "monk", "crab", "wren", "aunt"]


def tree(text):
    """From `word/TAG/head/label` for each word."""
    words, tags, heads, labels = map(list, zip(*(each.split("/") for each in text.split()), strict=True))
    return Sentence(words=words, tags=tags, heads=list(map(int, heads)), labels=labels)


def sentence(number, time="obl:tmod"):
    one, two, three = random.Random(number).sample(NOUNS, 3)
    return tree(
        f"{one}/NOUN/2/nsubj met{number}/VERB/0/root {two}/NOUN/2/obj and/CCONJ/5/cc {three}/NOUN/3/conj "
        f"today/NOUN/2/{time}"
    )


OLD = [sentence(n) for n in range(150)]
NEW = [sentence(n, "obl:unmarked") for n in range(150)]


def relabelled(given, word, label):
    return replace(given, labels=[label if n == word else each for n, each in enumerate(given.labels)])


def proposing(new, old, margin):
    return Draft(new, old, {layer: [margin] * len(new.words) for layer in ("tags", "heads", "labels")})


@pytest.fixture(scope="module")
def step():
    drafts = [Draft(each, each, {}) for each in OLD[:40]]
    return ChangeFilter.fit(drafts, NEW[:40], (), Settings(), Runtime())


def test_a_change_that_no_revision_shows_needs_far_more_evidence(step):
    (found,) = step.apply([proposing(relabelled(NEW[99], 2, "iobj"), OLD[99], 3.0)])
    assert found.sentence == NEW[99]
    ((word, layer, value, probability),) = found.suggestions
    assert (word, layer, value) == (2, "labels", "iobj") and probability < 0.1


def test_under_a_new_guideline_no_old_label_survives_however_rare():
    old = [replace(each, labels=[label.upper() for label in each.labels]) for each in OLD]
    drafts = [Draft(each, each, {}) for each in old[:40]]
    step = ChangeFilter.fit(drafts, NEW[:40], (), Settings(), Runtime())
    doubting = replace(step, weights=np.append(np.zeros(len(step.weights) - 1), -9.0))
    (found,) = doubting.apply([proposing(NEW[99], relabelled(old[99], 2, "RARE"), 0.0)])
    assert found.sentence == NEW[99]


def test_an_arc_that_is_held_back_still_loses_a_retired_label(step):
    moved = replace(NEW[99], heads=[2, 0, 2, 5, 3, 5])
    (found,) = step.apply([proposing(moved, OLD[99], 0.1)])
    assert found.sentence == NEW[99]
    assert [each[:3] for each in found.suggestions] == [(5, "heads", "5")]


@pytest.mark.parametrize(
    ("confidence", "labels"), [(0.0, ("iobj", "obl:unmarked")), (1.0, ("obj", "obl:tmod"))]
)
def test_the_threshold_is_the_users_and_is_saved(step, confidence, labels):
    saved = dump_model(replace(step, min_confidence=confidence).state(), {})
    restored = ChangeFilter.restore(parse_model(saved)[0])
    (found,) = restored.apply([proposing(relabelled(NEW[99], 2, "iobj"), OLD[99], 3.0)])
    assert tuple(found.sentence.labels[2::3]) == labels


def test_calibration_follows_what_was_right_in_held_out_sentences(step):
    proposed = [proposing(relabelled(NEW[n], 2, "iobj"), OLD[n], 3.0) for n in range(40, 140)]
    for rights, label in (NEW[40:140], "obj"), ([each.sentence for each in proposed], "iobj"):
        calibrated = step.calibrated([step.examples(proposed, rights)])
        assert calibrated.apply(proposed[:1])[0].sentence.labels[2] == label


@given(trees(6), trees(6), st.lists(st.floats(-1, 1), min_size=6, max_size=6))
def test_whatever_is_undone_leaves_a_tree(old, new, weights):
    old, new = (Sentence(list("abcde."), heads=heads, labels=["x"] * 6) for heads in (old, new))
    found = Differences(GuidedWords([new], [old]))
    lead = np.array(weights)[found.word]
    (kept,) = found.undone(found.keeping_trees(lead < 0, lead), {})
    assert is_tree(kept.heads) and kept.heads.count(0) == 1
    assert all(head in pair for head, *pair in zip(kept.heads, old.heads, new.heads, strict=True))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a/NOUN/2/nsubj b/VERB/0/root c/NOUN/2/obj", set()),
        ("a/NOUN/2/nsubj b/VERB/0/root c/NOUN/2/new", {2}),  # a noun always had one of a few labels
        ("a/NOUN/3/nsubj b/NOUN/3/nsubj c/VERB/0/root", {0, 1}),
        ("a/NOUN/2/obj b/VERB/0/root", {0}),
        ("a/CCONJ/2/nsubj b/VERB/0/root", {0}),
    ],
)
def test_constraints_are_what_always_holds(text, words):
    known = [tree("a/NOUN/2/nsubj b/VERB/0/root c/NOUN/2/obj")] * 200
    table = WordTable(GuidedWords([replace(tree(text), lemmas=None)]))
    found = CorpusConstraints.learn(known).violations(table)
    assert {word for word, layers, _ in found if "lemmas" not in layers} == words
    assert not CorpusConstraints.learn(known[:20]).violations(table)


def test_a_close_decision_gives_way_to_a_constraint(step):
    eager = replace(step, weights=np.append(np.zeros(len(step.weights) - 1), 2.0))
    proposed = [proposing(relabelled(NEW[99], 2, "nsubj"), OLD[99], 3.0)]
    assert eager.apply(proposed)[0].sentence.labels[2] == "nsubj"
    constrained = replace(eager, constraints=CorpusConstraints.learn([*OLD, *NEW]))
    assert constrained.apply(proposed)[0].sentence == NEW[99]


def test_a_later_round_changes_only_what_was_corrected():
    earlier = [Draft(NEW[n], OLD[n], {}) for n in range(10)]
    last = EarlierRound.of(earlier, earlier[4:], [relabelled(each, 2, "iobj") for each in NEW[4:10]])
    wanted = [(2, "iobj", 1.0), (0, "vocative", 1.0), (0, "vocative", 5.0)]
    drafts = [proposing(relabelled(NEW[n], *each[:2]), OLD[n], each[2]) for n, each in enumerate(wanted, 1)]
    assert [each.sentence for each in last.steadied(drafts)] == [
        drafts[0].sentence,
        NEW[2],
        NEW[3],
    ]


def test_no_label_is_invented_for_a_construction_that_the_revisions_lack():
    probes = [
        tree(
            "twins/NOUN/2/nsubj eat/VERB/0/root figs/NOUN/2/obj and/CCONJ/6/cc or/CCONJ/6/cc nuts/NOUN/3/conj"
        ),
        tree("each/DET/4/det and/CCONJ/3/cc every/DET/1/conj goat/NOUN/5/nsubj ate/VERB/0/root"),
    ]
    result = annoadapt.migrate([*OLD[:80], *probes], revised=NEW[:60])
    assert result.corpus.sentences == [*NEW[:80], *probes]


def test_a_feature_that_a_rule_explains_is_not_spread_by_the_form():
    def with_idiom(number, feature):
        first = ["instead", "ahead", "out"][number % 3]
        found = tree(f"go/VERB/0/root {first}/ADV/4/case of/ADP/2/fixed {NOUNS[number % 8]}/NOUN/1/obl")
        return replace(found, feats=["_", feature, "_", "Number=Sing"])

    def with_adverb(adverb, number):
        found = tree(f"go{number}/VERB/0/root {adverb}/ADV/1/advmod to/ADP/4/case bed/NOUN/1/obl")
        return replace(found, feats=["Mood=Imp", *"___"])

    plain, probe = [with_adverb("now", n) for n in range(60)], with_adverb("instead", 99)
    old, new = ([*plain, *(with_idiom(n, each) for n in range(24)), probe] for each in ("_", "ExtPos=ADP"))
    result = annoadapt.migrate(old, revised=new[:72])
    assert result._migration.pipeline.rules.explained == {"ExtPos=ADP": 12}
    assert [each.feats for each in result.corpus] == [each.feats for each in new]
    rules, (draft,) = result._migration.pipeline.rules, result._migration.pipeline.tokens.apply([probe])
    spread = draft._replace(sentence=replace(probe, feats=["Mood=Imp", "ExtPos=ADP|Typo=Yes", *"__"]))
    (found,) = rules.finish([spread])
    assert found.sentence.feats[1] == "Typo=Yes"
    assert found.suggestions == [(1, "feats", "ExtPos=ADP|Typo=Yes", 1 / 14)]


def test_a_learned_rule_gives_a_tag_no_feature_that_it_never_has():
    rule = 'rule r { pattern { X [form="yes"] } without { X [Polarity] } commands { X.Polarity = Pos } }'
    rules = ConversionRules(learned=RuleFile.parse(rule + " strat main { Onf(r) }"))
    known = replace(tree("yes/INTJ/2/discourse men/NOUN/0/root"), feats=["Polarity=Pos", "Number=Plur"])
    old = replace(tree("yes/INTJ/2/discourse yes/NOUN/0/root"), feats=["_", "Number=Plur"])
    drafts = [Draft(old, old, {})]
    assert rules.finish(drafts)[0].sentence.feats == ["Polarity=Pos", "Number=Plur|Polarity=Pos"]
    assert rules.finish(drafts, CorpusConstraints.learn([known] * 200))[0].sentence.feats == known.feats


def test_the_command_says_what_it_fixed_broke_and_held_back(tmp_path):
    old, revised, new, review = (
        str(tmp_path / f"{name}.conllu") for name in ("old", "revised", "new", "review")
    )
    annoadapt.Corpus(OLD[:50]).write(old, "conllu")
    annoadapt.Corpus([*NEW[:39], OLD[39]]).write(revised, "conllu")

    def run(*more):
        done = CliRunner().invoke(app, ["migrate", old, "--revised", revised, "-o", new, *more])
        assert done.exit_code == 0, done.output
        return done.stdout

    found = json.loads(run("--json"))
    assert (found["fixed"]["labels"], found["fixed"]["any"], found["fixed"]["upos"]) == (39, 39, 0)
    assert (found["broken_words"]["labels"], found["broken_words"]["any"]) == (1, 1)
    assert "doubtful changes to 10 words are held back" in run("--min-confidence", "1", "--review", review)
    assert annoadapt.read_corpus(new)[40:] == OLD[40:50]
    assert "# review_suggestions = 6 labels obl:unmarked" in (tmp_path / "review.conllu").read_text()


@pytest.mark.parametrize("confidence", [-0.1, 70, float("nan"), "high"])
def test_a_confidence_is_a_probability(confidence):
    with pytest.raises(UsageError, match="from 0 to 1"):
        annoadapt.migrate(OLD[:3], revised=NEW[:2], min_confidence=confidence)


@pytest.mark.parametrize("known", [21, 50])
def test_revised_sentences_without_an_old_version_teach_beside_any_number_of_others(known, caplog):
    unmatched = [tree(f"{noun}/NOUN/2/nsubj left/VERB/0/root noon/NOUN/2/obl:unmarked") for noun in NOUNS * 2]
    result = annoadapt.migrate(OLD[:60], revised=[*NEW[:known], *unmatched])
    assert result._migration.guessed and result.matched == known
    assert len(result._migration.estimate.held_out) == known
    assert "left" in result._migration.pipeline.steps["trees"].lexicon.lemmas
    assert result.corpus.sentences == NEW[:60]
