import doctest
import pickle
from dataclasses import replace
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import annoadapt
from annoadapt.corpus import editing, layouts
from annoadapt.corpus.editing import build_sentence, edited, with_words
from annoadapt.corpus.formats.conll import conllu as conllu_format
from annoadapt.corpus.graph import parse_deps
from annoadapt.corpus.sentence import EmptyNode, Multiword, Sentence
from annoadapt.corpus.validation import find_problem

TEXT = r"""# sent_id = a-1
# text = Jo can't ski, Al sled
1 Jo _ PROPN NNP _ 4 nsubj 4:nsubj Gloss=J
2-3 can't _ _ _ _ _ _ _ _
2 ca _ AUX MD _ 4 aux 4:aux _
3 n't _ PART RB _ 4 advmod 4:advmod _
4 ski _ VERB VB _ 0 root 0:root SpaceAfter=No
5 , _ PUNCT , _ 6 punct 6:punct SpacesAfter=\n
6 Al _ PROPN NNP _ 4 conj 6.1:nsubj _
6.1 can _ AUX MD _ _ _ 4:conj CopyOf=2
7 sled _ VERB VB _ 6 orphan 6.1:xcomp _
"""


@pytest.fixture(scope="module")
def old(read, conll):
    return read(conll(TEXT))[0]


def test_a_sentence_holds_all_of_conllu(old):
    for each in old, pickle.loads(pickle.dumps(old)), replace(old, tags=None):
        assert (each.sent_id, each.text, len(each.comments)) == ("a-1", "Jo can't ski, Al sled", 2)
        assert each.multiwords == {1: Multiword(3, "can't")}
        assert each.spaces == [" ", "", " ", "", "\n", " ", " "]
        assert (each.misc[0], each.deps[5]) == ("Gloss=J", "6.1:nsubj")
        assert each.empty_nodes == [EmptyNode("6.1", "can", "_", "AUX", "MD", deps="4:conj", misc="CopyOf=2")]


def test_what_a_sentence_lacks_or_has_for_other_words_is_empty(old):
    for each in Sentence(["a"]), Sentence(["a"], origin=old.origin):
        assert each.spaces is each.misc is each.deps is None
        assert not each.multiwords and not each.empty_nodes


def test_reading_decodes_nothing_and_decoding_changes_nothing(read, conll, written):
    corpus = read(conll(TEXT))
    assert corpus[0].origin.parsed is None
    assert corpus[0].misc is corpus[0].misc
    assert written(corpus) == written([edited(corpus[0])]) == conll(TEXT)
    assert corpus.files == [corpus.path]


def test_edits_reach_the_file_and_leave_the_old_sentence_alone(old, written, conll):
    new = edited(old, misc=["_", *old.misc[1:]], sent_id="b", spaces=[" ", "", " ", " ", "\n", " ", " "])
    wanted = TEXT.replace("Gloss=J", "_").replace("a-1", "b").replace("SpaceAfter=No", "_")
    assert written([new]) == conll(wanted.replace("ski,", "ski ,"))
    assert written([old]) == conll(TEXT)


def test_swapped_tags_go_back_to_their_columns(read, conll, written):
    (sentence,) = read(conll(TEXT), tag_column="xpos")
    assert written([edited(sentence, tags=["X", *sentence.tags[1:]])]) == conll(TEXT.replace("NNP", "X", 1))


def test_only_the_mirroring_edge_moves(old, written, conll):
    heads = [4, 4, 4, 0, 4, 4, 4]
    wanted = conll(TEXT.replace("6 punct 6:punct", "4 punct 4:punct").replace("6 orphan", "4 orphan"))
    assert written([edited(old, heads=heads)]) == written([edited(replace(old, heads=heads))]) == wanted


