"""Cross-validation of rules: where learned ones are more precise than the steps, and what rules score."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from annoadapt.conversion.crossvalidation import Estimate, HeldOut, scores
from annoadapt.conversion.pipeline import HEAD_CHILDREN, Pipeline
from annoadapt.conversion.training import Pair, PipelineTrainer
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.features.table import values_of
from annoadapt.rules.graphs import LABEL, differences, graph_of, layer_of, value_at, with_values
from annoadapt.rules.learning.learner import RULE_LAYERS, SPACING, learn_precise_rules
from annoadapt.rules.learning.table import RuleExample
from annoadapt.rules.rewriting import RuleFile, in_order
from annoadapt.rules.syntax import WHOLE_LABEL, SetFeature


class RuleChoiceConfig(NamedTuple):
    """When a migration tries rules of its own."""

    most_changed: float = 0.1  # the share of words that change; beyond it a few rules explain too little
    fewest_pairs: int = 50
    folds: int = 3
    least_precision: float = 0.9  # held out, however the steps do
    # Standard errors by which the steps must be more precise. In a tie rules win, since they can be read.
    tolerance: float = 1.64


CONFIG = RuleChoiceConfig()


def with_rules(pipeline: Pipeline, estimate: Estimate, trainer: PipelineTrainer) -> tuple[Pipeline, Estimate]:
    """The pipeline with the user's rules and any learned ones, and the estimate for them all together.

    The rules' values are laid over the held-out conversions, which are not decoded again around them.
    """
    rules, drafts = trainer.rules, [each.draft for each in estimate.held_out]
    by_sentence: Sequence[dict[str, Any]] = [{}] * len(drafts)
    if _is_amendment(pipeline, estimate) and not rules.alone and trainer.min_confidence is None:
        learned, by_sentence = _learned_rules(estimate, trainer)
        rules = replace(rules, **learned)
    if not rules:
        return pipeline, estimate
    drafts = [
        replace(rules, **own).finish([draft])[0]
        for draft, own in zip(rules.start(drafts), by_sentence, strict=True)
    ]
    revised = [each.revised for each in estimate.held_out]
    found = scores(revised, [draft.sentence for draft in drafts], estimate.plan)
    converted = {name: found[name] for name in estimate.converted}
    held_out = list(map(HeldOut, drafts, revised))
    return replace(pipeline, rules=rules), estimate._replace(converted=converted, held_out=held_out)


def _is_amendment(pipeline: Pipeline, estimate: Estimate) -> bool:
    pairs = estimate.pairs
    if HEAD_CHILDREN in pipeline.steps or len(estimate.held_out) < CONFIG.fewest_pairs:
        return False
    if any(pair.guessed for pair in pairs) or not set(estimate.plan.converted) & set(RULE_LAYERS):
        return False
    changed = sum(len({node for node, _ in _changes(pair.edits.draft.guide, pair.revised)}) for pair in pairs)
    return 0 < changed <= CONFIG.most_changed * sum(len(pair.revised.words) for pair in pairs)


def _changes(old: Sentence, new: Sentence) -> list[tuple[int, str]]:
    return [place for place in differences(graph_of(old), graph_of(new)) if place[1] not in SPACING]


def _learned_rules(
    estimate: Estimate, trainer: PipelineTrainer
) -> tuple[dict[str, Any], Sequence[dict[str, Any]]]:
    """Rules from all pairs for the layers in which they do better, and for each held-out sentence rules that
    never saw it. Each is given as fields of `ConversionRules`.
    """
    held_out = estimate.held_out
    folds = [{id(each.revised) for each in held_out[n :: CONFIG.folds]} for n in range(CONFIG.folds)]

    def learn(pairs: Iterable[Pair], layers: Collection[str]) -> RuleFile:
        trainer.runtime.check()
        examples = [RuleExample(pair.edits.draft.guide, pair.revised) for pair in pairs if not pair.lacks]
        return RuleFile(in_order([each.commented() for each in learn_precise_rules(examples, layers)]))

    converted = estimate.plan.converted
    trainings = [[pair for pair in estimate.pairs if id(pair.revised) not in fold] for fold in folds]
    files = [learn(pairs, converted) for pairs in trainings]
    layers = _more_precise(held_out, [files[n % CONFIG.folds] for n in range(len(held_out))])
    if not layers or not (learned := learn(estimate.pairs, layers)).rules:
        return {}, [{}] * len(held_out)
    files = [_only(file, layers, held_out[0].draft.guide) for file in files]
    whole, *others = (
        {"learned": file, "explained": _explained(file, pairs)}
        for file, pairs in zip([learned, *files], [estimate.pairs, *trainings], strict=True)
    )
    return whole, [others[n % CONFIG.folds] for n in range(len(held_out))]


def _explained(file: RuleFile, pairs: Iterable[Pair]) -> dict[str, int]:
    """The items of FEATS that the rules add wherever the revised sentences do, and how often that is."""
    added: Counter[str] = Counter()
    missed: set[str] = set()
    for pair in pairs:
        guide = pair.edits.draft.guide
        if pair.revised.feats and pair.changes("feats"):
            derivation = file.derive(graph_of(guide))
            ruled = with_values(guide, derivation.graph, derivation.written)
            sides = (values_of(each, "feats") for each in (guide, ruled, pair.revised))
            for old, own, right in zip(*(map(split_feats, each) for each in sides), strict=True):
                new = set(right.values()) - set(old.values())
                added.update(new)
                missed |= new - set(own.values())
    return {item: count for item, count in sorted(added.items()) if item not in missed}


def _more_precise(held_out: Sequence[HeldOut], files: Sequence[RuleFile]) -> list[str]:
    """The layers in which the rules' changes are precise, and the steps' not significantly more so."""
    made: Counter[tuple[str, str]] = Counter()
    right: Counter[tuple[str, str]] = Counter()
    for (draft, revised), file in zip(held_out, files, strict=True):
        if list(draft.guide.words) != list(revised.words):
            continue
        old, wanted = graph_of(draft.guide), graph_of(revised)
        for source, new in ("rules", file.derive(old).graph), ("steps", graph_of(draft.sentence)):
            for node, name in differences(old, new):
                key = source, layer_of(draft.guide, node, name)
                made[key] += 1
                right[key] += value_at(new, node, name) == value_at(wanted, node, name)

    def is_precise(layer: str) -> bool:
        """A one-sided z-test for two proportions."""
        (ours, own_right), (theirs, their_right) = (
            (made[s, layer], right[s, layer]) for s in ("rules", "steps")
        )
        if not ours or own_right < CONFIG.least_precision * ours:
            return False
        if not theirs:
            return True
        pooled = (own_right + their_right) / (ours + theirs)
        error = math.sqrt(pooled * (1 - pooled) * (1 / ours + 1 / theirs))
        return their_right / theirs - own_right / ours <= CONFIG.tolerance * error

    return list(filter(is_precise, RULE_LAYERS))


def _only(file: RuleFile, layers: Collection[str], example: Sentence) -> RuleFile:
    """Without the rules for other layers. Each learned rule writes one feature."""
    rules = [
        rule.syntax
        for rule in file.rules.values()
        for command in rule.syntax.commands
        if isinstance(command, SetFeature)
        and layer_of(example, 1, LABEL if command.name == WHOLE_LABEL else command.name) in layers
    ]
    return RuleFile(in_order(rules))
