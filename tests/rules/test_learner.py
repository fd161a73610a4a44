import random
from dataclasses import replace

import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.api.migration_converter import as_old_corpus
from annoadapt.rules.learning.learner import learn_precise_rules, learn_rules
from annoadapt.rules.learning.table import RuleExample
from annoadapt.rules.rewriting import RuleFile, in_order


def as_file(learned):
    """Through the text, as a user would get them."""
    return RuleFile.parse(RuleFile(in_order([each.commented() for each in learned])).text)


def sentence(rng, word="dog"):
    words = [rng.choice(["a", "the"]), rng.choice([word, "cat", "cow", "hen"]), rng.choice(["ran", "sat"])]
    return Sentence(words, ["DET", "NOUN", "VERB"], [2, 3, 0], ["det", "nsubj", "root"], feats=["_"] * 3)


def test_a_tag_is_preferred_to_words_and_an_accident_is_left_out():
    rng = random.Random(1)
    old = [sentence(rng) for _ in range(40)]
    new = [replace(each, feats=["_", "Number=Sing", "_"]) for each in old]
    new[0] = replace(new[0], tags=["DET", "NOUN", "AUX"])
    (learned,) = learn_precise_rules(list(map(RuleExample, old, new)))
    assert (learned.rule.name, learned.changed, learned.right) == ("Number_Sing_if_NOUN", 40, 40)
    assert learned.commented().comment.startswith("40 words; right in 40 of 40 revised (100%)\n")
    assert learn_precise_rules(list(map(RuleExample, old, new)), ["tags"]) == []


@pytest.mark.parametrize("word", ['"', "\\", 'a\\"b', "100%", "%", "#END", "rule", "1.0", "} x", "é\u2028"])
def test_any_form_stays_text(word):
    rng = random.Random(2)
    old = [sentence(rng, word) for _ in range(60)]
    new = [
        replace(
            each, tags=["DET", "SYM" if each.words[1] == word else "NOUN", "VERB"], lemmas=["x", word, "y"]
        )
        for each in old
    ]
    rules = as_file(learn_rules(list(map(RuleExample, old, new))))
    found = [rules.rewrite(each)[0] for each in old]
    assert [(each.tags, each.lemmas) for each in found] == [(each.tags, each.lemmas) for each in new]


def test_trees_are_learned_and_hold_for_other_sentences(examples):
    old = as_old_corpus(examples / "migrate-old.conllu")
    key = annoadapt.read_corpus(examples / "migrate-key.conllu")
    rules = as_file(learn_rules(list(map(RuleExample, old[:100], key[:100]))))
    assert any(name.startswith("demote_head_to_case") for name in rules.rules)
    unseen = [
        (rules.rewrite(a)[0], b) for a, b in zip(old[100:], key[100:], strict=True) if a.words == b.words
    ]
    right = [(a.heads, a.labels, a.feats, a.tags) == (b.heads, b.labels, b.feats, b.tags) for a, b in unseen]
    assert len(right) > 30 and sum(right) > 0.85 * len(right)