@pytest.mark.parametrize(
    ("label", "edge", "new_label", "new_edge"),
    [
        ("nmod", "nmod:in", "obl", "obl:in"),
        ("obl", "obl:in", "obj", "obj"),
        ("obl", "obl:by", "obl:agent", "obl:agent"),
        ("obl:tmod", "obl:tmod", "obl:unmarked", "obl:unmarked"),
        ("nmod:arg", "nmod:arg:gen", "obl:arg", "obl:arg:gen"),
        ("conj", "conj:and", "advcl", "advcl"),
    ],
)
def test_a_suffix_stays_where_it_fits(label, edge, new_label, new_edge):
    old = edited(Sentence(["a", "b"], heads=[0, 1], labels=["root", label]), deps=["0:root", f"1:{edge}"])
    assert edited(old, labels=["root", new_label]).deps[1] == f"1:{new_edge}"


def test_a_join_renumbers_the_graph_and_keeps_the_text(old):
    new = with_words(old, ["Jo", "can't", "ski", ",", "Al", "sled"], [(0,), (1, 2), (3,), (4,), (5,), (6,)])
    assert new.deps == ["3:nsubj", "3:aux", "0:root", "5:punct", "5.1:nsubj", "5.1:xcomp"]
    assert [(node.id, node.deps) for node in new.empty_nodes] == [("5.1", "3:conj")]
    assert (new.text, new.multiwords, new.spaces) == (old.text, {}, [" ", " ", "", "\n", " ", " "])


@settings(max_examples=60)
@given(st.sets(st.integers(1, 16)), st.permutations(range(1, 18)))
def test_any_new_words_and_tree_give_a_connected_graph(old, cuts, order):
    owners = [index for index, word in enumerate(old.words) for _ in word]
    spans = list(zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True))
    sources = [tuple(sorted(set(owners[start:end]))) for start, end in spans]
    recut = with_words(old, [old.characters[start:end] for start, end in spans], sources)
    chain = [word for word in order if word <= len(spans)]
    above = dict(zip(chain, [0, *chain], strict=False))
    for new in recut, edited(recut, heads=[above[word] for word in sorted(above)]):
        assert find_problem(new) is None and len(new.empty_nodes) == 1
        cells = {str(n): cell for n, cell in enumerate(new.deps, 1)} | {e.id: e.deps for e in new.empty_nodes}
        heads = {node: {edge.head for edge in parse_deps(cell)} for node, cell in cells.items()}
        reached = {"0"}
        for _ in heads:
            reached |= {node for node, own in heads.items() if own & reached}
        assert reached == {"0", *heads}
        assert all(node not in own and own <= reached for node, own in heads.items())


def test_a_built_sentence_reads_back(read, written):
    built = build_sentence(["de", "le", "x", "!"], ["", "\t", "", "\n"], multiwords={0: Multiword(2, "du")})
    (back,) = read(written([built]))
    assert (back.text, back.spaces, back.multiwords) == ("du\tx!", built.spaces, built.multiwords)


def test_a_migration_parses_each_sentence_once(tmp_path, conll):
    def corpus(name, count, text):
        blocks = (text.replace("a-1", f"a-{n}").replace("Jo", f"Jo{n}") for n in range(count))
        (tmp_path / name).write_bytes("".join(map(conll, blocks)).encode())
        return tmp_path / name

    paths = corpus("old", 12, TEXT), corpus("revised", 5, TEXT.replace("advmod", "neg"))
    table, grid = mock.Mock(wraps=layouts.parse_table), mock.Mock(wraps=conllu_format.plain_grid)
    with (
        mock.patch.object(layouts, "parse_table", table),
        mock.patch.multiple(conllu_format, parse_table=table, plain_grid=grid),
    ):
        result = annoadapt.migrate(paths[0], revised=paths[1], jobs=1)
        result.corpus.write(tmp_path / "new")
        result.write_review(tmp_path / "review")
    assert result.corpus[11].labels[2] == "neg"
    assert table.call_count + grid.call_count == 12 + 5


def test_examples():
    failed, attempted = doctest.testmod(editing)
    assert attempted and not failed
