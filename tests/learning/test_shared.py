import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt.corpus.sentence import Sentence
from annoadapt.features.templates import TemplateSyntax, listed
from annoadapt.learning.batching import cut, fold_spans, jackknife, without, word_batches
from annoadapt.learning.runtime import Memo, Runtime

DIALECT = TemplateSyntax({"h.tag", "form"}, max_terms=2, max_offset=1, contexts={"side", "path"})


def test_templates_are_taken_apart():
    first, second = DIALECT.parse(listed("\n  h.tag@-1   form | side, side path;\n form\n"))
    assert [term[2:] for term in first.terms] == [("h", "tag", -1), ("", "form", 0)]
    assert (first.variants, second.variants) == ([["side"], ["side", "path"]], [[]])


@pytest.mark.parametrize(
    "text", ["tag", "form@2", "form@", "form form form", "form | up", "* form", "h..tag"]
)
def test_unknown_templates_are_refused(text):
    with pytest.raises(ValueError, match="unknown feature template"):
        DIALECT.parse(["form", text])


def test_threads_share_one_result():
    memo = Memo()
    results = Runtime(4).map(lambda _: memo.get("key", lambda: [time.sleep(0.02)]), range(4))
    assert all(each is results[0] for each in results)


def test_a_full_memo_forgets_the_least_recently_used():
    memo, done = Memo(2), []
    for key in "abacab":
        memo.get(key, lambda key=key: done.append(key))
    assert done == list("abcb")


def test_batches_keep_sentences_with_their_guides():
    sentences = [Sentence([str(at)] * 3000) for at in range(7)]
    runs = [sentences[:3], sentences[3:6], sentences[6:]]
    assert list(word_batches(sentences, sentences)) == [(run, run) for run in runs]
    assert fold_spans(7, 3) == [slice(0, 2), slice(2, 4), slice(4, 7)]


@given(st.lists(st.integers(0, 2), max_size=40), st.integers(2, 9))
def test_pieces_cover_the_sentence_and_end_at_the_strongest_marks(marks, size):
    spans = list(cut(0, len(marks), size, marks.__getitem__))
    assert [at for start, end in spans for at in range(start, end)] == list(range(len(marks)))
    assert all(0 < end - start <= size for start, end in spans)
    for start, end in spans[:-1]:
        assert marks[end - 1] == max(marks[start + size - size // 2 : start + size])
        assert marks[end - 1] not in marks[end : start + size]


@pytest.mark.parametrize("jobs", [1, 3])
def test_jackknifing_labels_each_item_without_its_fold(jobs):
    items = [1, 2, 4, 8, 16]
    sums = jackknife(5, 2, lambda held, _: [sum(without(items, held))] * len(items[held]), Runtime(jobs))
    assert sums == [28, 28, 3, 3, 3]
