"""The step that converts MISC: attributes that the revised sentences add, change, remove or rename.

Each attribute is a decision like one feature of FEATS, taken once the other layers are converted. MISC also
holds notes and pointers that nothing predicts, so a decision is kept only if its changes are nearly always
right in cross-validation. Spacing and annotation that spans several words are never touched.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from annoadapt.conversion.step import DecisionName, Draft, Scores, ScoreTerm, Step
from annoadapt.corpus.editing import edited
from annoadapt.corpus.feats import split_feats
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.features.table import GuidedWords, WordTable, flat
from annoadapt.features.values import Categorical, Mask
from annoadapt.learning.batching import jackknife
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State
from annoadapt.tasks.morph.candidates import Case
from annoadapt.tasks.morph.decision import Decision, Training
from annoadapt.tasks.morph.mapping import FeatureMapping
from annoadapt.tasks.morph.prediction import Scored
from annoadapt.tasks.morph.templates import ATTRIBUTES
from annoadapt.tasks.protocol import Settings

# Spacing, coreference brackets and their links, and entity tags, which are layers of their own.
_NOT_LEARNED = re.compile(
    r"\w*Spaces?(After|Before|InToken)=|(Entity|Bridge|SplitAnte)=|[^=]*=([BIESLU][-_]|O$)"
)
_POINTER = re.compile(r"[=,]\d+:")  # a value with the number of another word


@dataclass(frozen=True)
class MiscConfig:
    """The settings of `MiscStep`, chosen on the dev parts of the benchmark's pairs."""

    support: int = 2  # revised sentences that must show a new value; a rarer one is free text
    folds: int = 3
    precision: float = 0.85  # the share of a decision's held-out changes, and half a one, that must be right
    biases: tuple[float, ...] = (0.0, 1.0, 2.0, 4.0)  # those tried for the old value, in log-odds


_CONFIG = MiscConfig()


def learnable(misc: str) -> str:
    """A word's MISC without the attributes that are never learned."""
    return "|".join(item for item in misc.split("|") if "=" in item and not _NOT_LEARNED.match(item))


@dataclass
class _MiscBatch:
    drafts: Sequence[Draft]
    table: WordTable
    old: Categorical[str]  # the learnable attributes, under their new names
    chosen: dict[str, list[str]]  # by attribute: each word's item, or ""
    scored: Scored | None = None


