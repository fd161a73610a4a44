import logging
import re
from dataclasses import replace
from pathlib import Path

import pytest

import annoadapt
from annoadapt.adaptation.corpora import TargetCorpus
from annoadapt.adaptation.history import Trial
from annoadapt.adaptation.models import Cascade, Transfer
from annoadapt.adaptation.search import Adaptation, Outcome
from annoadapt.adaptation.trainer import Trainer
from annoadapt.choices import METHODS
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks import TASK_NAMES, get_task
from annoadapt.tasks.protocol import Settings, without
from annoadapt.tasks.seg.task import SegTask

GUIDABLE = [name for name in TASK_NAMES if get_task(name).guidable]
FILES = {"dep": "dep-{}.conllu", "const": "const-{}.mrg", "morph": "morph-{}.conllu", "ner": "ner-{}.tsv"}


@pytest.fixture(scope="module")
def pair(examples):
    def read(task, sizes=(150, 25, 30)):
        sides = ("source", "target", "dev")
        names = ("old", "revised", "dev") if task == "ner" else sides
        paths = (examples / FILES.get(task, "{}.txt").format(name) for name in names)
        return {
            side: annoadapt.read_corpus(path)[:n] for side, path, n in zip(sides, paths, sizes, strict=True)
        }

    return read


def saved(model, folder):
    model.save(folder / "saved.model")
    return (folder / "saved.model").read_bytes()


@pytest.mark.parametrize("task", GUIDABLE)
def test_every_method_runs_on_every_task(task, pair, tmp_path):
    data = pair(task, (20, 12, 6))
    for method in METHODS:
        rounds = {"iterate": 2, "auto": 1, "transform": 1}.get(method)  # which asks for the transfer model
        result = annoadapt.adapt(
            task, **data, method=method, rounds=rounds, epochs=2, work_dir=tmp_path / "work"
        )
        history = result.history
        assert history.chosen in history.trials
        assert history.chosen.method == method or history.chosen.score >= history.baseline.score
        saved(result.model, tmp_path)
        hidden = ("tags", "other_tags") if "tags" in get_task(task).spec.reads else ()
        predicted = annoadapt.load(tmp_path / "saved.model").annotate(without(data["dev"], hidden))
        assert get_task(task).measure(data["dev"], predicted) == pytest.approx(history.chosen.score)
        assert (result.converter is None) == (method in ("merge", "self-train"))
        if result.converter is not None:
            assert result.converter.convert(data["source"]) == result.converted
            assert [each.characters for each in result.converted] == [
                each.characters for each in data["source"]
            ]


@pytest.mark.parametrize("task", GUIDABLE)
def test_the_seed_decides_the_model_and_jobs_do_not(task, pair, tmp_path):
    data = pair(task, (140, 12, 6) if task == "seg" else (20, 12, 6))

    def run(**options):
        return annoadapt.adapt(task, **data, method="transform", rounds=1, epochs=1, **options).model

    one = run(jobs=1)
    assert saved(one, tmp_path) == saved(run(jobs=3), tmp_path)
    assert saved(one, tmp_path)[-4000:] != saved(run(seed=2), tmp_path)[-4000:]


def test_adaptation_beats_both_controls(pair):
    scores = {
        method: annoadapt.adapt("seg", **pair("seg", (800, 80, 120)), method=method, epochs=6).history
        for method in ("transform", "merge", "self-train")
    }
    rivals = (scores["merge"].chosen, scores["self-train"].chosen, scores["transform"].baseline)
    assert scores["transform"].chosen.score > 1 + max(rival.score for rival in rivals)


def test_auto_keeps_the_target_model_when_the_source_does_harm(pair, monkeypatch):
    """The conversion is made to fail, and a cascade to cut everywhere."""

    def shatter(_, sentences, *rest, **named):
        return [annoadapt.Sentence(list(each.characters)) for each in sentences]

    monkeypatch.setattr(Transfer, "convert", shatter)
    monkeypatch.setattr(Cascade, "annotate", shatter)
    result = annoadapt.adapt("seg", **pair("seg"), epochs=3)
    baseline, *others = result.history.trials
    assert result.history.chosen == baseline
    assert all(trial.score < baseline.score - 1 for trial in others)
    assert result.model.info["dev_score"] == pytest.approx(baseline.score, abs=1e-3)
    assert result.converter.info["method"] == "transform"


def test_iterate_stops_and_keeps_its_best_round(pair):
    history = annoadapt.adapt("seg", **pair("seg"), method="iterate", rounds=30, epochs=3).history
    rounds = history.trials[1:]
    assert [trial.round for trial in rounds] == list(range(1, history.chosen.round + 3))
    assert history.chosen.score == max(trial.score for trial in rounds)
    assert history.lambda_curve[0][0] == 0
    assert history.chosen.reverse_weight == max(history.lambda_curve, key=lambda point: point[1])[0]


