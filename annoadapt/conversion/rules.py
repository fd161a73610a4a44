"""Rules around the steps of a pipeline: a user's, whose values are final, and learned ones."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.conversion.changes.constraints import NO_CONSTRAINTS, CorpusConstraints
from annoadapt.conversion.fixed import with_fixed
from annoadapt.conversion.output.builder import OutputBuilder
from annoadapt.conversion.plan import title
from annoadapt.conversion.step import DecisionName, Draft, Suggestion
from annoadapt.corpus.editing import edited, with_words
from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.corpus.io.sources import PathLike
from annoadapt.corpus.layouts import FULL_FORMATS
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.features.table import GuidedWords, WordTable, values_of
from annoadapt.rules.feature_names import FORM, column_name
from annoadapt.rules.graphs import HEAD, LABEL, graph_of, layer_of, value_at, with_item, with_values
from annoadapt.rules.rewriting import AFTER, KEEP, MAIN, CompiledRule, RuleFile
from annoadapt.rules.syntax import SetFeature
from annoadapt.storage.state import State

Place = tuple[int, str]  # a word, counted from 1, and the name of a feature
_WHOLE_WORD = ("lemmas", "tags", "other_tags", "feats", "misc", "labels")


class Ruled(NamedTuple):
    """A sentence after some strategies, the rule that last wrote each place, and every application."""

    sentence: Sentence
    written: dict[Place, CompiledRule]
    applied: list[CompiledRule]


@dataclass(frozen=True)
class ConversionRules:
    """`start` comes before the steps and `finish` after them.

    From the weakest to the strongest: the steps, `learned`, the strategies `main` and then `after` of the
    files `given`, and their packages `keep`. No rule changes a layer in `kept`.
    """

    given: tuple[RuleFile, ...] = ()
    learned: RuleFile | None = None
    kept: frozenset[str] = frozenset()
    alone: bool = False  # there are no steps, and nothing is to be learned
    # Items of FEATS that `learned` adds wherever the revised sentences do, with the number of those words.
    explained: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def read(cls, paths: Iterable[PathLike], kept: Iterable[str], alone: bool) -> ConversionRules:
        return cls(tuple(map(RuleFile.read, paths)), None, frozenset(kept), bool(alone))

    def __bool__(self) -> bool:
        return bool(self.given or self.learned)

    def misfit(self, held: Collection[str], old: Sequence[Sentence]) -> tuple[CompiledRule, str] | None:
        """A given rule that sets a feature in another layer than those `held`, and that layer."""
        for rule in (each for file in self.given for each in file.rules.values()):
            for command in rule.syntax.commands:
                if isinstance(command, SetFeature) and command.parts and command.owner in rule.node_names:
                    layer, item = layer_of(Sentence(["_"]), 1, command.name), f"{command.name}="
                    if layer == "misc" and layer not in held:  # it may name one of the old FEATS
                        layer = "feats" if any(item in "".join(each.feats or ()) for each in old) else layer
                    if layer not in (*held, *self.kept):
                        return rule, layer
        return None

    def check_format(self, builder: OutputBuilder, old: Sequence[Sentence]) -> None:
        """What a rule writes must have a place in the new corpus."""
        if found := self.misfit([*builder.layers, *["misc"] * (builder.format in FULL_FORMATS)], old):
            rule, layer = found
            raise rule.error(f"sets {title(layer)}, for which the format {builder.format} has no place")

    def start(self, drafts: list[Draft]) -> list[Draft]:
        """The drafts with what `main` writes and what `keep` protects as their fixed values."""
        return list(map(self._started, drafts)) if self.given else drafts

    def finish(self, drafts: list[Draft], constraints: CorpusConstraints = NO_CONSTRAINTS) -> list[Draft]:
        """The drafts after the steps. Learned rules give no word FEATS that `constraints` deny its tag."""
        if self.learned:
            drafts = [_held_back(draft, self.explained) for draft in drafts]
            drafts = _within(constraints, drafts, [_with_learned(draft, self.learned) for draft in drafts])
        return list(map(self._finished, drafts)) if self else drafts

    def run(self, sentence: Sentence, strategy: str, files: Iterable[RuleFile] | None = None) -> Ruled:
        """The strategy of each file in turn; by default, of those that were given."""
        written: dict[Place, CompiledRule] = {}
        given, applied = sentence, []
        for file in self.given if files is None else files:
            if strategy in file.used:
                sentence, derivation = file.rewrite(sentence, strategy, self.kept)
                written |= derivation.written
                applied += [each.rule for each in derivation.applied]
        if self.kept:
            written = {at: rule for at, rule in written.items() if layer_of(given, *at) not in self.kept}
        return Ruled(sentence, written, applied)

    def run_main(self, draft: Draft) -> Ruled:
        """`main` on the old words, carried onto the draft's."""
        ruled = self.run(draft.old or draft.guide, MAIN)
        if draft.sources is None or not ruled.written:
            return ruled if draft.sources is None else ruled._replace(sentence=draft.guide)
        carried = with_words(ruled.sentence, draft.guide.words, draft.sources, draft.tokens)
        by_length = sorted(range(len(carried.words)), key=lambda n: (len(carried.words[n]), -n))
        heirs = {old + 1: new + 1 for new in by_length for old in draft.sources[new]}  # the longest part
        before, after = graph_of(ruled.sentence), graph_of(carried)
        written = {
            (heirs[node], name): rule
            for (node, name), rule in ruled.written.items()
            for shown in [LABEL if name == HEAD else name]  # a joined word has the values of one part
            if node in heirs and value_at(before, node, shown) == value_at(after, heirs[node], shown)
        }
        return Ruled(carried, written, ruled.applied)

    def protected(self, old: Sentence) -> list[tuple[CompiledRule, set[int]]]:
        """Each match of a rule of `keep`, with its words counted from 0."""
        rules = [rule for file in self.given for rule in file.used.get(KEEP, {}).values()]
        graph = graph_of(old) if rules else old
        return [(rule, {n - 1 for n in each.values() if n}) for rule in rules for each in rule.matches(graph)]

    def _started(self, draft: Draft) -> Draft:
        old = draft.old or draft.guide
        matches = self.protected(old)
        words = {word for _, own in matches for word in own}
        if words and draft.sources is not None:
            new = [n for n, sources in enumerate(draft.sources) if not words.isdisjoint(sources)]
            if [draft.guide.words[n] for n in new] == [old.words[n] for n in sorted(words)]:
                words = set(new)
            else:  # a protected word would be split or joined
                draft = Draft(old, old, {}, old, None, old.multiwords)
        applied = [rule for rule, _ in matches]
        if self.alone:
            return draft._replace(applied=applied, protected=sorted(words)) if matches else draft
        ruled = self.run_main(draft)
        fixed = _fixed(draft.guide, ruled.sentence, [at for at in ruled.written if at[0] - 1 not in words])
        for decision, values in _unchanged(draft.guide, words).items():
            fixed[decision] |= values
        return draft._replace(fixed=dict(fixed), applied=applied + ruled.applied, protected=sorted(words))

    def _finished(self, draft: Draft) -> Draft:
        if draft.fixed:
            draft = _with_fixed_misc(with_fixed(draft))
        for strategy in (MAIN, AFTER) if self.alone else (AFTER,):
            sentence, _, applied = self.run(draft.sentence, strategy)
            if applied:
                draft = draft._replace(sentence=sentence, applied=[*draft.applied, *applied])
        if draft.protected:
            draft = _restored(draft)
        if "deps" in self.kept and draft.guide.deps and draft.applied:
            draft = draft._replace(sentence=edited(draft.sentence, deps=draft.guide.deps))
        if draft.suggestions:
            return draft._replace(suggestions=_still_open(draft))
        return draft

    def state(self) -> State:
        fields = {
            "paths": [file.path or "" for file in self.given],
            "texts": [file.text for file in self.given],
            "learned": self.learned.text if self.learned else "",
            "kept": sorted(self.kept),
            "alone": self.alone,
            "explained": dict(self.explained),
        }
        return State("rules", fields)

    @classmethod
    def restore(cls, state: State) -> ConversionRules:
        paths, texts, learned = state.strings("paths"), state.strings("texts"), state.value("learned", str)
        try:
            given = tuple(RuleFile.parse(text, path or None) for path, text in zip(paths, texts, strict=True))
            own = RuleFile.parse(learned) if learned else None
        except (DataError, ValueError):
            raise state.damaged("no valid rules") from None
        explained = state.value("explained", dict)
        if not all(type(count) is int and count > 0 for count in explained.values()):
            raise state.damaged("no valid counts")
        return cls(given, own, frozenset(state.strings("kept")), state.value("alone", bool), explained)


