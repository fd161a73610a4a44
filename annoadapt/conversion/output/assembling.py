"""The new corpus: the revised sentences in their places, and the converted ones around them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from annoadapt.conversion.output.builder import OutputBuilder, with_id, with_table
from annoadapt.conversion.output.graphs import carry_graph, has_graph
from annoadapt.conversion.output.rows import full_table
from annoadapt.conversion.step import Draft
from annoadapt.corpus.formats.conll.surface import CONLLU, surface_of, table_of
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Record, Sentence


def assemble(
    old: Sequence[Sentence],
    drafts: Mapping[int, Draft],
    revised: Mapping[int, Sentence],
    faults: Mapping[int, str],
    finisher: OutputBuilder,
) -> list[Sentence]:
    """The mappings are by position in `old`, and each position has a draft or a revised sentence."""
    conllu = finisher.format == CONLLU
    graphs = conllu and any(map(_has_graph, (*revised.values(), *(old[position] for position in drafts))))
    taken = {surface_of(sentence).sent_id for sentence in revised.values()} - {None}
    new = []
    for position, sentence in enumerate(old):
        if position in revised:
            placed = (finisher.entities.apply if finisher.entities else _in_place_of)(
                revised[position], sentence
            )
            new.append(_with_graph(placed, sentence) if graphs else placed)
            continue
        converted = finisher.finish(drafts[position], position + 1, faults.get(position), graph=graphs)
        new.append(_with_own_id(converted, taken) if conllu and taken else converted)
    return new


def _in_place_of(revised: Sentence, old: Sentence) -> Sentence:
    """Blank lines and markup between sentences belong to the corpus, and stay."""
    ours, theirs = revised.origin, old.origin
    if ours and theirs and ours.format == theirs.format:
        record, around = ours.record, theirs.record
        if isinstance(record, Record) and isinstance(around, Record):
            record = record._replace(before=around.before, after=around.after)
            return replace(revised, origin=replace(ours, record=record))
    return revised


def _has_graph(sentence: Sentence) -> bool:
    table = table_of(sentence)
    return table is not None and has_graph(table)


def _with_graph(revised: Sentence, old: Sentence) -> Sentence:
    if _has_graph(revised):
        return revised
    notice(
        "a valid file has DEPS in every sentence or in none, so revised sentences without it get their old "
        "graph or, where heads changed, a copy of the basic tree"
    )
    table = full_table(revised)
    carry_graph(table, full_table(old))
    return with_table(revised, table)


def _with_own_id(sentence: Sentence, taken: set[str | None]) -> Sentence:
    sent_id = surface_of(sentence).sent_id
    if sent_id is None or sent_id not in taken:
        return sentence
    notice("revised sentences have ids that name other sentences in the old corpus; those now end in -old")
    while sent_id in taken:
        sent_id += "-old"
    table = full_table(sentence)
    with_id(table, sent_id)
    return with_table(sentence, table)
