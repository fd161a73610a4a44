import pytest

from annoadapt import DataError, Sentence, read_corpus
from annoadapt.review.marks import notice_reviews
from annoadapt.review.revisions import collect_revisions

TEXTS = [
    "the quick brown fox jumps over the lazy dog",
    "yes .",
    "a colour of the harbour faded in the evening light",
    "yes .",
    "nobody expects a parcel on Sundays",
]


@pytest.fixture
def corpus(conllu):
    def make(texts, ids=None):
        def block(text, name):
            rows = [f"{n} {word}" for n, word in enumerate(text.split(), 1)]
            return "\n".join([f"# sent_id = {name}"] * (name is not None) + rows)

        return conllu("\n\n".join(map(block, texts, ids or [None] * len(texts)))).sentences

    return make


def places(old, *files, parallel=()):
    return [each.position for each in collect_revisions(old, files, parallel)]


def test_text_finds_a_sentence_whose_tokens_or_spelling_changed(corpus):
    revised = [
        "The quickbrown fox jumps over the la zy dog .",
        "a color of the harbor faded in the evening light",
    ]
    assert places(corpus(TEXTS), corpus(revised)) == [0, 2]


def test_a_multiword_token_is_found_by_its_form(corpus, conllu):
    assert places(corpus(["non", "du pain"]), conllu("1-2 du\n1 de\n2 le\n3 pain").sentences) == [1]


def test_an_id_tells_equal_sentences_apart(corpus):
    assert places(corpus(TEXTS, "abcde"), corpus(["yes ."], "d")) == [3]
    assert places(corpus(TEXTS), corpus(["yes ."], ["auto-4"])) == [3]


def test_equal_sentences_without_ids_are_taken_in_order(corpus):
    assert places(corpus(TEXTS), corpus(TEXTS[2:4])) == [2, 3]
    assert places(corpus(TEXTS), corpus(["yes ."] * 2)) == [1, 3]


def test_an_id_that_names_another_sentence_is_not_believed(corpus):
    revised = corpus([TEXTS[4], TEXTS[0], "something else was said here altogether"], "123")
    assert places(corpus(TEXTS, "12345"), revised) == [4, 0, None]


def test_half_of_a_sentence_does_not_replace_it(corpus, caplog):
    revised = corpus(["the quick brown fox jumps", TEXTS[4]], "ae")
    assert places(corpus(TEXTS, "abcde"), revised) == [None, 4]
    assert "not matched, for example" in caplog.text
    assert "the quick brown fox jumps" in caplog.text


def test_other_sentences_in_the_same_frame_replace_nothing(corpus):
    revised = [TEXTS[0].replace("dog", "cat"), TEXTS[4], "something else was said here altogether"]
    assert places(corpus(TEXTS), corpus(revised)) == [None, 4, None]


def test_the_later_file_wins(corpus):
    first, second = corpus(TEXTS[:3]), corpus([TEXTS[2].upper()])
    revisions = collect_revisions(corpus(TEXTS), [first, second], ())
    assert [each.sentence for each in revisions] == [*first[:2], *second]


def test_a_sentence_of_the_parallel_corpus_does_not_replace_its_namesake(corpus):
    revised = parallel = corpus(["yes .", "and so on"], "xy")
    assert places(corpus(TEXTS, "abcde"), revised, parallel=parallel) == [None, None]


def test_a_parallel_corpus_of_other_sentences_is_refused(corpus):
    with pytest.raises(DataError, match="none of these sentences"):
        collect_revisions(corpus(TEXTS), [corpus(TEXTS)], [Sentence(["unrelated"])])


@pytest.mark.parametrize("checked", [False, True])
def test_a_review_lowers_the_estimate_only_if_some_of_it_is_checked(tmp_path, caplog, checked):
    marks = "# highlight tokens = 1\n" * (not checked) + "# review_digest = 0123abcd\n"
    (tmp_path / "review.conllu").write_text(marks + "1\tHi\t_\tINTJ\t_\t_\t0\troot\t_\t_\n\n")
    notice_reviews([[Sentence(["Bye"])], read_corpus(tmp_path / "review.conllu")])
    assert ("harder than the rest" in caplog.text) == checked