def _fixed(
    guide: Sentence, sentence: Sentence, places: Sequence[Place]
) -> dict[DecisionName, dict[int, str]]:
    """The sentence's values at these places, as `Draft.fixed` spells them."""
    fixed: dict[DecisionName, dict[int, str]] = defaultdict(dict)
    graph = graph_of(sentence) if places else RuleGraph([{}])
    for node, name in places:
        layer, value = layer_of(guide, node, name), value_at(graph, node, name)
        if layer in ("feats", "misc"):
            own = column_name(name)[0]
            fixed[layer, own][node - 1] = "" if value is None else f"{own}={value}"
        else:
            fixed[layer, ""][node - 1] = value or "_"
    return fixed


def _unchanged(guide: Sentence, words: Iterable[int]) -> Mapping[DecisionName, Mapping[int, str]]:
    if not (nodes := [word + 1 for word in words]):
        return {}
    graph, arc = graph_of(guide), (HEAD, LABEL) if guide.heads else ()
    return _fixed(
        guide, guide, [(node, name) for node in nodes for name in (*graph.nodes[node], *arc) if name != FORM]
    )


def _held_back(draft: Draft, explained: Mapping[str, int]) -> Draft:
    """Without the explained items that the steps added. The rules add them again where they match.

    Elsewhere the steps only extrapolate, mostly by the form. After n examples that all fit the rules, the
    rule of succession gives one that does not a probability of 1 / (n + 2).
    """
    new, old = draft.sentence.feats, values_of(draft.guide, "feats")
    if not explained or new is None or list(new) == list(old):
        return draft
    feats, suggestions = list(new), list(draft.suggestions)
    for word, (before, after) in enumerate(zip(old, new, strict=True)):
        if before != after:
            was, items = split_feats(before), split_feats(after)
            if added := [name for name, item in items.items() if item in explained and was.get(name) != item]:
                feats[word] = join_feats((items | {name: was.get(name, "") for name in added}).values())
                examples = max(explained[items[name]] for name in added)
                suggestions.append(Suggestion(word, "feats", after, 1 / (examples + 2)))
    return draft._replace(sentence=replace(draft.sentence, feats=feats), suggestions=suggestions)


