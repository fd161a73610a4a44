import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.errors import ModelError, UsageError
from annoadapt.tasks import TASK_NAMES, get_task

FILES = {"dep": "dep-{}.conllu", "const": "const-{}.mrg", "morph": "morph-{}.conllu"}
ENTITIES = {"source": "ner-old.tsv", "target": "ner-revised.tsv", "dev": "ner-dev.tsv"}


@pytest.fixture(scope="module")
def read(examples):
    def sentences(task, side, count):
        name = ENTITIES[side] if task == "ner" else FILES.get(task, "{}.txt").format(side)
        return annoadapt.read_corpus(examples / name)[:count]

    return sentences


@pytest.fixture(scope="module")
def source(read):
    return annoadapt.train("seg", read("seg", "source", 400), epochs=4)


@pytest.fixture(scope="module")
def sample(read):
    return {"target": read("seg", "target", 12), "dev": read("seg", "dev", 60), "epochs": 4}


@pytest.mark.parametrize("task", [name for name in TASK_NAMES if get_task(name).guidable])
def test_the_cascade_is_one_file_for_every_task(task, read, tmp_path):
    annoadapt.train(task, read(task, "source", 20), epochs=1).save(tmp_path / "source.model")
    target, dev = read(task, "target", 12), read(task, "dev", 6)
    result = annoadapt.adapt(
        task, source_model=tmp_path / "source.model", target=target, dev=dev, method="cascade", epochs=2
    )
    result.model.save(tmp_path / "my.model")
    (tmp_path / "source.model").unlink()
    model = annoadapt.load(tmp_path / "my.model")
    given = [each.words for each in dev] if "tags" in get_task(task).spec.reads else dev  # it tags them
    assert get_task(task).measure(dev, model.annotate(given)) == pytest.approx(result.history.chosen.score)
    assert model.info["source_model"] == {"name": "source.model", "task": task}
    assert result.converter is result.converted is None


def test_auto_tries_each_method_and_beats_the_sample_alone(source, sample, read, tmp_path):
    text = [[each.characters] for each in read("seg", "source", 100)]
    result = annoadapt.adapt("seg", source_model=source, unlabelled=text, **sample)
    history = result.history
    assert [trial.method for trial in history.trials] == ["target-only", "transform", "continue", "cascade"]
    assert all(trial.score > history.baseline.score for trial in history.trials[1:])
    pytest.importorskip("matplotlib")
    pytest.importorskip("jinja2")
    result.write_report(tmp_path / "report.html")
    assert "continue" in (tmp_path / "report.html").read_text("utf-8")


def test_continuing_starts_from_the_same_weights(source, read):
    """Sentences that the model is sure of change little, so it must still cut all others as it did."""
    text = read("seg", "dev", 60)
    known = [Sentence(["。"])] * 5
    model = annoadapt.adapt("seg", source_model=source, target=known, method="continue", epochs=1).model
    assert annoadapt.evaluate("seg", source.annotate(text), model.annotate(text))["f1"] > 99.5
    assert model._annotator.state().kind == "word-splitter"


def test_a_cascade_can_be_the_source_of_another(source, sample, tmp_path):
    for _ in range(2):
        source = annoadapt.adapt("seg", source_model=source, method="cascade", **sample).model
    source.save(tmp_path / "twice.model")
    model, dev = annoadapt.load(tmp_path / "twice.model").with_options(rules=False), sample["dev"]
    assert [model.segment(each.characters) for each in dev] == [each.words for each in source.annotate(dev)]


def test_a_work_folder_tells_source_models_apart(source, sample, read, tmp_path):
    def continued(model, **more):
        return annoadapt.adapt(
            "seg", source_model=model, method="continue", **sample, **more
        ).model._as_bytes()

    other = annoadapt.train("seg", read("seg", "source", 20), epochs=1)
    continued(source, work_dir=tmp_path)
    assert continued(other, work_dir=tmp_path) == continued(other)


@pytest.mark.parametrize(
    ("task", "arguments", "error", "message"),
    [
        ("seg", {"source_model": None}, UsageError, "either a source corpus"),
        ("seg", {"source": [["a"]]}, UsageError, "either a source corpus"),
        (
            "seg",
            {"source_model": None, "source": [["a"]], "method": "continue"},
            UsageError,
            "--source-model",
        ),
        ("seg", {"source_model": 3}, UsageError, "a Model, a path"),
        ("seg", {"method": "transform"}, UsageError, "add --unlabelled"),
        ("seg", {"method": "merge"}, UsageError, "needs a source corpus"),
        ("seg", {"parallel": [["a"]]}, UsageError, "parallel corpus"),
        ("seg", {"method": "continue", "features": "paper"}, UsageError, "cannot be trained further"),
        ("dep", {}, ModelError, "give a dep model"),
        ("segpos", {}, ModelError, "give a segpos model"),
    ],
)
def test_what_cannot_work_is_refused(source, sample, task, arguments, error, message):
    with pytest.raises(error, match=message):
        annoadapt.adapt(task, **{"source_model": source, **sample, **arguments})
