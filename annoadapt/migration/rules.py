"""What rules did in a migration, and a migration's changes written out as rules."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from annoadapt._version import VERSION
from annoadapt.adaptation.guideline_detector import GuidelineDetector
from annoadapt.conversion.crossvalidation import Estimate
from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.output.entities import EntityLayout
from annoadapt.conversion.pipeline import Pipeline
from annoadapt.conversion.plan import Plan, title
from annoadapt.conversion.rules import ConversionRules, Ruled
from annoadapt.conversion.tokens.step import Retokeniser
from annoadapt.conversion.training import Pair, PipelineTrainer
from annoadapt.corpus.formats.registry import format_named
from annoadapt.corpus.layers import LAYER_NAMES, layers_of
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU, FULL_FORMATS
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import UsageError
from annoadapt.evaluation.layout import printable, shorten
from annoadapt.evaluation.pairing.tokens import line_of
from annoadapt.evaluation.scores.columns import column_scores
from annoadapt.migration.migration import Migration, OldCorpus
from annoadapt.rules.feature_names import column_name
from annoadapt.rules.graphs import differences, graph_of, value_at
from annoadapt.rules.learning.learner import RULE_LAYERS, SPACING, learn_rules
from annoadapt.rules.learning.table import RuleExample
from annoadapt.rules.rewriting import AFTER, LEARNED, MAIN, CompiledRule, RuleFile, in_order
from annoadapt.rules.usage import Contradiction, RuleUse, matched_line, use_of, use_table

_SHOWN = 10  # contradictions in the terminal
_FIGURES = ("upos", "xpos", "feats", "lemma", "uas", "las", "whole")


@dataclass(frozen=True)
class RuleSummary:
    """Each rule's matches, and where the revised sentences contradict it."""

    migration: Migration

    @cached_property
    def uses(self) -> list[RuleUse]:
        migration, rules = self.migration, self.migration.pipeline.rules
        if not rules:
            return []
        matches = Counter(rule for draft in migration.drafts.values() for rule in draft.applied)
        judged: dict[CompiledRule, list[list[Contradiction]]] = {}
        for pair in migration.estimate.pairs:
            for rule, found in _judged(rules, pair) if not (pair.guessed or pair.lacks) else ():
                judged.setdefault(rule, []).append(found)
        return [
            use._replace(strategy="learned") if file is rules.learned else use
            for file in (*rules.given, *filter(None, [rules.learned]))
            for use in (
                use_of(file, rule, matches[rule], judged.get(rule, ())) for rule in file.rules.values()
            )
        ]

    @cached_property
    def _unexplained(self) -> int | None:
        """The words that only the steps changed; None unless rules account for most changes."""
        rules, drafts = self.migration.pipeline.rules, self.migration.drafts.values()
        if rules.alone or not rules.learned:
            return 0 if rules.alone else None
        changed = others = 0
        for draft in drafts:
            if draft.sentence is not draft.guide or draft.sources is not None:
                found = differences(graph_of(draft.guide), graph_of(draft.sentence))
                words = {node for node, name in found if name not in SPACING}
                changed += len(words) + (draft.sources is not None)
                others += max(0, len(words) - len(draft.applied)) + (draft.sources is not None)
        return others if 2 * others <= changed else None

    @property
    def heading(self) -> str:
        """What stands in place of the table of changes; empty where rules explain too little for that."""
        if self._unexplained is None:
            return ""
        drafts = self.migration.drafts.values()
        line = matched_line(sum(bool(each.applied) for each in drafts), len(drafts))
        if self._unexplained:
            return f"{line} The statistical steps changed about {self._unexplained:,} further words."
        return line

    def lines(self) -> list[str]:
        return [use_table(self.uses)] if self.uses else []

    def contradiction_lines(self) -> list[str]:
        """For the user's rules: each rule's first, so that a frequent one hides no other."""
        uses = [each for each in self.uses if each.strategy != "learned" and each.contradictions]
        if not (total := sum(len(each.contradictions) for each in uses)):
            return []
        lines = [f"the rules contradict the revised sentences, which stay as they are, in {total:,} places:"]
        for use in uses:
            for each in use.contradictions[: max(1, _SHOWN // len(uses))]:
                place = f"{each.file}:{each.line} " if each.file else ""
                form, revised, ruled = (shorten(text, 60) for text in (each.form, each.revised, each.ruled))
                rule = f"{use.name} ({use.file}:{use.line})" if use.file else use.name
                lines.append(
                    printable(f"  {place}{form}: {each.feature} is {revised}, but {rule} gives {ruled}")
                )
        return lines + ["  --json and --report list them all"] * (total >= len(lines))


def _judged(rules: ConversionRules, pair: Pair) -> Iterator[tuple[CompiledRule, list[Contradiction]]]:
    """For each rule and word of a revised sentence, the contradictions. `after` should find nothing to do."""
    draft, revised = pair.edits.draft, pair.revised
    results = [rules.run_main(draft), rules.run(revised, AFTER)]
    if rules.learned:
        results.append(rules.run(draft.guide, MAIN, [rules.learned]))
    wanted = graph_of(revised)
    if draft.sources is None and (protected := rules.protected(pair.old)):
        changed = differences(graph_of(pair.old), wanted)
        written = {place: rule for rule, own in protected for place in changed if place[0] - 1 in own}
        unchanged = {(word + 1, "form"): rule for rule, own in protected for word in own}
        results.append(Ruled(pair.old, unchanged | written, []))
        results[0] = results[0]._replace(
            written={at: rule for at, rule in results[0].written.items() if (at[0], "form") not in unchanged}
        )
    for sentence, written, _ in results:
        found: dict[tuple[CompiledRule, int], list[Contradiction]] = {}
        graph = graph_of(sentence) if written else wanted
        for (node, name), rule in written.items():
            own = found.setdefault((rule, node), [])
            theirs, ours = (value_at(each, node, name) or "_" for each in (wanted, graph))
            if ours != theirs:
                path = revised.origin.path if revised.origin else None
                where = path, line_of(revised, node - 1), revised.sent_id
                feature = column_name(name)[0].strip("<>")
                own.append(Contradiction(*where, node, revised.words[node - 1], feature, theirs, ours))
        yield from ((rule, own) for (rule, _), own in found.items())


def check_rule_options(rules: ConversionRules, revised: bool, parallel: bool, encoder: bool) -> None:
    """The others say whether that option was given."""
    if rules.alone and not rules.given:
        raise UsageError("--rules-only needs --rules")
    if rules.alone and encoder:
        raise UsageError("--rules-only learns nothing, so it has no use for --encoder")
    if not revised and (parallel or not rules.alone):
        raise UsageError(
            "give some sentences in the new guideline with --revised, or --rules with --rules-only"
        )


class RuleMigration(Migration):
    """Rules alone, without revised sentences. Whatever they do not touch stays as it is, byte for byte."""

    @classmethod
    def of(cls, source: OldCorpus, format: str, trainer: PipelineTrainer) -> RuleMigration:
        layers = {name for sentence in source.sentences for name in layers_of(sentence)}
        plan = Plan(("words", *(name for name in LAYER_NAMES if name in layers)), ())
        old, rules = source.sentences, trainer.rules
        in_memory = not any(each.origin for each in old)
        if (
            format not in FULL_FORMATS
            and (in_memory or format in CONLL_FORMATS)
            and rules.misfit(format_named(format).layers, old)
        ):
            notice(
                f"the format {format} has no place for all that the rules set, so the new corpus is CoNLL-U"
            )
            format = CONLLU
        builder = OutputBuilder(format, entities=EntityLayout.learn(format, old))
        rules.check_format(builder, old)
        pipeline = Pipeline(Retokeniser(), {}, rules=trainer.rules)
        detector = GuidelineDetector.learn([], [], ())
        estimate, keep = Estimate({}, {}, [], plan, [], 0), set(trainer.rules.kept)
        return cls(source, [], keep, trainer, [], pipeline, estimate, False, builder, detector)

    def update(self, revised: Sequence[Sentence]) -> Migration:
        return Migration.fit(self.source, [revised], self.builder.format, self.keep, self.trainer)

    def for_own_files(self, format: str) -> list[Sentence]:
        return self.new

    @cached_property
    def new(self) -> list[Sentence]:
        if self.faults:  # they are to be flagged
            return super().new
        return [draft.sentence for draft in self.drafts.values()]


def rules_of(migration: Migration) -> str:
    """A rule file that does what the migration did, as far as rules can."""
    converted = [RuleExample(migration.old[n], migration.new[n], False) for n in migration.drafts]
    revised = [
        RuleExample(each.old, each.revised)
        for each in migration.estimate.pairs
        if not (each.guessed or each.lacks)
    ]
    layers = [name for name in RULE_LAYERS if name not in migration.keep]
    with migration.trainer.runtime.progress("learning rules", 1) as advance:
        learned = [each.commented() for each in learn_rules([*revised, *converted], layers)]
        advance(1)
    file = RuleFile(in_order(learned))
    examples = converted or revised
    alone = [file.rewrite(each.old)[0] for each in examples]
    paragraphs = [
        f"{len(learned):,} rules from {len(revised):,} revised and {len(converted):,} converted sentences, "
        "for `annoadapt migrate --rules` or `grew transform -config ud`. They run in order, each on the "
        "result of those before it. A comment gives the words that the rule changed in its turn, how many of "
        "the revised ones it got right, and an example.",
        _agreement(examples, alone, "the full migration" if converted else "the revised sentences"),
        f"They leave out {_left_out(migration, examples)}.",
        "Edit or delete any rule. For Grew, also delete its line in `strat main` at the end.",
    ]
    header = "\n\n".join([f"{LEARNED} {VERSION}.", *(textwrap.fill(each, 100) for each in paragraphs)])
    return RuleFile(replace(file.syntax, comment=header)).text


def _agreement(examples: Sequence[RuleExample], alone: Sequence[Sentence], against: str) -> str:
    def figures(sentences: Sequence[Sentence]) -> str:
        found = column_scores([each.new for each in examples], sentences)
        return ", ".join(f"{name} {found[name]:.2f}" for name in _FIGURES if name in found)

    return (
        f"Against {against}, on the sentences that they were learned from, the rules alone score "
        f"{figures(alone)}; the old annotation scores {figures([each.old for each in examples])}."
    )


def _left_out(migration: Migration, examples: Sequence[RuleExample]) -> str:
    recut = sum(list(each.old.words) != list(each.new.words) for each in examples)
    parts = ["changes of tokens" + f" ({recut:,} sentences have some)" * bool(recut)]
    if any(each.new.heads and not each.old.heads for each in examples):
        parts.append("trees for sentences that had none")
    parts += [title(name) for name in ("brackets", "entities") if name in migration.estimate.plan.annotated]
    if any(each.new.deps for each in examples):
        parts.append("enhanced edges that mirror no basic arc")
    return ", ".join([*parts, "and changes too rare or too irregular for a rule"])