def _with_learned(draft: Draft, learned: RuleFile) -> Draft:
    """Learned rules read the old annotation, and their values replace those of the steps."""
    derivation = learned.derive(graph_of(draft.guide))
    if not derivation.applied:
        return draft
    sentence = with_values(draft.sentence, derivation.graph, derivation.written)
    return draft._replace(sentence=sentence, applied=[*draft.applied, *(e.rule for e in derivation.applied)])


def _within(constraints: CorpusConstraints, before: list[Draft], after: list[Draft]) -> list[Draft]:
    changed = [n for n, draft in enumerate(after) if draft.sentence.feats != before[n].sentence.feats]
    table, found = WordTable(GuidedWords([after[n].sentence for n in changed])), list(after)
    for row, layers, _ in constraints.violations(table) if changed else ():
        number, word = changed[table.sentence[row]], row - table.start[row]
        if "feats" in layers:
            feats = list(values_of(found[number].sentence, "feats"))
            feats[word] = values_of(before[number].sentence, "feats")[word]
            found[number] = found[number]._replace(sentence=replace(found[number].sentence, feats=feats))
    return found


def _with_fixed_misc(draft: Draft) -> Draft:
    before = list(values_of(draft.sentence, "misc"))
    misc = before.copy()
    for (layer, name), items in draft.fixed.items():
        for word, item in items.items() if layer == "misc" else ():
            misc[word] = with_item(misc[word], name, item.partition("=")[2] if item else None, True)
    return draft if misc == before else draft._replace(sentence=edited(draft.sentence, misc=misc))


def _restored(draft: Draft) -> Draft:
    """The draft with its protected words as they were, in every column."""
    sentence = edited(with_fixed(draft._replace(fixed=_unchanged(draft.guide, draft.protected))).sentence)
    same_graph = sentence.deps and draft.guide.deps and sentence.empty_nodes == draft.guide.empty_nodes
    layers: dict[str, Any] = {}
    for layer in (*_WHOLE_WORD, "deps") if same_graph else _WHOLE_WORD:
        values, old = list(values_of(sentence, layer)), values_of(draft.guide, layer)
        for word in draft.protected:
            if values[word] != old[word]:
                values[word], layers[layer] = old[word], values
    return draft._replace(sentence=edited(sentence, **layers) if layers else sentence)


def _still_open(draft: Draft) -> list[Suggestion]:
    """The held-back changes that no rule has made or ruled out."""
    settled = {(layer, word) for (layer, _), values in draft.fixed.items() for word in values}
    return [
        each
        for each in draft.suggestions
        if (each.layer, each.word) not in settled
        and each.word not in draft.protected
        and each.value != values_of(draft.sentence, each.layer)[each.word]
    ]
