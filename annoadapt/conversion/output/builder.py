"""A draft as a sentence of the new corpus: in the revised sentences' format, and with their comments."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

from annoadapt.conversion.output.entities import EntityLayout
from annoadapt.conversion.output.graphs import carry_graph, has_graph, same_heads
from annoadapt.conversion.output.rows import fill, full_table, respace, retokenised
from annoadapt.conversion.output.spacing import SpaceAfterModel
from annoadapt.conversion.plan import only
from annoadapt.conversion.step import Draft
from annoadapt.corpus.formats.conll.layouts import CONLL_FORMATS, column_names, read_columns, write_columns
from annoadapt.corpus.formats.conll.spacing import is_text_comment, text_comment
from annoadapt.corpus.formats.conll.surface import CONLLU, ID_PREFIX, SENT_ID, Surface, spaces_in, surface_of
from annoadapt.corpus.formats.conll.table import COLUMNS, FORM, ID, Table
from annoadapt.corpus.formats.registry import FORMATS, format_named
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Origin, Record, Sentence
from annoadapt.storage.state import State

# CoNLL-U Plus: the columns beyond the usual ten, which a conversion only carries along.


PLUS = "conllup"


def in_own_columns(sentence: Sentence, table: Table, draft: Draft) -> Sentence:
    """The sentence as if read from `table` in its old layout. Unchanged words keep their further cells."""
    origin = draft.old.origin if draft.old else None
    assert origin is not None and isinstance(origin.record, Record)
    record = origin.record
    names = column_names(PLUS, record.layout, record.text)
    old = read_columns(record.text, names)
    for index, row in enumerate(table.words):
        source = old.words[draft.sources[index][0] if draft.sources else index]
        if source[FORM] == row[FORM]:
            row += source[len(COLUMNS) :]
    others = {(row[ID], row[FORM]): row[len(COLUMNS) :] for row in old.rows() if not row[ID].isdigit()}
    for row in table.rows():
        row += others.get((row[ID], row[FORM]), ())
    return replace(sentence, origin=replace(origin, record=record._replace(text=write_columns(table, names))))


def notice_lost_columns(old: Sentence, format: str) -> None:
    origin = old.origin
    if origin and origin.format == PLUS != format and isinstance(origin.record, Record):
        names = column_names(PLUS, origin.record.layout, origin.record.text)
        if lost := ", ".join(name for name in names if name not in COLUMNS):
            notice(f"the format of the revised sentences has no place for {lost}, so it is left out")


FLAG = "# migration_warning = "


@dataclass(frozen=True)
class OutputBuilder:
    format: str
    ids: bool = False  # every sentence gets a `# sent_id`
    texts: bool = False  # every sentence gets a `# text`
    spacer: SpaceAfterModel | None = None
    entities: EntityLayout | None = None

    @classmethod
    def learn(
        cls, format: str, old: Sequence[Sentence], revised: Sequence[Sentence], seed: int
    ) -> OutputBuilder:
        surfaces, old_surfaces = list(map(surface_of, revised)), list(map(surface_of, old))
        unspaced = 2 * sum(each.spaces is None for each in old_surfaces) > len(old)
        unspaced = unspaced and not any(each.spaces and each.text is None for each in old_surfaces)
        spacer = SpaceAfterModel.learn(revised, seed) if unspaced else None
        return cls(
            format,
            any(each.sent_id for each in surfaces),
            any(each.text for each in surfaces),
            spacer,
            EntityLayout.learn(format, [*revised, *old]),
        )

    @property
    def layers(self) -> Sequence[str]:
        """Those that the format has a place for."""
        return self.entities.layers if self.entities else format_named(self.format).layers

    def finish(self, draft: Draft, number: int, fault: str | None = None, *, graph: bool = False) -> Sentence:
        """`number` counts the corpus's sentences from 1. With `graph`, the sentence must have DEPS."""
        sentence = only(draft.sentence, self.layers)
        notice_lost_columns(draft.old or sentence, self.format)
        if self.entities:
            return self.entities.apply(sentence, draft.old or sentence)
        if self.format not in CONLL_FORMATS or draft.old is None:
            return sentence
        old, surface = full_table(draft.old), surface_of(draft.old)
        origin = draft.old.origin
        own = origin is not None and origin.format == self.format
        if own and self.format not in (CONLLU, PLUS) and not (draft.sources and draft.tokens):
            return sentence  # its own rows have columns that CoNLL-U lacks, and the writer fits them
        recut = draft.sources is not None or draft.tokens != surface.tokens
        new = retokenised(old, draft) if recut else deepcopy(old)
        fill(new, sentence)
        if graph or has_graph(old) or old.nodes:
            self._carry_graph(new, old, graph)
        if self.ids:
            with_id(new, surface.sent_id or f"{ID_PREFIX}{number}")
        if self.texts or (recut and (surface.text or surface.spaces)):
            respace(new, old, surface, draft, self.spacer)
            if self.texts or surface.text:
                _with_text(new, surface, draft)
        if fault:
            new.comments.append(FLAG + f"in the old corpus {fault}; check this sentence")
        return (
            in_own_columns(sentence, new, draft) if own and self.format == PLUS else with_table(sentence, new)
        )

    def _carry_graph(self, new: Table, old: Table, wanted: bool) -> None:
        if has_graph(old) and not same_heads(old, new):
            notice("where tokens or heads changed, DEPS is now a copy of the basic tree")
        if old.nodes and not same_heads(old, new):
            notice("where tokens or heads changed, empty nodes have been removed")
        if wanted or has_graph(old):
            carry_graph(new, old)
        elif not same_heads(old, new):
            new.nodes = {}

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


def with_table(sentence: Sentence, table: Table) -> Sentence:
    """The sentence as if it had been read from these rows, which writers then leave as they are."""
    origin = sentence.origin or Origin("<memory>", 1, CONLLU)
    return replace(sentence, origin=replace(origin, format=CONLLU, record=Record(table.text())))


def with_id(table: Table, sent_id: str) -> None:
    if table.comment("sent_id") == sent_id:
        return
    lines = table.comments
    place = next(
        (n for n, line in enumerate(lines) if SENT_ID.fullmatch(line) or is_text_comment(line)), len(lines)
    )
    table.comments = [line for line in lines if not SENT_ID.fullmatch(line)]
    table.comments.insert(place, f"# sent_id = {sent_id}")


def _with_text(table: Table, surface: Surface, draft: Draft) -> None:
    assert draft.old is not None
    if surface.text and spaces_in(surface.text, draft.sentence.words, draft.tokens) is not None:
        return
    place = next((n for n, line in enumerate(table.comments) if is_text_comment(line)), len(table.comments))
    table.comments[place : place + 1] = [text_comment(table)]
    if surface.text and spaces_in(surface.text, draft.old.words, surface.tokens) is None:
        table.comments.insert(
            place + 1, f"# text_before_migration = {surface.text}"
        )  # the words lack some of it
