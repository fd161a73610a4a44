"""Drafts as sentences of the new corpus: in the revised sentences' format, with ids, text and spacing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from annoadapt.conversion.output.entities import EntityLayout
from annoadapt.conversion.output.spacing import SpaceAfterModel
from annoadapt.conversion.plan import only
from annoadapt.conversion.preparing import composed
from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.step import token_edits
from annoadapt.corpus.editing import (
    carried_spaces,
    edited,
    set_spaces,
    set_text,
    table_of,
    with_table,
    with_words,
)
from annoadapt.corpus.entities import SCHEMES
from annoadapt.corpus.formats.registry import FORMATS, format_named
from annoadapt.corpus.graph import Edge, format_deps, parse_deps
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU, CONLLU_PLUS, FULL_FORMATS, column_names
from annoadapt.corpus.matching import ID_PREFIX
from annoadapt.corpus.misc import MiscEntityLayout, carry_mentions, entity_attribute
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import AsRead, Record, Sentence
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
    misc_entities: MiscEntityLayout | None = None
    composes: bool = False  # the corpora differed in their Unicode form, so old sentences are put in NFC
    renames_edges: bool = False  # as converters of earlier releases do: see `_rename_edges`
    sparing: bool = False  # see `for_own_files`

    @classmethod
    def learn(
        cls,
        format: str,
        old: Sequence[Sentence],
        revised: Sequence[Sentence],
        seed: int,
        composes: bool = False,
    ) -> OutputBuilder:
        unspaced = 2 * sum(each.spaces is None for each in old) > len(old)
        unspaced = unspaced and not any(each.spaces and each.text is None for each in old)
        tagged = (
            MiscEntityLayout.of(s.misc for s in each if s.entities is not None) for each in (revised, old)
        )
        return cls(
            format,
            any(each.sent_id for each in revised),
            any(each.text for each in revised),
            SpaceAfterModel.learn(revised, seed) if unspaced else None,
            EntityLayout.learn(format, [*revised, *old]),
            next(filter(None, tagged), None) if format in CONLL_FORMATS else None,
            composes,
        )

    def for_own_files(self, format: str) -> OutputBuilder:
        """A builder that adds no ids, texts or spacing, for old files that only the migration may change."""
        return replace(self, format=format, ids=False, texts=False, spacer=None, sparing=True)

    @property
    def layers(self) -> Sequence[str]:
        """Those that the format has a place for."""
        if self.entities:
            return self.entities.layers
        return (*format_named(self.format).layers, *["entities"] * bool(self.misc_entities))

    def prepare(self, old: Sentence) -> Sentence:
        """A further old sentence, read as those of the migration were."""
        if self.misc_entities and old.entities is None and not entity_attribute(old.misc or ()):
            old = replace(old, entities=AsRead((), old.words))
        old = self.entities.prepare(old) if self.entities else old
        return composed(old) if self.composes else old

    def assemble(
        self,
        old: Sequence[Sentence],
        drafts: Mapping[int, Draft],
        revised: Mapping[int, Sentence],
        faults: Mapping[int, str],
    ) -> list[Sentence]:
        """The new corpus. The mappings are by position in `old`, and each is drafted or revised."""
        conllu = self.format == CONLLU
        # A valid file has DEPS in every sentence or in none.
        graphs = conllu and any(each.deps for each in (*revised.values(), *(old[n] for n in drafts)))
        patchy = self.sparing and any(each.deps for each in old)
        taken = {sentence.sent_id for sentence in revised.values()} - {None}
        new = []
        for position, sentence in enumerate(old):
            graph = graphs and not (patchy and not sentence.deps)
            if position in revised:
                placed = (self.entities.apply if self.entities else _in_place_of)(revised[position], sentence)
                new.append(_with_graph(placed, sentence) if graph and not placed.deps else placed)
            else:
                converted = self.finish(drafts[position], position + 1, faults.get(position), graph=graph)
                new.append(_with_own_id(converted, taken) if conllu and not self.sparing else converted)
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
        plain = (
            own
            and self.format not in FULL_FORMATS
            and not (sentence.misc or (draft.sources and draft.tokens))
        )
        if plain or self.format not in CONLL_FORMATS:
            return replace(sentence, origin=old.origin)  # the writer fits the old record to the new words
        unchanged = [(index,) for index in range(len(sentence.words))]
        if sentence.multiwords != draft.tokens:
            sentence = with_words(sentence, sentence.words, unchanged, draft.tokens)
        if self.ids:
            sentence = edited(sentence, sent_id=old.sent_id or f"{ID_PREFIX}{number}")
        table = table_of(sentence)
        if self.renames_edges and draft.guide.deps:
            _rename_edges(table_of(draft.guide), table)
        if graph and not sentence.deps:
            _copy_tree(table)
        if draft.sources and old.misc:  # only now is it known which part of a word heads a mention
            carry_mentions(table_of(old), table, draft.sources)
        if self.misc_entities and sentence.entities is not None:
            self.misc_entities.write(table, sentence.entities)
        if self.texts or (draft.sources and old.text):
            guess = self.spacer.spaces if self.spacer else None
            spaces = carried_spaces(old, sentence.words, draft.sources or unchanged, draft.tokens, guess)
            set_spaces(table, spaces)
            if not old.text or spaces_in(old.text, sentence.words, draft.tokens) is None:
                _renew_text(table, old)
        if fault:
            table.comments.append(WARNING_COMMENT + f"in the old corpus {fault}; check this sentence")
        return with_table(sentence, table, (*FULL_FORMATS, *["conllx"] * (not draft.tokens)) if own else ())

    def state(self) -> State:
        fields = {
            name: getattr(self, name) for name in ("format", "ids", "texts", "composes", "renames_edges")
        }
        parts = {"spacer": self.spacer.state()} if self.spacer else {}
        if self.entities:
            parts["entities"] = self.entities.state()
        if self.misc_entities:
            parts["misc_entities"] = State("misc-entities", self.misc_entities._asdict())
        return State("finisher", fields, parts=parts)

    @classmethod
    def restore(cls, state: State) -> OutputBuilder:
        format, parts = state.value("format", str), state.parts
        if format not in FORMATS:
            raise state.damaged("no valid format")
        earlier = "renames_edges" not in state.fields
        return cls(
            format,
            state.value("ids", bool),
            state.value("texts", bool),
            SpaceAfterModel.restore(parts["spacer"]) if "spacer" in parts else None,
            EntityLayout.restore(parts["entities"], format) if "entities" in parts else None,
            _restore_misc_entities(parts["misc_entities"]) if "misc_entities" in parts else None,
            not earlier and state.value("composes", bool),
            earlier or state.value("renames_edges", bool),
        )


def _restore_misc_entities(state: State) -> MiscEntityLayout:
    name, scheme = state.value("name", str), state.value("scheme", str)
    if scheme not in SCHEMES or entity_attribute([f"{name}=O"]) != name:
        raise state.damaged("no valid attribute of entities")
    return MiscEntityLayout(name, scheme, state.value("marks_outside", bool))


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
    notice(
        "revised sentences have ids that name other sentences in the old corpus; in a single output file, "
        "those now end in -old"
    )
    while sent_id in taken:
        sent_id += "-old"
    return edited(sentence, sent_id=sent_id)


def _with_graph(revised: Sentence, old: Sentence) -> Sentence:
    notice(
        "a valid file has DEPS in every sentence or in none, so revised sentences without it get their old "
        "graph, moved along with the tree"
    )
    if old.deps:
        carried = edited(token_edits(old, revised).draft.guide, heads=revised.heads, labels=revised.labels)
        return edited(revised, deps=carried.deps, empty_nodes=carried.empty_nodes)
    table = table_of(revised)
    _copy_tree(table)
    return with_table(revised, table)


def _copy_tree(table: ConllTable) -> None:
    for row in table.words:
        row[DEPS] = EMPTY if EMPTY in (row[HEAD], row[DEPREL]) else f"{row[HEAD]}:{row[DEPREL]}"


def _rename_edges(old: ConllTable, new: ConllTable) -> None:
    """Further edges follow a label that has one fate in the sentence.

    That is right for a renaming and wrong for much else, but a saved converter has to give what it gave.
    """
    pairs = [(a, b) for a, b in zip(old.words, new.words, strict=True) if a[HEAD] == b[HEAD]]
    outcomes = defaultdict(set)
    for before, after in pairs:
        outcomes[before[DEPREL]].add(after[DEPREL])
    renamed = {label: min(found) for label, found in outcomes.items() if len(found) == 1}
    for before, after in pairs:
        # A word that got its basic arc as an edge, to stay connected, keeps that.
        if {edge.head for edge in parse_deps(after[DEPS])} <= {
            edge.head for edge in parse_deps(before[DEPS])
        }:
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
