import pickle
from pathlib import Path

import pytest

import annoadapt
from annoadapt import Sentence

WORDS = [["他", "来到", "北京"], ["我们", "喜欢", "北京"]]


def test_public_names_exist():
    assert all(getattr(annoadapt, name) is not None for name in annoadapt.__all__)
    assert not hasattr(annoadapt, "Segmenter")


def test_training_from_lists_of_words():
    model = annoadapt.train("seg", WORDS * 5)
    assert model.segment("我们来到北京") == ["我们", "来到", "北京"]
    assert model.tokenize(" 他来到") == [("他", 1, 2, None), ("来到", 2, 4, None)]
    assert model.info["corpora"][0]["words"] == 30


def test_a_lexicon_is_part_of_the_model(examples, tmp_path):
    target, dev = (
        annoadapt.read_corpus(examples / "target.txt")[:20],
        annoadapt.read_corpus(examples / "dev.txt"),
    )
    lexicon = {word for sentence in (*target, *dev) for word in sentence.words}
    annoadapt.train("seg", target, dev=dev, lexicon=lexicon).save(tmp_path / "m")
    score = annoadapt.evaluate("seg", dev, annoadapt.load(tmp_path / "m").annotate(dev))["f1"]
    assert score > annoadapt.train("seg", target, dev=dev).info["dev_score"] + 5


def test_pruning_makes_smaller_models(examples):
    sizes = [
        len(
            pickle.dumps(
                annoadapt.train("segpos", examples / "target.txt", epochs=3, options={"prune": prune})
            )
        )
        for prune in (0, 3)
    ]
    assert sizes[1] < sizes[0] / 2


@pytest.mark.parametrize(
    ("task", "corpus", "options", "message"),
    [
        ("seg", [], {}, "empty"),
        ("seg", [["这一句没有分词。"], ["这一句也没有。"]], {}, "not segmented"),
        ("segpos", WORDS, {}, "no tags"),
        ("seg", [Sentence(["a"], ["x", "y"])], {}, "one item for each"),
        ("words", WORDS, {}, "unknown task"),
        ("seg", WORDS, {"features": "poor"}, "rich, paper"),
        ("seg", WORDS, {"epochs": 0}, "at least 1"),
        ("seg", WORDS, {"options": {"beam": 3}}, "no option"),
        ("seg", WORDS, {"options": {"prune": "much"}}, "prune takes"),
        ("pos", WORDS, {"lexicon": ["他"]}, "no lexicon"),
    ],
)
def test_mistakes_are_named(task, corpus, options, message):
    with pytest.raises(annoadapt.AnnoadaptError, match=message):
        annoadapt.train(task, corpus, **options)


def test_a_model_of_another_task_is_refused(fixtures):
    folder = fixtures / "models" / "v1"
    with pytest.raises(annoadapt.ModelError, match=r"dep\.model: a dep model cannot segment"):
        annoadapt.load(folder / "dep.model").segment("他")
    with pytest.raises(annoadapt.ModelError, match="is a converter"):
        annoadapt.load(folder / "seg-converter.model")
    with pytest.raises(annoadapt.ModelError, match="not a converter"):
        annoadapt.load_converter(folder / "seg.model")


def test_the_bundled_model_does_everything():
    model = annoadapt.load()
    assert model.segment("他来到北京") == ["他", "来到", "北京"]
    assert (
        [token.tag for token in model.tokenize("他来到北京")]
        == model.tag(WORDS[0])
        == ["PRON", "VERB", "PROPN"]
    )
    assert model.parse("他来到北京").heads == model.parse(WORDS[0]).heads == [2, 0, 2]


def test_bundled_files_stay_small():
    sizes = [path.stat().st_size for path in (Path(annoadapt.__file__).parent / "bundled").glob("*.model")]
    assert len(sizes) == 4 and sum(sizes) < 20_000_000


def test_the_tag_column_holds_for_plain_lists_of_sentences(tmp_path):
    rows = "1\t他\t_\tPRON\tPN\t_\t2\tnsubj\t_\t_\n2\t来\t_\tVERB\tVV\t_\t0\troot\t_\t_\n\n"
    (tmp_path / "in.conllu").write_text(rows * 12, "utf-8")
    sentences = list(annoadapt.read_corpus(tmp_path / "in.conllu"))
    tagger = annoadapt.train("pos", sentences, tag_column="xpos")
    assert tagger.tag(["他", "来"]) == ["PN", "VV"]
    tagger.annotate(sentences).write(tmp_path / "out.conllu")
    assert (tmp_path / "out.conllu").read_text("utf-8") == rows * 12
    parser = annoadapt.train("dep", sentences, tag_column="xpos")
    assert parser.parse(["他", "来"]) == parser.parse(sentences[0]) == sentences[0]