@dataclass(frozen=True, eq=False)
class MiscStep(Step[_MiscBatch]):
    """Converts MISC, with one decision for each attribute that changes regularly."""

    mapping: FeatureMapping  # the attributes that are decided, and those that are renamed
    models: Mapping[str, Decision]
    order: frozenset[str]  # "A|B" where a revised word has the attribute A before B

    reads = ("tags", "other_tags", "feats", "lemmas", "heads", "labels")
    writes = ("misc",)
    fits_on_revised = True

    @classmethod
    def fit(
        cls,
        drafts: Sequence[Draft],
        revised: Sequence[Sentence],
        layers: Sequence[str],
        settings: Settings,
        runtime: Runtime,
    ) -> MiscStep:
        table = WordTable(GuidedWords.of(drafts)._replace(sentences=revised))
        written = Categorical.of(flat(revised, "misc"))
        new = written.map(learnable)
        before = table.column("old_misc")
        pairs = Counter(before.map(learnable).beside(new).items())
        # An empty column where there were several attributes is an editor's loss, and no change of guideline.
        if not any(written.kinds) and len({name for cell in before.kinds for name in split_feats(cell)}) > 1:
            pairs.clear()
        mapping, uses = (
            FeatureMapping.learn(pairs),
            Counter(n for old, _ in pairs.elements() for n in split_feats(old)),
        )
        renamed = {old: name for old, name in mapping.renamed.items() if uses[old] >= _CONFIG.support}
        mapping = replace(mapping, renamed=renamed, replaced=False)
        old = _carried(table, mapping)
        training = Training(
            np.ones(len(table.word)), replace(runtime, jobs=1), ATTRIBUTES.epochs, settings.seed
        )
        models = {}
        for name in mapping.names:
            if model := _learn(table, _cases(table, old, name), new.map(partial(_item, name)), training):
                models[name] = model
        order = {"|".join(pair) for each in written.kinds for pair in combinations(split_feats(each), 2)}
        return cls(replace(mapping, names=list(models)), models, frozenset(order))

    @property
    def decisions(self) -> Sequence[DecisionName]:
        return [("misc", name) for name in self.models]

    def start(self, drafts: Sequence[Draft], terms: Sequence[ScoreTerm], judge: bool) -> _MiscBatch:
        table = WordTable(GuidedWords.of(drafts))
        return _MiscBatch(drafts, table, _carried(table, self.mapping), {})

    def score(self, batch: _MiscBatch, decision: DecisionName) -> Scores:
        cases = _cases(batch.table, batch.old, decision[1])
        batch.scored = self.models[decision[1]].score(batch.table, cases)
        return Scores(decision, batch.scored.scores, *batch.scored.candidates)

    def decode(self, batch: _MiscBatch, scores: Scores) -> None:
        assert batch.scored is not None
        batch.chosen[scores.decision[1]] = (
            replace(batch.scored, scores=scores.scores.astype(np.float64)).chosen().items()
        )

    def finish(self, batch: _MiscBatch) -> list[Draft]:
        cells = flat([draft.sentence for draft in batch.drafts], "misc", EMPTY)
        rows = Categorical.of(zip(cells, batch.old.items(), *batch.chosen.values(), strict=True))
        new = rows.map(lambda row: self._cell(row[0], row[1], row[2:])).items()
        return [
            draft
            if new[span] == cells[span]
            else draft._replace(sentence=edited(draft.sentence, misc=new[span]))
            for draft, span in zip(batch.drafts, batch.table.spans, strict=True)
        ]

    def _cell(self, cell: str, old: str, chosen: Iterable[str]) -> str:
        """A word's MISC with the decided items. All others keep their place and spelling."""
        items = [] if cell == EMPTY else cell.split("|")
        for at, item in enumerate(items):
            name, equals, value = item.partition("=")
            items[at] = self.mapping.renamed.get(name, name) + equals + value if learnable(item) else item
        for name, item in zip(self.models, chosen, strict=True):
            if item != _item(name, old):
                names = [each.partition("=")[0] for each in items]
                if name not in names:
                    at = next((n for n, other in enumerate(names) if self._precedes(name, other)), len(names))
                    items.insert(at, item)
                elif learnable(items[names.index(name)]):
                    items[names.index(name)] = item
        return "|".join(filter(None, items)) or EMPTY if "|".join(items) != cell else cell

    def _precedes(self, name: str, other: str) -> bool:
        """As in the revised sentences or, where they do not say, in the alphabet."""
        before, after = f"{name}|{other}" in self.order, f"{other}|{name}" in self.order
        return before if before != after else name.lower() < other.lower()

    def state(self) -> State:
        parts = {f"decision{at}": model.state() for at, model in enumerate(self.models.values())}
        return State(
            "misc-step", {"order": sorted(self.order)}, parts={"mapping": self.mapping.state(), **parts}
        )

    @classmethod
    def restore(cls, state: State) -> MiscStep:
        mapping = FeatureMapping.restore(state.part("mapping"))
        models = {
            name: Decision.restore(state.part(f"decision{at}")) for at, name in enumerate(mapping.names)
        }
        return cls(mapping, models, frozenset(state.strings("order")))


def _item(name: str, misc: str) -> str:
    return split_feats(misc).get(name, "")


def _carried(table: WordTable, mapping: FeatureMapping) -> Categorical[str]:
    return table.column("old_misc").map(lambda misc: "|".join(mapping.carried(learnable(misc)).values()))


def _cases(table: WordTable, old: Categorical[str], name: str) -> Categorical[Case]:
    """Also makes the attribute's old value the table's column `old`."""
    table.set("old", old.map(partial(_item, name)))
    return table.column("old").map(lambda item: Case(item, "", ""))


def _learn(
    table: WordTable, cases: Categorical[Case], answers: Categorical[str], training: Training
) -> Decision | None:
    """The decision with the bias that gains most among those that are precise enough; None if none is."""
    olds, rights = (np.array(each.items(), object) for each in (table.column("old"), answers))
    changed: Mask = olds != rights
    shown = Counter(item for item, _ in set(zip(rights[changed], table.sentence[changed], strict=True)))
    known = ~changed | answers.array(
        lambda item: shown[item] >= _CONFIG.support and not _POINTER.search(item), np.bool_
    )
    if not (known & changed).any():
        return None
    # Every nth sentence, since a rare attribute may stand in one stretch of the revised file only.
    order = np.argsort(table.sentence % _CONFIG.folds, kind="stable")

    def learn(among: Mask) -> Decision:
        return Decision.learn(
            table, cases, answers, training._replace(weights=among.astype(np.float64)), config=ATTRIBUTES
        )

    def count_changes(fold: slice, _: Runtime) -> list[list[tuple[int, int]]]:
        held = np.isin(table.word, order[fold])
        scored, counts = learn(known & ~held).score(table, cases), []
        for bias in _CONFIG.biases:
            chosen = np.array(scored.keeping(cases.kinds, bias).chosen().items(), object)
            made = held & (chosen != olds)
            counts.append(((made & (chosen == rights)).sum(), made.sum()))
        return [counts]

    right, made = np.sum(jackknife(len(order), _CONFIG.folds, count_changes, training.runtime), axis=0).T
    gains = np.where(right >= _CONFIG.precision * (made + 0.5), 2 * right - made, 0)
    return replace(learn(known), keep_old_bias=_CONFIG.biases[gains.argmax()]) if gains.max() > 0 else None