def test_exact_reestimation_is_at_least_as_good_as_any_candidate(pair):
    data = pair("segpos")
    result = annoadapt.adapt("segpos", **data, method="transform", predict_self="reestimate", epochs=2)
    conversion, source = result.converter._conversion, data["source"][:20]

    def total(candidate, guide):
        return (
            conversion.forward.score([candidate], [guide])[0]
            + conversion.reverse.score([guide], [candidate])[0]
        )

    exact = replace(conversion, reverse_weight=0.5).convert(source)
    assert exact != replace(conversion, reverse_weight=0).convert(source)
    for best, guide, rivals in zip(
        exact, source, conversion.forward.candidates(source, source, 8), strict=True
    ):
        assert total(best, guide) >= max(total(rival.sentence, guide) for rival in rivals) - 0.01


def test_filtering_trains_on_fewer_sentences_but_converts_all(pair, caplog):
    caplog.set_level(logging.INFO, "annoadapt")
    options = {"method": "transform", "predict_self": "filter", "features": "paper", "epochs": 1}
    result = annoadapt.adapt("seg", **pair("seg"), **options)
    assert 0 < int(re.search(r"keeps (\d+) of 150", caplog.text)[1]) < 150 == len(result.converted)


@pytest.mark.parametrize("method", ["transform", "cascade"])
def test_each_source_is_converted_from_its_own_guideline(pair, method):
    data = pair("seg")
    pairs = [annoadapt.Sentence(re.findall("..?", each.characters)) for each in data["source"][:40]]
    result = annoadapt.adapt("seg", **{**data, "source": [data["source"], pairs]}, method=method, epochs=3)
    assert list(map(len, result.converted_corpora)) == [150, 40]
    assert result.converters[1].convert(pairs) == result.converted_corpora[1]


def test_parallel_sentences_are_matched_by_text_and_the_rest_predicted(pair, monkeypatch):
    data, seen, train = pair("seg"), [], SegTask.train
    monkeypatch.setattr(
        SegTask, "train", lambda task, data, *rest: seen.append(data) or train(task, data, *rest)
    )
    parallel = [annoadapt.Sentence(list(each.characters)) for each in data["target"][:10]]
    annoadapt.adapt("seg", **data, parallel=parallel[::-1], method="transform", epochs=1)
    guides = next(each for each in seen if each.guided).guides
    assert guides[:10] == parallel
    assert [each.characters for each in guides] == [each.characters for each in data["target"]]
    with pytest.raises(annoadapt.DataError, match="none of these sentences"):
        annoadapt.adapt("seg", **data, parallel=[["不", "在"]])


def test_further_rounds_are_run_only_while_guides_are_predicted(pair):
    data = pair("dep", (20, 12, 6))

    def rounds(parallel):
        history = annoadapt.adapt("dep", **data, parallel=parallel, rounds=2, epochs=1).history
        return max(trial.round for trial in history.trials)

    assert rounds(data["target"][:6]) == 2
    assert rounds(data["target"]) == 1


@pytest.mark.parametrize(("task", "behind", "taken"), [("dep", 0.2, 2), ("dep", 2, 1), ("seg", 0.2, 1)])
def test_a_later_converter_takes_a_near_tie_where_rounds_pay(task, behind, taken):
    first, second = (Outcome(Trial("iterate", 90 - behind * i, i + 1), None, [i + 1]) for i in range(2))
    target = TargetCorpus(Trainer(get_task(task), Settings(), Runtime()), [], [])
    run = Adaptation(target, [])
    run.outcomes += first, second
    assert run.converting(first).rounds == [taken]


def test_a_run_resumes_and_notices_changes(pair, tmp_path, monkeypatch):
    data, trained, train = pair("seg"), [], SegTask.train

    def run(fail_after=99, **changes):
        def counted(task, *arguments):
            if len(trained) == fail_after:
                raise KeyboardInterrupt
            trained.append(1)
            return train(task, *arguments)

        trained.clear()
        monkeypatch.setattr(SegTask, "train", counted)
        options = {"method": "transform", "epochs": 2, "jobs": 1, "work_dir": tmp_path / "work"}
        return saved(annoadapt.adapt("seg", **data | options | changes).model, tmp_path), len(trained)

    whole, stages = run(work_dir=None)
    with pytest.raises(KeyboardInterrupt):
        run(fail_after=3)
    assert run() == (whole, stages - 3)
    next((tmp_path / "work").iterdir()).write_bytes(b"cut short")
    assert run() == (whole, 1)
    assert run(seed=2)[1] == stages
    assert run(source=data["source"][1:])[1] == stages - 1


def test_dev_sentences_in_training_data_are_reported(pair, caplog):
    data = pair("seg")
    annoadapt.train("seg", data["target"], dev=data["target"][:5], epochs=1)
    assert "5 of 5 dev sentences also occur" in caplog.text


def test_no_task_is_named_in_the_adaptation_layer():
    for path in (Path(annoadapt.__file__).parent / "adaptation").glob("*.py"):
        assert not re.search(rf"""["'.]({"|".join(TASK_NAMES)}|segmentation)["'.]""", path.read_text("utf-8"))


def test_on_real_corpora(corpora):
    source = annoadapt.read_corpus(corpora / "ja-short" / "large.txt")[:1200]
    target = annoadapt.read_corpus(corpora / "ja-long" / "small.txt")[:150]
    dev = corpora / "ja-long" / "dev.txt"
    history = annoadapt.adapt(
        "seg", source=source, target=target, dev=dev, method="transform", epochs=5
    ).history
    assert history.chosen.score > history.baseline.score + 2
