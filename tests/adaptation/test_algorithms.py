"""Algorithm 4 and predict-self, line by line."""

from dataclasses import replace

import pytest

import annoadapt
from annoadapt.adaptation.algorithms import iterate, transform
from annoadapt.adaptation.corpora import CorpusPair, SourceCorpus, TargetCorpus, split_source
from annoadapt.adaptation.models import Transfer
from annoadapt.adaptation.trainer import Trainer
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks import get_task
from annoadapt.tasks.protocol import Settings

FILES = {"dep": "dep-{}.conllu", "const": "const-{}.mrg"}


@pytest.fixture
def corpora_for(examples):
    def read(task):
        sizes = {"source": 40, "target": 12, "dev": 12}
        name = FILES.get(task, "{}.txt")
        return {side: annoadapt.read_corpus(examples / name.format(side))[:n] for side, n in sizes.items()}

    return read


@pytest.fixture
def bridge_for(corpora_for):
    def make(task, features="rich", **options):
        source, target, dev = (corpus.sentences for corpus in corpora_for(task).values())
        trainer = Trainer(get_task(task), Settings(features, epochs=2, options=options), Runtime())
        return CorpusPair(SourceCorpus("source", source), TargetCorpus(trainer, target, dev))

    return make


@pytest.fixture
def trainings(monkeypatch):
    """The data and the result of each training, by its title."""
    seen, train = {}, Trainer.train

    def record(trainer, title, data):
        assert title not in seen
        seen[title] = data, train(trainer, title, data)
        return seen[title][1]

    monkeypatch.setattr(Trainer, "train", record)
    return seen


def prefers(weight):
    return lambda pair, transfer: float(transfer.reverse_weight == weight)


def test_algorithm_3_is_the_first_round_and_trains_no_more(bridge_for, trainings):
    first = next(iterate(bridge_for("seg")))
    assert set(trainings) == {"source model", "target-only model", "transfer model"}
    trainings.clear()
    assert transform(bridge_for("seg")).converted == first.converted


@pytest.mark.parametrize(("predict_self", "weight"), [("off", 0.0), ("reestimate", 0.5)])
def test_round_two_learns_from_round_ones_conversions(bridge_for, trainings, predict_self, weight):
    pair = bridge_for("seg", "paper")
    rounds, target = iterate(pair, predict_self, prefers(weight)), pair.target
    first, second, _ = next(rounds), next(rounds), next(rounds)
    assert first.transfer.reverse_weight == second.transfer.reverse_weight == weight
    reverse = trainings["reverse model"][1].annotator
    back, data = Transfer(reverse, first.transfer.forward, weight), trainings["transfer model, round 2"][0]
    assert data.guides == back.convert(target.sentences) != trainings["transfer model"][0].guides
    assert data.dev.guides == back.convert(target.dev)
    assert (data.dev.guides == Transfer(reverse).convert(target.dev)) == (weight == 0)
    assert trainings["reverse model"][0].guides == pair.annotate_source()
    assert trainings["reverse model, round 2"][0].guides == first.converted != pair.annotate_source()


@pytest.mark.parametrize("task", ["pos", "dep", "const"])
def test_reestimation_takes_the_candidate_with_the_best_sum(bridge_for, task):
    pair = bridge_for(task)
    transfer, source = next(iterate(pair, "reestimate", prefers(0))).transfer, pair.source.sentences
    forward, reverse = transfer.forward, transfer.reverse
    found = forward.candidates(source, source, forward.candidate_count, foreign=True)
    expected = [
        max(each, key=lambda c: 0.3 * c.score + 0.7 * reverse.score([guide], [c.sentence])[0]).sentence
        for guide, each in zip(source, found, strict=True)
    ]
    assert replace(transfer, reverse_weight=0.7).convert(source) == expected != transfer.convert(source)


def test_paper_features_choose_lambda_by_the_final_model(corpora_for, trainings):
    history = annoadapt.adapt(
        "seg", **corpora_for("seg"), features="paper", method="iterate", rounds=1, epochs=2
    ).history
    for weight, score in history.lambda_curve:
        data, stage = trainings[f"iterate, predict-self λ={weight:g}"]
        assert (len(data.sentences), stage.score) == (52, score)
    assert history.chosen.score == max(score for _, score in history.lambda_curve)


def test_by_default_lambda_is_chosen_on_true_source_annotation(bridge_for, trainings):
    pair = bridge_for("seg")
    first = next(iterate(pair, "reestimate"))
    for weight, score in first.lambda_curve:
        data, stage = trainings[f"sample model, λ={weight:g}"]
        assert data.sentences == replace(first.transfer, reverse_weight=weight).convert(pair.source.sentences)
        assert stage.score == score


def test_the_reranker_draws_its_lists_from_the_last_rounds_parser(corpora_for, trainings):
    options = {"features": "paper", "predict_self": "off", "options": {"kbest": 4, "folds": 2}}
    annoadapt.adapt("const", **corpora_for("const"), method="iterate", rounds=2, epochs=1, **options)
    models = {title: stage.annotator for title, (_, stage) in trainings.items()}
    assert models["transfer model"].parser.wide is models["target-only model"].wide
    assert models["transfer model, round 2"].parser.wide is models["iterate"].wide


@pytest.mark.parametrize("method", ["merge", "self-train", "transform"])
@pytest.mark.parametrize(
    ("options", "weight"), [({}, 3), ({"features": "paper"}, 1), ({"target_weight": 7.5}, 7.5)]
)
def test_methods_and_controls_weigh_the_target_alike(corpora_for, trainings, method, options, weight):
    """By default ×4, but no more than the ratio of the sizes."""
    chosen = annoadapt.adapt("seg", **corpora_for("seg"), method=method, epochs=1, **options).history.chosen
    assert [part.weight for part in trainings[chosen.description][0].parts] == [weight, 1]


@pytest.mark.parametrize(
    ("method", "weight"), [("auto", 0), ("auto", float("nan")), ("auto", "2"), ("cascade", 2)]
)
def test_a_useless_weight_is_refused(method, weight):
    with pytest.raises(annoadapt.UsageError, match="weight"):
        annoadapt.adapt("seg", source=[], target=[], method=method, target_weight=weight)


@pytest.mark.parametrize(("count", "trained"), [(1, 1), (4_000, 4_000), (20_000, 19_500)])
def test_only_a_large_source_gives_up_sentences_for_dev(count, trained):
    training, dev = split_source(count, 1)
    assert len(training) == trained
    assert dev and {*training, *dev} == set(range(count))
