"""Drafts as sentences of the new corpus: in the revised sentences' format, with ids, text and spacing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from annoadapt.conversion.output.entities import EntityLayout
from annoadapt.conversion.output.spacing import SpaceAfterModel
from annoadapt.conversion.plan import only
from annoadapt.conversion.step import Draft
from annoadapt.corpus.editing import (
    carried_spaces,
    edited,
    set_spaces,
    set_text,
    table_of,
    with_table,
    with_words,
)
from annoadapt.corpus.formats.registry import FORMATS, format_named
from annoadapt.corpus.graph import Edge, format_deps, parse_deps
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU, CONLLU_PLUS, FULL_FORMATS, column_names
from annoadapt.corpus.matching import ID_PREFIX
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Record, Sentence
from annoadapt.corpus.table import COLUMNS, DEPREL, DEPS, EMPTY, HEAD, TEXT, ConllTable, spaces_in
from annoadapt.storage.state import State

WARNING_COMMENT = "# migration_warning = "


@dataclass(frozen=True)
class OutputBuilder:
    """What the revised sentences show of the new corpus's format and comments, applied to converted ones."""

    format: str
    ids: bool = False  # every sentence gets a `# sent_id`
    texts: bool = False  # every sentence gets a `# text`
    spacer: SpaceAfterModel | None = None
    entities: EntityLayout | None = None

    @classmethod
    def learn(
        cls, format: str, old: Sequence[Sentence], revised: Sequence[Sentence], seed: int
    ) -> OutputBuilder:
        unspaced = 2 * sum(each.spaces is None for each in old) > len(old)
        unspaced = unspaced and not any(each.spaces and each.text is None for each in old)
        return cls(
            format,
            any(each.sent_id for each in revised),
            any(each.text for each in revised),
            SpaceAfterModel.learn(revised, seed) if unspaced else None,
            EntityLayout.learn(format, [*revised, *old]),
        )

    @property
    def layers(self) -> Sequence[str]:
        """Those that the format has a place for."""
        return self.entities.layers if self.entities else format_named(self.format).layers

    def assemble(
        self,
        old: Sequence[Sentence],
        drafts: Mapping[int, Draft],
        revised: Mapping[int, Sentence],
        faults: Mapping[int, str],
    ) -> list[Sentence]:
        """The new corpus. The mappings are by position in `old`, and each is drafted or revised."""
        conllu = self.format == CONLLU
        graphs = conllu and any(each.deps for each in (*revised.values(), *(old[n] for n in drafts)))
        taken = {sentence.sent_id for sentence in revised.values()} - {None}
        new = []
        for position, sentence in enumerate(old):
            if position in revised:
                placed = (self.entities.apply if self.entities else _in_place_of)(revised[position], sentence)
                new.append(_with_graph(placed, sentence) if graphs and not placed.deps else placed)
            else:
                converted = self.finish(drafts[position], position + 1, faults.get(position), graph=graphs)
                new.append(_with_own_id(converted, taken) if conllu else converted)
        return new

    def finish(self, draft: Draft, number: int, fault: str | None = None, *, graph: bool = False) -> Sentence:
        """`number` counts the corpus's sentences from 1. With `graph`, the sentence must have DEPS."""
        sentence, old = only(draft.sentence, self.layers), draft.old
        _notice_lost_columns(old or sentence, self.format)
        if self.entities:
            return self.entities.apply(sentence, old or sentence)
        if old is None:
            return sentence
        own = old.origin is not None and old.origin.format == self.format
        has_misc = self.format in FULL_FORMATS
        if self.format not in CONLL_FORMATS or (
            own and not has_misc and not (draft.sources and draft.tokens)
        ):
            return replace(sentence, origin=old.origin)  # the writer fits the old record to the new words
        unchanged = [(index,) for index in range(len(sentence.words))]
        if sentence.multiwords != draft.tokens:
            sentence = with_words(sentence, sentence.words, unchanged, draft.tokens)
        if self.ids:
            sentence = edited(sentence, sent_id=old.sent_id or f"{ID_PREFIX}{number}")
        table = table_of(sentence)
        if graph or old.deps or old.empty_nodes:
            _carry_graph(table, old, graph)
        if self.texts or (draft.sources and old.text):
            guess = self.spacer.spaces if self.spacer else None
            spaces = carried_spaces(old, sentence.words, draft.sources or unchanged, draft.tokens, guess)
            set_spaces(table, spaces)
            if not old.text or spaces_in(old.text, sentence.words, draft.tokens) is None:
                _renew_text(table, old)
        if fault:
            table.comments.append(WARNING_COMMENT + f"in the old corpus {fault}; check this sentence")
        return with_table(sentence, table, FULL_FORMATS if own else ())

    def state(self) -> State:
        fields = {"format": self.format, "ids": self.ids, "texts": self.texts}
        parts = {"spacer": self.spacer.state()} if self.spacer else {}
        if self.entities:
            parts["entities"] = self.entities.state()
        return State("finisher", fields, parts=parts)

    @classmethod
    def restore(cls, state: State) -> OutputBuilder:
        format = state.value("format", str)
        if format not in FORMATS:
            raise state.damaged("no valid format")
        spacer = SpaceAfterModel.restore(state.parts["spacer"]) if "spacer" in state.parts else None
        entities = (
            EntityLayout.restore(state.parts["entities"], format) if "entities" in state.parts else None
        )
        return cls(format, state.value("ids", bool), state.value("texts", bool), spacer, entities)


