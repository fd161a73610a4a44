"""`adapt` converts a source as `migrate` does, and judges a model by its own tags."""

import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.corpus.layers import digest
from annoadapt.errors import UsageError


@pytest.fixture(scope="module")
def given(examples):
    old = annoadapt.read_corpus(examples / "migrate-old.conllu", skip_invalid=True)
    key = annoadapt.read_corpus(examples / "migrate-key.conllu")
    return {"source": old[-40:], "target": key[:12], "dev": key[25:50]}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return {"work_dir": tmp_path_factory.mktemp("work"), "jobs": 1}


@pytest.fixture(scope="module")
def migrated(given, work):
    return annoadapt.migrate(given["source"], revised=given["target"], **work).corpus


def test_the_converted_source_is_what_migrate_gives_though_dev_is_set_aside(given, migrated, work, caplog):
    result = annoadapt.adapt("dep", **given | {"dev": None}, **work)
    assert digest(result.converted) == digest(migrated) == digest(result.converter.convert(given["source"]))
    assert "Number=Sing" in {feats for each in result.converted for feats in each.feats}
    assert "matched" not in caplog.text and "old version" not in caplog.text


def test_the_verdict_is_with_predicted_tags_but_the_papers_with_gold_ones(given):
    dev, small = given["dev"], given | {"source": given["source"][:10], "target": given["target"][:4]}
    result = annoadapt.adapt("dep", **small, method="self-train", jobs=1)
    bare, tagged = (
        annoadapt.evaluate("dep", dev, result.model.annotate(each))["uas"]
        for each in ([Sentence(each.words) for each in dev], dev)
    )
    assert (result.history.chosen.score, result.history.chosen.gold_tag_score) == (bare, tagged)
    assert bare != tagged and result.model.info["dev_score"] == round(bare, 4)
    paper = annoadapt.adapt("dep", **small, method="transform", features="paper", jobs=1)
    assert paper.history.chosen.score == annoadapt.evaluate("dep", dev, paper.model.annotate(dev))["uas"]
    assert paper.history.chosen.gold_tag_score is None
    assert paper.converted[0].feats == given["source"][0].feats


def test_a_pipeline_is_adapted_in_every_layer(given, migrated, work, tmp_path):
    result = annoadapt.adapt("pipeline", **given, **work)
    assert digest(result.converted) == digest(migrated)
    assert result.history.chosen.score > result.history.baseline.score
    assert "Number=Sing" in result.model.process("the tourist is famous.")[0].feats
    pytest.importorskip("matplotlib")
    result.write_report(tmp_path / "report.html")
    assert "LAS from text" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("options", [{"method": "cascade"}, {"rounds": 2}, {"predict_self": "filter"}])
def test_a_pipeline_has_no_transfer_model(given, options):
    with pytest.raises(UsageError, match="no transfer model"):
        annoadapt.adapt("pipeline", **given, **options)


@pytest.mark.parametrize(
    ("task", "converted", "kept"), [("pos", "tags", "feats"), ("morph", "feats", "labels")]
)
def test_other_tasks_convert_the_layers_that_they_use(examples, given, task, converted, kept):
    source, key = given["source"][-20:], annoadapt.read_corpus(examples / "migrate-key.conllu")[-20:]
    result = annoadapt.adapt(task, **given | {"source": source}, jobs=1)

    def right(corpus, gold, layer):
        return sum(getattr(a, layer) == getattr(b, layer) for a, b in zip(corpus, gold, strict=True))

    assert right(result.converted, key, converted) > right(source, key, converted)
    assert right(result.converted, source, kept) == right(result.converted, source, "words") > 10
    ((_, before, after),) = result._changes()
    assert annoadapt.guideline_diff(task, before, after).changes
    assert (result.converter.task, result.converter.info["method"]) == (task, "transform")
