"""The CoNLL rows of a converted sentence: its layers, and the old MISC, spacing and comments made to fit."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

from annoadapt.conversion.output.spacing import SpaceAfterModel
from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.carrying import heirs_of, main_sources
from annoadapt.corpus.formats.conll.spacing import NO_SPACE, add_misc, spacing_after
from annoadapt.corpus.formats.conll.surface import Surface, spaces_in, table_of, written
from annoadapt.corpus.formats.conll.table import COLUMNS, DEPS, EMPTY, FORM, ID, MISC, Row, Table, blank_row
from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.sentence import Sentence


def full_table(sentence: Sentence) -> Table:
    """The sentence's own rows with all ten columns of CoNLL-U, or else rows made from its layers."""
    table = table_of(sentence)
    if table is None:
        table = Table(words=[blank_row(number, word) for number, word in enumerate(sentence.words, 1)])
        fill(table, sentence)
    table.tails = {}
    for row in table.rows():
        row += [EMPTY] * (MISC + 1 - len(row))
        if row[DEPS].isdigit():  # CoNLL-X's projective tree, which is not converted
            row[DEPS:] = EMPTY, EMPTY
    return table


def fill(table: Table, sentence: Sentence) -> None:
    for layer in LAYERS:
        if layer.column and (values := getattr(sentence, layer.name)) is not None:
            column = COLUMNS.index(layer.column)
            for row, value in zip(table.words, values, strict=True):
                row[column] = str(value)


def retokenised(old: Table, draft: Draft) -> Table:
    """Rows for the new words and tokens, with the MISC of the old ones but for their spacing."""
    words, sources = draft.sentence.words, _sources(draft)
    assert draft.old is not None
    mains = main_sources(draft.old, sources)
    heirs = heirs_of(len(old.words), words, sources, mains)
    new = Table(list(old.comments))
    for index, word in enumerate(words):
        parts = sorted((n for n in sources[index] if heirs[n] == index), key=lambda n: n != mains[index])
        new.words.append(_merged(blank_row(index + 1, word), [old.words[n] for n in parts]))
    hosts = {source[0]: index for index, source in reversed(list(enumerate(sources)))}
    for first, (end, form) in draft.tokens.items():
        new.tokens[first] = [f"{first + 1}-{end}", *blank_row(0, form)[ID + 1 :]]
    for first, row in old.tokens.items():
        host = hosts.get(first)
        if host in new.tokens and new.tokens[host][FORM] == row[FORM]:
            new.tokens[host][FORM:MISC] = row[FORM:MISC]
        if host is not None:
            _merged(new.tokens.get(host, new.words[host]), [row])
    return new


def respace(new: Table, old: Table, surface: Surface, draft: Draft, spacer: SpaceAfterModel | None) -> None:
    """Give each token the spacing that the old text has there or, if that is unknown, the likeliest."""
    tokens = list(written(draft.sentence.words, draft.tokens))
    sources = _sources(draft)
    firsts = [min(min(each) for each in sources[first:end]) for first, end, _ in tokens]
    lasts = list(accumulate((max(max(each) for each in sources[first:end]) for first, end, _ in tokens), max))
    after = {end - 1: old.tokens.get(first, old.words[first]) for first, end, _ in _old_tokens(old, surface)}
    in_text = spaces_in(surface.text, draft.sentence.words, draft.tokens) if surface.text else None
    if in_text is not None:
        spaces = [in_text[end - 1] for _, end, _ in tokens[:-1]]
    elif surface.spaces is None and spacer is not None:
        spaces = spacer.spaces([form for _, _, form in tokens])
    else:
        spaces = [
            tokens[n][2] + tokens[n + 1][2] not in old.words[last][FORM] or firsts[n + 1] < last
            if firsts[n + 1] <= last
            else surface.spaces is None or surface.spaces[last] or last not in after
            for n, last in enumerate(lasts[:-1])
        ]
    for number, (first, end, _) in enumerate(tokens):
        ends_old_token = number == len(spaces) or firsts[number + 1] > lasts[number]
        items = spacing_after(after[lasts[number]]) if ends_old_token and lasts[number] in after else []
        if number < len(spaces) and spaces[number] == (NO_SPACE in items):
            items = [] if spaces[number] else [NO_SPACE]
        row = new.tokens.get(first, new.words[first])
        if items != spacing_after(row):
            _drop_spacing(row)
            add_misc(row, items)
        for word in new.words[first:end] if first in new.tokens else ():
            _drop_spacing(word)


def _old_tokens(old: Table, surface: Surface) -> list[tuple[int, int, str]]:
    return list(written([row[FORM] for row in old.words], surface.tokens))


def _sources(draft: Draft) -> Sequence[tuple[int, ...]]:
    return draft.sources or [(index,) for index in range(len(draft.sentence.words))]


def _drop_spacing(row: Row) -> None:
    spacing = spacing_after(row)
    row[MISC] = "|".join(item for item in row[MISC].split("|") if item not in spacing) or EMPTY


def _merged(row: Row, parts: Sequence[Row]) -> Row:
    """Add the parts' MISC to the row's. An attribute may stand only once, so the first value counts."""
    for part in parts:
        names = {item.partition("=")[0] for item in row[MISC].split("|")} | {EMPTY}
        items = [item for item in part[MISC].split("|") if item.partition("=")[0] not in names]
        add_misc(row, items)
    return row
