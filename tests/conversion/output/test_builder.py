import io
from dataclasses import replace

import pytest

from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.preparing import repair_tree
from annoadapt.conversion.tokens.step import token_edits
from annoadapt.corpus.editing import edited
from annoadapt.corpus.writing import write_sentences

BUILDER = OutputBuilder("conllu", True, True)
ELLIPSIS = """
    # sent_id = {}
    # text = Al tea
    1 Al _ PROPN _ _ 0 root 1.1:nsubj
    1.1 likes _ VERB _ _ _ _ 0:root
    2 tea _ NOUN _ _ 1 orphan 1.1:obj
"""


def lines(*sentences):
    stream = io.BytesIO()
    write_sentences(sentences, stream, "conllu")
    return stream.getvalue().decode().replace("\t", " ").strip().splitlines()


@pytest.fixture
def finish(conllu):
    def finish(old, new, builder=BUILDER):
        return lines(builder.finish(token_edits(conllu(old)[0], conllu(new)[0]).draft, 7))

    return finish


def test_a_new_multiword_token_takes_the_spacing_and_keeps_the_text(finish):
    old = "# note\n# text = du, oui\n1 du _ _ _ _ _ _ _ A=1|SpaceAfter=No\n2 , _ _ _ _ _ _ _ B=2\n3 oui"
    assert finish(old, "1-2 du\n1 de\n2 le\n3 ,\n4 oui") == [
        "# note",
        "# sent_id = auto-7",
        "# text = du, oui",
        "1-2 du _ _ _ _ _ _ _ SpaceAfter=No",
        "1 de _ _ _ _ _ _ _ A=1",
        "2 le _ _ _ _ _ _ _ _",
        "3 , _ _ _ _ _ _ _ B=2",
        "4 oui _ _ _ _ _ _ _ _",
    ]


def test_the_text_follows_changed_forms_and_cuts_add_no_space(finish):
    found = finish("# text = in_case can't\n1 in_case\n2 can't", "1 in\n2 case\n3 ca\n4 n't")
    assert found[1] == "# text = in case can't"
    assert [line.split()[-1] for line in found[2:]] == ["_", "_", "SpaceAfter=No", "_"]


def test_joined_words_pool_their_misc(finish):
    old = "# text = ab c\n1 a _ _ _ _ 2 x _ K=1|L=1|SpaceAfter=No\n2 b _ _ _ _ 0 root _ K=2\n3 c _ _ _ _ 2 y"
    assert finish(old, "1 ab\n2 c")[1:] == [
        "# text = ab c",
        "1 ab _ _ _ _ 0 root _ K=2|L=1",
        "2 c _ _ _ _ 1 y _ _",
    ]


def test_an_id_of_the_old_style_is_kept_and_a_text_that_the_words_lack_is_not_lost(finish):
    assert finish("# sent_id a-1\n# text = Hi :-)\n1 Hi", "1 Hi")[:3] == [
        "# sent_id = a-1",
        "# text = Hi",
        "# text_before_migration = Hi :-)",
    ]


def test_spacing_is_learned_where_the_old_corpus_has_none(conllu, finish):
    revised = conllu(
        "\n\n".join(f"# text = so {word}.\n1 so\n2 {word}\n3 ." for word in ("far", "good", "what"))
    )
    builder = OutputBuilder.restore(OutputBuilder.learn("conllu", conllu("1 a\n2 ."), revised, 1).state())
    assert finish(*["1 not\n2 now\n3 ."] * 2, builder)[0] == "# text = not now."


def test_a_graph_stays_with_its_tree_and_every_sentence_has_one(conllu):
    old = conllu("\n".join(map(ELLIPSIS.format, "abc"))).sentences
    same, changed = (token_edits(each, each).draft for each in old[:2])
    changed = changed._replace(sentence=replace(changed.sentence, heads=[2, 0], labels=["conj", "root"]))
    revised = conllu("# sent_id = b\n# text = Al tea\n1 Al _ PROPN _ _ 2 nmod\n2 tea _ NOUN _ _ 0 root")[0]
    new = BUILDER.assemble(old, {0: same, 1: changed}, {2: revised}, {})
    assert lines(*new)[:5] == lines(old[0])
    assert new[1].deps == new[2].deps == old[0].deps
    assert new[1].empty_nodes == new[2].empty_nodes == old[0].empty_nodes
    assert new[1].sent_id == "b-old"


def test_a_revised_sentence_without_a_graph_gets_the_old_one_moved(conllu):
    old = conllu("1 a _ _ _ _ 2 x 2:x|3:y\n2 b _ _ _ _ 0 root 0:root\n3 c _ _ _ _ 2 z 2:z").sentences * 2
    revised = conllu("1 a _ _ _ _ 2 x\n2 b _ _ _ _ 0 root\n3 c _ _ _ _ 1 w")[0]
    new = BUILDER.assemble(old, {1: token_edits(old[1], old[1]).draft}, {0: revised}, {})
    assert new[0].deps == ["2:x|3:y", "0:root", "1:w"]


def test_further_edges_follow_a_renamed_label_only_in_a_converter_of_an_earlier_release(conllu):
    old = conllu(
        "1 go _ _ _ _ 0 root 0:root\n2 in _ _ _ _ 1 nmod 1:nmod:in\n3 out _ _ _ _ 2 conj 1:nmod|2:conj"
    )[0]
    draft = token_edits(old, old).draft._replace(sentence=replace(old, labels=["root", "obl", "conj"]))
    state = BUILDER.state()
    assert OutputBuilder.restore(state).finish(draft, 1).deps == ["0:root", "1:obl:in", "1:nmod|2:conj"]
    del state.fields["renames_edges"], state.fields["composes"]
    assert OutputBuilder.restore(state).finish(draft, 1).deps == ["0:root", "1:obl:in", "1:obl|2:conj"]


def test_deps_and_misc_that_a_step_sets_reach_the_file(conllu):
    old = conllu("# text = ab c\n1 ab _ _ _ _ 2 x 2:x K=1\n2 c _ _ _ _ 0 root 0:root")[0]
    draft = token_edits(old, conllu("1 a\n2 b\n3 c")[0]).draft
    assert (draft.guide.deps, draft.guide.misc) == (
        ["3:x", "1:dep", "0:root"],
        ["K=1|SpaceAfter=No", "_", "_"],
    )
    deps, misc = ["3:x", "1:dep|3:x", "0:root"], ["SpaceAfter=No", "L=2", "_"]
    new = BUILDER.finish(draft._replace(sentence=edited(draft.sentence, deps=deps, misc=misc)), 1)
    assert [line.split()[8:] for line in lines(new)[2:]] == list(map(list, zip(deps, misc, strict=True)))


@pytest.mark.parametrize(
    ("heads", "mended", "fault"),
    [("2 1 0", [3, 1, 0], "cycle"), ("2 3 1", [0, 3, 1], "cycle"), ("_ 0 9", [2, 0, 2], "word 1")],
)
def test_a_broken_tree_is_mended_to_have_one_root(conllu, heads, mended, fault):
    sentence, found = repair_tree(
        conllu("\n".join(f"{n} w _ _ _ _ {h} x" for n, h in enumerate(heads.split(), 1)))[0]
    )
    assert sentence.heads == mended
    assert fault in found
