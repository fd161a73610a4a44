import random
from dataclasses import replace

import pytest

from annoadapt.conversion.columns import ColumnStep
from annoadapt.conversion.step import Draft
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import ModelError
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.model_file import dump_model, parse_model
from annoadapt.tasks.protocol import Settings

LAYERS = ("tags", "other_tags", "feats", "lemmas")


def sentence(text):
    """From words like `form/TAG/XTAG/FEATS/lemma`. Layers may be left off at the end."""
    words, *columns = (list(column) for column in zip(*(w.split("/") for w in text.split()), strict=True))
    return Sentence(words=words, **dict(zip(LAYERS, columns, strict=False)))


def draft(text):
    return Draft(sentence(text), sentence(text), {})


def learn(*pairs, layers=LAYERS):
    drafts = [draft(old) if isinstance(old, str) else old for old, _ in pairs]
    return ColumnStep.fit(drafts, [sentence(new) for _, new in pairs], layers, Settings(), Runtime())


def convert(step, given):
    found = step.apply([draft(given) if isinstance(given, str) else given])[0].sentence
    columns = [column for layer in LAYERS if (column := getattr(found, layer))]
    return " ".join(map("/".join, zip(found.words, *columns, strict=True)))


def nonsense(rng, count):
    return ["".join(rng.choices("bdfgklmaeiou", k=6)) for _ in range(count)]


def test_a_renamed_tag_is_renamed_and_an_unseen_one_copied():
    step = learn(("and/CONJ cats/NOUN purr/VERB", "and/CCONJ cats/NOUN purr/VERB"))
    assert convert(step, "or/CONJ wow/INTJ dogs/NOUN") == "or/CCONJ wow/INTJ dogs/NOUN"


def test_a_missing_tag_does_not_take_the_one_that_was_renamed():
    step = learn(("and/CONJ cats/NOUN purr/VERB", "and/CCONJ cats/NOUN purr/VERB"))
    assert convert(step, "in/_ dogs/NOUN") == "in/_ dogs/NOUN"
    assert convert(step, "in dogs") == "in/_ dogs/_"


def test_where_the_whole_set_is_replaced_an_unseen_tag_gets_a_new_one():
    step = learn(("a/d cat/n purrs/v", "a/DET cat/NOUN purrs/VERB"))
    assert convert(step, "cat/nn") == "cat/NOUN"


def test_three_examples_among_many_teach_a_change_of_one_lemma():
    others = [f"{word}/VERB/v/_/{word}" for word in nonsense(random.Random(1), 300)]
    shown = [(f"{form}/VERB/v/_/be", f"{form}/AUX/v/_/be") for form in ("is", "was", "am")]
    step = learn(*zip(others, others, strict=True), *shown)
    assert convert(step, "were/VERB/v/_/be ran/VERB/v/_/run") == "were/AUX/v/_/be ran/VERB/v/_/run"


def test_features_come_from_places_in_a_tag_and_combine_anew():
    cases, numbers = {"n": "Nom", "a": "Acc", "g": "Gen"}, {"s": "Sing", "p": "Plur", "d": "Dual"}
    words = iter(nonsense(random.Random(1), 100))
    pairs = []
    for c, n in [(c, n) for c in cases for n in numbers if c + n != "gp"] * 4:
        start = f"{next(words)}/N/n{c}{n}"
        pairs.append((f"{start}/_", f"{start}/Case={cases[c]}|Number={numbers[n]}"))
    assert convert(learn(*pairs), "x/N/ngp/_") == "x/N/ngp/Case=Gen|Number=Plur"


def test_unseen_features_and_values_are_copied_and_all_are_sorted():
    step = learn(
        (
            "a/N/n/Case=Nom|Person=None b/N/n/Case=Acc|Person=3 c/V/v/Neg=Yes",
            "a/N/n/Case=Nom b/N/n/Case=Acc|Person=3 c/V/v/Polarity=Yes",
        )
    )
    old = "x/N/n/Person=None|NumType=Ord|Number[psor]=Plur|Case=Abl|Number=Sing y/V/v/Neg=No|Person=1"
    new = "x/N/n/Case=Abl|Number=Sing|Number[psor]=Plur|NumType=Ord y/V/v/Person=1|Polarity=No"
    assert convert(step, old) == new


def test_a_feature_that_always_goes_goes_with_any_value():
    step = learn(("a/N/n/Case=Nom|id=1 b/N/n/Case=Nom|id=2", "a/N/n/Case=Nom b/N/n/Case=Nom"))
    assert convert(step, "c/N/n/Case=Nom|id=3") == "c/N/n/Case=Nom"


def test_a_sentence_left_without_features_shows_that_they_go():
    drafts = [draft("a/N/n/Case=Nom b/X/x/_"), draft("oh/I/i/Shared=No")]
    revised = [drafts[0].sentence, sentence("oh/I/i")]
    step = ColumnStep.fit(drafts, revised, ["feats"], Settings(), Runtime())
    assert convert(step, "ah/I/i/Shared=No") == "ah/I/i/_"


