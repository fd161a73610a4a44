"""Evaluation for users of the library. Each corpus is a path or sentences in memory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Set
from numbers import Integral
from typing import TYPE_CHECKING, Any

from annoadapt.api.inputs import CorpusLike, PathLike, as_corpus, as_sentence
from annoadapt.corpus.entities import well_formed
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError, UsageError
from annoadapt.evaluation.scores.brackets import read_parameters
from annoadapt.tasks import get_spec, tasks_that

if TYPE_CHECKING:
    from annoadapt.evaluation.comparison import Comparison
    from annoadapt.evaluation.diff.result import GuidelineDiff

MAX_SAMPLES = 10**7
_SCORING = {
    "vocabulary": "training words (--train) apply",
    "punctuation": "leaving punctuation out (--no-punct) applies",
    "evalb": "an EVALB parameter file (--evalb) applies",
}


def evaluate(
    task: str,
    gold: CorpusLike,
    predicted: CorpusLike,
    *,
    train: CorpusLike | Set[str] | None = None,
    punctuation: bool = True,
    evalb: PathLike | None = None,
) -> dict[str, float]:
    """Score an output against gold, in percent. The two may differ in words and sentence ends, not in text.

    The main keys are `precision`, `recall` and `f1` (seg, segpos, const, ner), `accuracy` (pos), `uas` and
    `las` (dep). `train`, the training corpus or its words, adds `oov_rate`, `oov_recall` and `iv_recall`.
    `punctuation=False` leaves punctuation out of dep. `evalb` names an EVALB parameter file for const.

    Examples
    --------
    >>> evaluate("seg", [["他", "来到", "北京"]], [["他", "来", "到", "北京"]])["precision"]
    50.0
    """
    options = _scoring_options(task, train, punctuation, evalb)
    return get_spec(task).evaluate(
        _scored(task, gold, "gold"), _scored(task, predicted, "predicted"), **options
    )


def compare(
    task: str,
    gold: CorpusLike,
    baseline: CorpusLike,
    system: CorpusLike,
    *,
    metric: str | None = None,
    samples: int = 10_000,
    seed: int = 1,
    min_share: float = 1.0,
    min_change: float | None = None,
    train: CorpusLike | Set[str] | None = None,
    punctuation: bool = True,
    evalb: PathLike | None = None,
) -> Comparison:
    """Test whether two outputs differ by more than chance, and show where they do.

    `metric` is a key of `evaluate`: by default `f1`, `accuracy` or `uas`. The randomisation test and the
    bootstrap each draw `samples` times. The breakdown lists the categories that hold `min_share` percent of
    gold and whose recall moves by `min_change` points (0.1; for dep, 0.5). The rest is as in `evaluate`.

    Examples
    --------
    >>> gold = [["他", "来到", "北京"]] * 20
    >>> compare("seg", gold, [["他来到", "北京"]] * 20, gold).p_value < 0.05
    True
    """
    from annoadapt.evaluation.comparison import compare_outputs

    if not (isinstance(samples, Integral) and 1 <= samples <= MAX_SAMPLES):
        raise UsageError(f"samples must be a whole number from 1 to {MAX_SAMPLES:,}, not {samples!r}")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise UsageError(f"the seed must be a whole number from 0 up, not {seed!r}")
    for name, value in (("share", min_share), ("change", min_change or 0)):
        if not 0 <= value <= 100:
            raise UsageError(f"the least {name} is a percentage, from 0 to 100, not {value!r}")
    options = _scoring_options(task, train, punctuation, evalb)
    reference = _scored(task, gold, "gold")
    outputs = _scored(task, baseline, "baseline"), _scored(task, system, "system")
    spec = get_spec(task)
    spec.require_annotation(reference, *outputs)
    scorer = spec.scorer(reference, **options)
    return compare_outputs(
        scorer,
        reference,
        outputs,
        metric=metric or scorer.metric,
        samples=samples,
        seed=seed,
        min_share=min_share,
        min_change=scorer.min_change if min_change is None else min_change,
    )


def guideline_diff(task: str, before: CorpusLike, after: CorpusLike) -> GuidelineDiff:
    """The systematic differences between two annotations of the same text, with counts and examples.

    Print the result for a short form; `changes` and `tag_mapping` hold the whole.

    Examples
    --------
    >>> guideline_diff("seg", [["副", "总统", "来"]], [["副总统", "来"]]).changes[0].kind
    'joined'
    """
    return get_spec(task).diff(_sentences(before, "before"), _sentences(after, "after"))


def check_scoring(task: str, **given: bool) -> None:
    """Refuse the options, named as in `TaskSpec.scoring`, that the task's scorer does not take."""
    accepted = get_spec(task).scoring
    refused = next((name for name in given if given[name] and name not in accepted), None)
    if refused is not None:
        takers = tasks_that(lambda spec: refused in spec.scoring)
        by_file = refused == "punctuation" and "evalb" in accepted
        remedy = "; name its tags in an EVALB parameter file (--evalb)" if by_file else ""
        raise UsageError(f"{_SCORING[refused]} to {takers}, not to {task}{remedy}")


def _scoring_options(
    task: str, train: CorpusLike | Set[str] | None, punctuation: bool, evalb: PathLike | None
) -> dict[str, Any]:
    check_scoring(task, vocabulary=train is not None, punctuation=not punctuation, evalb=evalb is not None)
    if train is not None and not isinstance(train, Set):
        train = {word for sentence in _sentences(train, "train") for word in sentence.words}
    parameters = None if evalb is None else read_parameters(evalb)
    options = {"vocabulary": train, "punctuation": punctuation, "evalb": parameters}
    return {name: options[name] for name in get_spec(task).scoring}


def _scored(task: str, corpus: CorpusLike, name: str) -> list[Sentence]:
    sentences = _sentences(corpus, name)
    return well_formed(sentences) if "entities" in get_spec(task).writes else sentences


def _sentences(corpus: CorpusLike, name: str) -> list[Sentence]:
    if isinstance(corpus, str | os.PathLike):
        return as_corpus(corpus).sentences
    if not isinstance(corpus, Iterable):
        raise UsageError(f"{name} must be a path or a list of sentences, not {type(corpus).__name__}")
    # As a blank line is no sentence, neither is what a segmenter makes of one.
    sentences = [as_sentence(each) for each in corpus if getattr(each, "words", each) not in ([], ())]
    if not sentences:
        raise DataError(f"there is no sentence in {name}; pass a path or a list of sentences")
    return sentences
