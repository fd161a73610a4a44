"""What a pipeline learns from a treebank, alone and beside a source."""

import random
from dataclasses import replace

import pytest

import annoadapt
from annoadapt.errors import UsageError
from annoadapt.tasks.pipeline.gold import running_text


def trained(corpus, **options):
    return annoadapt.train("pipeline", corpus, dev=corpus[:3], jobs=1, **options)


def drawn(*slots, count=80):
    draw = random.Random(1)
    return [" ".join(draw.choice(slot.split()) for slot in slots) for _ in range(count)]


def test_words_that_hold_spaces(treebank):
    model = trained(treebank(drawn("ba_la mi to", "ko_ni la su", "ra|. ni|.")))
    text = "ba\n la ko ni ra. to la ni.\n\nba\n\nla"
    first, second, *apart = model.process(text)
    assert (first.words, second.words) == (["ba la", "ko ni", "ra", "."], ["to", "la", "ni", "."])
    assert (first.offsets[0], first.misc[0]) == ((0, 6), r"SpacesInToken=ba\n\sla")
    assert [each.words for each in apart] == [["ba"], ["la"]]


def test_a_script_without_spaces(treebank):
    lines = [line.replace(" ", "|") for line in drawn("我们 他 老师", "来到 喜欢", "北京 上海 家", "。")]
    found = trained(treebank(lines)).process("老师喜欢上海。他来到家。")
    assert [each.words for each in found] == [["老师", "喜欢", "上海", "。"], ["他", "来到", "家", "。"]]


def test_multiword_tokens_by_context_and_by_ending(treebank):
    stems = [a + b + "ar" for a in ("can", "mir", "tom", "lev", "pas") for b in "tdnsm"]
    verbs = " ".join(f"{stem}lo={stem}+lo {stem}" for stem in stems)
    lines = [
        *drawn("va", "des=de+les du=de+le", "mar|."),
        *drawn("ve", "des", "sol|."),
        *drawn("y", verbs, "ya|."),
    ]
    random.Random(1).shuffle(lines)
    text = "va des mar. ve des sol. y bucarlo ya. va Du mar."
    found = trained(treebank(lines)).process(text)
    assert [each.words[1:-2] for each in found] == [["de", "les"], ["des"], ["bucar", "lo"], ["De", "le"]]
    assert found[0].offsets[1:3] == [(3, 6), (3, 6)]
    assert [text[start:end] for start, end in found[2].offsets[1:3]] == ["bucar", "lo"]


def test_tokens_that_meet_inside_a_run_of_letters(treebank):
    (found,) = trained(treebank(drawn("we they", "do|n't ca|n't do", "go|. see|."))).process("we don't go.")
    assert (found.words, found.multiwords) == (["we", "do", "n't", "go", "."], {})


def test_an_abbreviation_ends_no_sentence(treebank):
    found = trained(treebank(drawn("Ask See", "Dr. old", "Lee|. Kim|."))).process("Ask Dr. Lee. See Dr. Kim.")
    assert [each.words for each in found] == [["Ask", "Dr.", "Lee", "."], ["See", "Dr.", "Kim", "."]]


def test_a_treebank_without_text_gets_a_notice_and_guessed_spacing(key, caplog):
    bare = annoadapt.Corpus(replace(each, origin=None) for each in key[:40])
    found = trained(bare).process("Sofia is famous. Omar is famous.")
    assert [each.words[2:] for each in found] == [["famous", "."]] * 2
    assert "their spacing is guessed" in caplog.text
    words = ["a", '"', "b", '"', "(", "l'", "c", ")", ",", "d", "."]
    assert running_text([annoadapt.Sentence(words)]) == 'a "b" (l\'c), d. '


def test_a_work_folder_tells_spacings_apart(treebank, tmp_path):
    for line, words in ("a|-|b c|.", 5), ("a - b c|.", 5):
        assert (
            len(trained(treebank([line] * 4), work_dir=tmp_path / "work").process("a - b c.")[0].words)
            == words
        )
    assert len(list((tmp_path / "work").iterdir())) == 2


def test_threads_do_not_change_the_model(key):
    one, two = (annoadapt.train("pipeline", key[:20], epochs=2, jobs=jobs) for jobs in (1, 2))
    assert one._as_bytes() == two._as_bytes()


def test_the_other_tag_column_is_refused(key):
    with pytest.raises(UsageError, match="both tag columns"):
        annoadapt.train("pipeline", key, tag_column="xpos")


def test_a_stage_learns_from_the_source_only_where_that_helps_on_dev(key):
    """The source's lemmas are all wrong, and it has many more trees."""
    source = [replace(each, lemmas=[word + "x" for word in each.words]) for each in key[30:]]
    result = annoadapt.adapt("pipeline", source=source, target=key[:5], dev=key[5:30], method="merge", jobs=1)
    adapted = result.model._annotator.adapted
    assert "trees" in adapted and "lemmas" not in adapted
    assert result.model.process("Sofia is famous.")[0].lemmas[2] == "famous"
    assert result.history.chosen.score > result.history.baseline.score