@pytest.mark.parametrize(
    ("old", "new"),
    [("{}1", "{}"), ("{}", "{}re"), ("un+{}", "un{}"), ("{}j{}", "{}i{}"), ("Q{}", "q{}")],
)
def test_an_edit_of_lemmas_reaches_unseen_ones(old, new):
    def both(stem):
        return tuple(f"w/V/v/_/{each.format(stem[:-2], stem[-2:])}" for each in (old, new))

    step = learn(*map(both, ["abcde", "fghkl", "mnop", "qrstuv", "wxyzz"]))
    assert convert(step, both("helmet")[0]) == both("helmet")[1]


def test_an_edit_of_positional_tags_reaches_unseen_ones():
    kept = [(f"w/N/{tag}", f"w/N/{tag}") for tag in ("n-s-", "n-p-", "v1s-", "v2s-")]
    step = learn(*kept, *((f"w/N/{tag}_", f"w/N/{tag}-") for tag in ("a-s", "a-p", "v3s")))
    assert convert(step, "w/N/v3p_ w/N/v2p-") == "w/N/v3p- w/N/v2p-"


def test_there_is_no_cap_on_tags():
    old, new = (
        " ".join(f"w/{mark}{number * step}" for number in range(2100)) for mark, step in [("a", 1), ("b", 7)]
    )
    assert convert(learn((old, new), layers=["tags"]), old) == new


def test_a_joined_word_is_made_from_its_parts():
    def joined(first, tag, last):
        old = sentence(f"{first}s/{tag}/x/_/{first} {last}ed/N/x/_/{last}")
        guide = sentence(f"{first}s{last}ed/N/x/_/{last}")
        return Draft(guide, guide, {}, old, [(0, 1)]), f"{first}s{last}ed/{tag}/x/_/{first}{last}"

    words = iter(nonsense(random.Random(1), 40))
    step = learn(*(joined(next(words), tag, next(words)) for tag in ["N", "NAME"] * 6))
    for tag in ("N", "NAME"):
        given, expected = joined("hill", tag, "town")
        assert convert(step, given) == expected


def test_one_off_corrections_are_not_imitated():
    rng = random.Random(1)
    tags = {word: rng.choice("NVA") for word in nonsense(rng, 600)}
    texts = [" ".join(f"{w}/{tags[w]}/x/_/{w}" for w in rng.choices(list(tags), k=10)) for _ in range(250)]
    drafts = list(map(draft, texts))
    revised = [
        replace(
            old,
            tags=[rng.choice("NVA") if rng.random() < 0.08 else tag for tag in old.tags],
            lemmas=[lemma[::-1] if rng.random() < 0.03 else lemma for lemma in old.lemmas],
        )
        for old, *_ in drafts[:150]
    ]
    step = ColumnStep.fit(drafts[:150], revised, LAYERS, Settings(), Runtime())
    for before, after in zip(drafts[150:], step.apply(drafts[150:]), strict=True):
        assert (after.sentence.tags, after.sentence.lemmas) == (before.sentence.tags, before.sentence.lemmas)


def test_only_the_named_layers_change_and_each_has_margins():
    step = learn(("a/n/x/A=1/a1", "a/N/y/B=2/a"), layers=["tags", "lemmas"])
    assert convert(step, "a/n/x/A=1/a1") == "a/N/x/A=1/a"
    judged = step.apply([draft("a/n/x/A=1/a1 b/q/x/_/b")], judge=True)[0]
    assert set(judged.margins) == {"tags", "lemmas"}
    assert judged.margins["tags"][0] > judged.margins["tags"][1] > 0


def test_layers_that_the_old_corpus_lacks_are_predicted():
    pairs = [(f"{word}s", f"{word}s/N/n/Number=Plur/{word}") for word in ("cat", "dog", "hen")]
    pairs += [(word, f"{word}/N/n/Number=Sing/{word}") for word in ("pig", "ant", "elk")]
    assert convert(learn(*pairs), "yaks yak") == "yaks/N/n/Number=Plur/yak yak/N/n/Number=Sing/yak"


def test_survives_a_file_and_refuses_a_damaged_one():
    step = learn(("a/n/x/A=1/a1 b/n/x/A=2/b1 c/v/z/_/c1", "a/N/y/B=2/a b/P/y/A=2/b c/V/z/C=1/c"))
    state = parse_model(dump_model(step.state(), {}))[0]
    given = [draft("d/n/x/A=1/d1 b/v/x/A=2/b1")]
    ours, theirs = (each.apply(given, judge=True)[0] for each in (step, ColumnStep.restore(state)))
    assert convert(step, given[0]) == convert(ColumnStep.restore(state), given[0])
    assert ours.margins == theirs.margins
    state.parts["decision0"].fields["templates"] = ["nothing"]
    with pytest.raises(ModelError, match="unknown feature template"):
        ColumnStep.restore(state)
