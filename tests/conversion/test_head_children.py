from dataclasses import replace

import pytest

import annoadapt
from annoadapt.conversion.head_children import HeadChildStep
from annoadapt.conversion.preparing import unpacked
from annoadapt.conversion.step import Draft
from annoadapt.corpus.reading import read_corpus
from annoadapt.errors import ModelError, UsageError
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.protocol import Settings


@pytest.fixture(scope="module")
def old(examples):
    return read_corpus(examples / "brackets-old.mrg")


@pytest.fixture(scope="module")
def key(examples):
    return read_corpus(examples / "brackets-key.conllu")


@pytest.fixture
def trees(tmp_path):
    def read(text):
        (tmp_path / "trees.mrg").write_text(text, "utf-8")
        return read_corpus(tmp_path / "trees.mrg", format="brackets")

    return read


def las(key, found):
    return annoadapt.evaluate("dep", key, found)["las"]


def test_what_the_manuals_commands_write(follow, key):
    folder, _ = follow("brackets")
    text = (folder / "new.conllu").read_text("utf-8")
    assert text.count("# sent_id = ") == text.count("# text = ") == len(key)
    assert las(key[30:], read_corpus(folder / "new.conllu")[30:]) > 97
    assert las(key[30:], annoadapt.load(folder / "my.model").annotate(key[30:])) > 90


@pytest.mark.parametrize("first", [True, False])
def test_head_children_follow_the_revised_trees_not_a_rule(trees, first):
    (tree,) = trees("(ROOT (S (X (A a) (B b)) (Y (C c) (D d))))")
    heads = [0, 1, 1, 3] if first else [2, 4, 4, 0]
    drafts = [Draft(tree, tree, {})] * 3
    step = HeadChildStep.fit(drafts, [replace(tree, heads=heads)] * 3, (), Settings(), Runtime())
    guide = HeadChildStep.restore(step.state()).apply(drafts)[0].guide
    assert guide.heads == heads and len(set(guide.labels)) == 4
    with pytest.raises(ModelError):
        HeadChildStep.restore(HeadChildStep(step.model._replace(templates=("c.colour",))).state())


def test_functions_and_traces_become_labels(trees):
    (tree,) = trees(
        "( (NP-TMP=2 (NN day) (SBAR (WHNP-1 (WDT that)) (S (NP-SBJ (-NONE- *T*-1)) "
        "(VP (-LRB- -LRB-) (VBD came) (SBAR (-NONE- 0) (S (-NONE- *?*))))))) )"
    )
    found = unpacked(tree)
    assert found.words == ["day", "that", "(", "came"]
    assert [each.label for each in found.brackets] == [
        "NP-TMP",
        "SBAR",
        "WHNP-*T*NP-SBJ",
        "S-0NP-SBJ",
        "VP-0SBAR-0SBAR",
    ]
    edited = replace(tree, brackets=tree.brackets[1:])
    assert unpacked(edited) == edited


def test_a_historical_tree_has_lemmas_in_its_leaves(trees):
    with_lemmas, plain = trees(
        "( (IP (N dog$-dog) (D $en-the) (ADJ well-off-well-off) (. ---)) (ID a.1))\n(ROOT (ADJ well-off))"
    )
    found = unpacked(with_lemmas)
    assert (found.words, found.lemmas) == (["dog", "en", "well-off", "-"], ["dog", "the", "well-off", "-"])
    assert unpacked(plain).words == ["well-off"]


def test_a_function_tag_decides_a_label_in_a_saved_converter(trees, tmp_path):
    def text(function, word):
        return f"(ROOT (S (VB go) (NP-{function} (NN {word}))))\n"

    labels = {"TMP": "obl", "OBJ": "obj"}
    cases = [(function, f"w{n}{m}") for n in range(6) for m, function in enumerate(labels, n % 2)]
    revised = [
        annoadapt.Sentence(["go", word], ["VERB", "NOUN"], [0, 1], ["root", labels[function]])
        for function, word in cases
    ]
    annoadapt.migrate(trees("".join(text(*each) for each in cases)), revised=revised).converter.save(
        tmp_path / "c"
    )
    found = annoadapt.load_converter(tmp_path / "c").convert(trees(text("OBJ", "x") + text("TMP", "x")))
    assert [each.labels[1] for each in found] == ["obj", "obl"]


def test_without_old_versions_a_parser_guesses_them(old, key):
    assert las(key[30:], annoadapt.migrate(old[30:], revised=key[:30], jobs=1).corpus) > 90


def test_adapt_gives_the_migrations_corpus_and_converter(old, key):
    result = annoadapt.adapt(
        "dep", source=old[30:70], target=key[:30], parallel=old[:30], method="transform", epochs=2
    )
    assert las(key[30:70], result.converted) > 95 and las(key[70:], result.converter.convert(old[70:])) > 95
    with pytest.raises(UsageError, match="brackets"):
        annoadapt.adapt("dep", source=old, target=key[:30], method="merge")