def _renew_text(table: ConllTable, old: Sentence) -> None:
    set_text(table)
    if old.text and spaces_in(old.text, old.words, old.multiwords) is None:  # the words lack some of it
        place = next(n for n, line in enumerate(table.comments, 1) if TEXT.match(line))
        table.comments.insert(place, f"# text_before_migration = {old.text}")


def _notice_lost_columns(old: Sentence, format: str) -> None:
    origin = old.origin
    if origin and origin.format == CONLLU_PLUS != format and isinstance(origin.record, Record):
        names = column_names(CONLLU_PLUS, origin.record.layout, origin.record.text)
        if lost := ", ".join(name for name in names if name not in COLUMNS):
            notice(f"the format of the revised sentences has no place for {lost}, so it is left out")


def _in_place_of(revised: Sentence, old: Sentence) -> Sentence:
    """Blank lines and markup between sentences belong to the corpus, and stay."""
    ours, theirs = revised.origin, old.origin
    if ours and theirs and ours.format == theirs.format:
        record, around = ours.record, theirs.record
        if isinstance(record, Record) and isinstance(around, Record):
            record = record._replace(before=around.before, after=around.after)
            return replace(revised, origin=replace(ours, record=record))
    return revised


def _with_own_id(sentence: Sentence, taken: set[str | None]) -> Sentence:
    sent_id = sentence.sent_id
    if sent_id is None or sent_id not in taken:
        return sentence
    notice("revised sentences have ids that name other sentences in the old corpus; those now end in -old")
    while sent_id in taken:
        sent_id += "-old"
    return edited(sentence, sent_id=sent_id)


def _with_graph(revised: Sentence, old: Sentence) -> Sentence:
    notice(
        "a valid file has DEPS in every sentence or in none, so revised sentences without it get their old "
        "graph or, where heads changed, a copy of the basic tree"
    )
    table = table_of(revised)
    _carry_graph(table, old, True)
    return with_table(revised, table)


def _carry_graph(new: ConllTable, old: Sentence, wanted: bool) -> None:
    """The old graph if the words and heads are as they were, or else a copy of the new basic tree."""
    rows = table_of(old)
    same = rows.forms == new.forms and [row[HEAD] for row in rows.words] == [row[HEAD] for row in new.words]
    if not same:
        if old.deps:
            notice("where tokens or heads changed, DEPS is now a copy of the basic tree")
        if rows.nodes:
            notice("where tokens or heads changed, empty nodes have been removed")
        new.nodes = {}
    if not (same and old.deps):
        for row in new.words if wanted or old.deps else ():
            row[DEPS] = EMPTY if EMPTY in (row[HEAD], row[DEPREL]) else f"{row[HEAD]}:{row[DEPREL]}"
        return
    pairs = list(zip(rows.words, new.words, strict=True))
    outcomes = defaultdict(set)
    for before, after in pairs:
        outcomes[before[DEPREL]].add(after[DEPREL])
    # Further edges follow a label that has one fate in this sentence, as in a renaming.
    renamed = {label: min(found) for label, found in outcomes.items() if len(found) == 1}
    new.nodes = rows.nodes
    for before, after in pairs:
        after[DEPS] = _relabelled(before[DEPS], renamed, before[HEAD], {before[DEPREL]: after[DEPREL]})
    for row in (row for nodes in new.nodes.values() for row in nodes):
        row[DEPS] = _relabelled(row[DEPS], renamed, "", {})


def _relabelled(cell: str, renamed: dict[str, str], basic_head: str, basic: dict[str, str]) -> str:
    """An edge's label may go on past the basic one, as in `obl:in`, and keeps that part."""
    edges = []
    for head, label in parse_deps(cell):
        names = renamed | basic if head == basic_head else renamed
        start = max((name for name in names if f"{label}:".startswith(f"{name}:")), key=len, default=None)
        edges.append(Edge(head, label if start is None else names[start] + label[len(start) :]))
    return cell if edges == parse_deps(cell) else format_deps(edges)
