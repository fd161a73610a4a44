"""Editing sentences: the one place that changes words or trees and keeps the rest of CoNLL-U in step.

`edited` changes layers, `with_words` splits and joins words, and `build_sentence` makes a sentence from the
tokens of a text. Comments, multiword tokens, spacing, MISC and the enhanced graph follow.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from annoadapt.corpus.alignment import Match, align
from annoadapt.corpus.graph import carry_edges, move_edges
from annoadapt.corpus.layers import LAYERS, layers_of
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU, FULL_FORMATS
from annoadapt.corpus.misc import MiscEntityLayout, carry_mentions, entities_in, entity_attribute
from annoadapt.corpus.sentence import (
    IN_MEMORY,
    AsRead,
    Bracket,
    EmptyNode,
    Multiword,
    Origin,
    Record,
    Sentence,
    copy_of,
    is_swapped,
    swap_tags,
)
from annoadapt.corpus.table import (
    COLUMNS,
    DEPREL,
    DEPS,
    EMPTY,
    FORM,
    HEAD,
    MISC,
    NO_SPACE,
    SENT_ID,
    SPACING,
    TEXT,
    WIDTH,
    ConllTable,
    Row,
    blank_row,
    escape_spaces,
    is_projective,
    misc_items,
    set_misc,
    space_after,
    spaces_in,
    spacing_items,
    tokens_of,
)

Sources = Sequence[tuple[int, ...]]  # for each new word, the old words that it comes from, counted from 0

PART_LABEL = "dep"  # of a word that was split off, under the part that kept the old word's arc

_LINE_BREAK = re.compile("[\n\r\v\f\x1c-\x1e\x85\u2028\u2029]")
_COLUMN_OF = {layer.name: COLUMNS.index(layer.column) for layer in LAYERS if layer.column}


def edited(
    sentence: Sentence,
    *,
    comments: Sequence[str] | None = None,
    sent_id: str | None = None,
    misc: Sequence[str] | None = None,
    spaces: Sequence[str] | None = None,
    deps: Sequence[str] | None = None,
    empty_nodes: Sequence[EmptyNode] | None = None,
    **layers: Any,
) -> Sentence:
    """The sentence with other layers, such as `heads` and `labels`, or other comments, MISC and so on.

    Unless `deps` is given, the enhanced edge that mirrors a basic arc moves with it, also if the arc was
    changed earlier by `dataclasses.replace`. `spaces` go into MISC and the `# text` comment. Entity tags in
    MISC and the layer `entities` follow each other.

    Examples
    --------
    >>> old = Sentence(["Go", "home"], heads=[0, 1], labels=["root", "obj"])
    >>> edited(edited(old, deps=["0:root", "1:obj"]), labels=["root", "advmod"]).deps
    ['0:root', '1:advmod']
    """
    if "words" in layers:
        raise TypeError("words are changed by with_words, which needs to know where each comes from")
    new = replace(sentence, **layers) if layers else sentence
    only_layers = all(each is None for each in (comments, sent_id, misc, spaces, deps, empty_nodes))
    if only_layers and _rows(new) is None:
        return new
    table = table_of(new)
    if comments is not None:
        table.comments = list(comments)
    if sent_id is not None:
        _set_id(table, sent_id)
    for column, values in (MISC, misc), (DEPS, deps):
        if values is not None:
            for row, value in zip(table.words, values, strict=True):
                row[column] = value or EMPTY
    if misc is not None and "entities" in layers:
        respell_entities(table, new, misc)
    elif misc is not None and (name := entity_attribute(misc) or entity_attribute(sentence.misc or ())):
        new = replace(new, entities=entities_in(misc, name))
    if empty_nodes is not None:
        table.nodes = {}
        for node in empty_nodes:
            table.nodes.setdefault(int(node.id.partition(".")[0]), []).append(list(node))
    if spaces is not None:
        set_spaces(table, spaces)
    return with_table(new, table, CONLL_FORMATS if only_layers else FULL_FORMATS)


def with_cells(sentence: Sentence, cells: Mapping[tuple[str, int], str | int]) -> Sentence:
    """`edited` for single values, by their layer or "misc" and their word. The other rows are not copied."""
    layers: dict[str, Any] = {}
    for (layer, word), value in cells.items():
        if layer not in layers:
            layers[layer] = list(getattr(sentence, layer) or [EMPTY] * len(sentence.words))
        layers[layer][word] = value
    origin, old = sentence.origin, _rows(sentence)
    if not (origin and old and origin.format == CONLLU and set(map(len, old.words)) == {WIDTH}):
        return edited(sentence, **layers)
    if "misc" in layers or is_swapped(sentence):
        return edited(sentence, **layers)
    rows, new = old.words.copy(), copy_of(sentence)
    for word in range(len(rows)) if "heads" in layers else {word for _, word in cells}:
        rows[word] = rows[word].copy()
    for (layer, word), value in cells.items():
        rows[word][_COLUMN_OF[layer]] = str(value)
        setattr(new, layer, layers[layer])
    table = ConllTable(old.comments, rows, old.lines, old.tokens, old.nodes)
    if ("heads" in layers or "labels" in layers) and old.deps:
        move_edges(old, table)
    new.origin = Origin(origin.path, origin.line, origin.format, origin.record, table)
    return new


def with_words(
    old: Sentence, words: list[str], sources: Sources, multiwords: Mapping[int, Multiword] | None = None
) -> Sentence:
    """Retokenisation: the sentence with words split, joined, respelled or dropped, and these multiwords.

    A joined word is annotated as its highest part was, and each part of a split word as the whole. The
    longest part takes the old word's place in the tree and the graph, and its MISC. Entities and coreference
    mentions stay around the same text.

    Examples
    --------
    >>> old = Sentence(["cannot", "go"], heads=[2, 0])
    >>> new = with_words(old, ["can", "not", "go"], [(0,), (0,), (1,)], {0: Multiword(2, "cannot")})
    >>> new.heads, new.multiwords
    ([3, 1, 0], {0: Multiword(end=2, form='cannot')})
    """
    mains = _main_sources(old, sources)
    heirs = _heirs(len(old.words), words, sources, mains)
    new = replace(old, words=words, offsets=None, **_carried_layers(old, words, sources, mains, heirs))
    if _rows(old) is None and not multiwords:
        return new
    before = table_of(old)
    parts = [
        sorted((n for n in source if heirs[n] == index), key=lambda n: n != mains[index])
        for index, source in enumerate(sources)
    ]
    table = _retokenised(before, words, sources, parts, multiwords or {})
    _fill(table, new)
    carry_edges(before, table, parts)
    carry_mentions(before, table, sources)
    respell_entities(table, new, old.misc)
    if old.spaces is not None or old.text:
        set_spaces(table, carried_spaces(old, words, sources, multiwords or {}))
    return with_table(new, table, FULL_FORMATS if multiwords else CONLL_FORMATS)


def build_sentence(
    words: Sequence[str],
    spaces: Sequence[str],
    *,
    multiwords: Mapping[int, Multiword] | None = None,
    comments: Sequence[str] = (),
    before: str = "",
    path: str = IN_MEMORY,
    line: int = 1,
) -> Sentence:
    """A sentence of running text, from whose CoNLL-U the text can be rebuilt exactly.

    `spaces` has the white space after each word, and `before` that before the first. White space inside a
    word becomes one space, as CoNLL-U asks, and MISC keeps what it was. `# text` follows the `comments`.
    """
    table = ConllTable(list(comments), [blank_row(number, word) for number, word in enumerate(words, 1)])
    table.tokens = _token_rows(multiwords or {})
    pieces: list[str] = []
    for row, end in table.token_rows():
        if spaces[end - 1] == " " and row[FORM].isalnum() and pieces:  # most tokens need nothing in MISC
            pieces += row[FORM], " "
            continue
        written, row[FORM] = row[FORM], " ".join(row[FORM].split())
        items = _spelled_space(spaces[end - 1])
        if before and not pieces:
            items.append(f"SpacesBefore={escape_spaces(before)}")
        if row[FORM] != written:
            items.append(f"SpacesInToken={escape_spaces(written)}")
        set_misc(row, items)
        pieces += row[FORM], spaces[end - 1]
    set_text(table, "".join(pieces).strip())
    return Sentence(list(table.forms), origin=Origin(path, line, CONLLU, Record(""), table))


def table_of(sentence: Sentence) -> ConllTable:
    """A copy of the sentence's rows, in ten columns or more, with its layers as they are now."""
    old = _rows(sentence)
    if old is None:
        table = ConllTable(
            list(sentence.comments), [blank_row(n, word) for n, word in enumerate(sentence.words, 1)]
        )
    else:
        table = old.copy()
        table.tails = {}
    for row in table.rows():
        row += [EMPTY] * (WIDTH - len(row))
        if is_projective(row):  # nothing keeps that tree up to date
            row[DEPS:] = EMPTY, EMPTY
    _fill(table, sentence)
    if old is not None and old.deps:
        move_edges(old, table)
    respell_entities(table, sentence, old.misc if old else None)
    return table


def with_table(sentence: Sentence, table: ConllTable, keep: Container[str] = FULL_FORMATS) -> Sentence:
    """The sentence, which takes over these rows. It becomes CoNLL-U, unless its format is one to `keep`."""
    origin = sentence.origin or Origin(IN_MEMORY, 1, CONLLU)
    table = replace(table)  # without the views that were cached while it changed
    if origin.format != CONLLU and origin.format not in keep:
        origin = replace(origin, format=CONLLU, record=Record("", is_swapped(sentence)))
        for row in table.rows():
            del row[WIDTH:]
    entities = sentence.entities
    if entities is not None and (not entities or entity_attribute(table.misc or ())):
        entities = AsRead(entities, table.forms)  # the rows spell them, so they ask for no other format
    return replace(sentence, entities=entities, origin=replace(origin, parsed=table))


def respell_entities(table: ConllTable, sentence: Sentence, misc: Sequence[str] | None) -> None:
    """Put the sentence's entities into the rows, if these MISC cells had them as tags."""
    if sentence.entities is not None and (layout := MiscEntityLayout.of([misc])):
        layout.write(table, sentence.entities)


def set_text(table: ConllTable, text: str | None = None) -> None:
    """Write the `# text` comment, by default as the tokens and their SpaceAfter spell it."""
    lines = table.comments
    place = next((n for n, line in enumerate(lines) if TEXT.match(line)), len(lines))
    lines[place : place + 1] = ["# text = " + _LINE_BREAK.sub(" ", text or spelled_text(table))]


def spelled_text(table: ConllTable) -> str:
    return "".join(row[FORM] + " " * bool(space_after(row)) for row, _ in table.token_rows()).rstrip()


def carried_spaces(
    old: Sentence,
    words: Sequence[str],
    sources: Sources,
    multiwords: Mapping[int, Multiword],
    guess: Callable[[list[str]], list[bool]] | None = None,
) -> list[str]:
    """The white space after each new word, as the old text has it.

    If the old sentence does not say, `guess` tells from the tokens whether a space follows each but the last.
    """
    tokens = list(tokens_of(words, multiwords))
    forms = [form for _, _, form in tokens]
    firsts = [min(map(min, sources[first:end])) for first, end, _ in tokens] + [len(old.words)]
    lasts = list(accumulate((max(map(max, sources[first:end])) for first, end, _ in tokens), max))
    known = old.spaces
    after = {end - 1: known[end - 1] for _, end, _ in tokens_of(old.words, old.multiwords)} if known else {}
    spaces = []
    for n, last in enumerate(lasts):
        if firsts[n + 1] > last:  # an old word ends here
            spaces.append(after.get(last, " "))
        else:
            spaces.append("" if firsts[n + 1] == last and forms[n] + forms[n + 1] in old.words[last] else " ")
    in_text = spaces_in(old.text, words, multiwords) if old.text else None
    spaced = [in_text[end - 1] for _, end, _ in tokens[:-1]] if in_text else []
    if in_text is None and known is None and guess:
        spaced = guess(forms)
    spaces[: len(spaced)] = [(own or " ") * wanted for own, wanted in zip(spaces, spaced, strict=False)]
    by_end = {end - 1: space for (_, end, _), space in zip(tokens, spaces, strict=True)}
    return [by_end.get(index, "") for index in range(len(words))]


def resegmented(
    old: ConllTable, words: list[str], notice: Callable[[str], None], keep_tree: bool
) -> ConllTable | None:
    """Rows for a segmenter's words, which come without sources or annotation. None if the text differs.

    Words that did not change keep their rows, and new ones get blank rows.
    """
    matches = align(old.forms, words)
    if matches is None:
        return None
    kept = {match.first: index for index, match in enumerate(matches) if match.unchanged}
    multiwords = {
        kept[first]: Multiword(kept[end - 1] + 1, form)
        for first, (end, form) in old.multiwords.items()
        if all(index in kept for index in range(first, end))
    }
    if len(multiwords) < len(old.tokens):
        notice("the words changed, so multiword tokens over them were removed")
    sources = [tuple(range(match.first, match.last + 1)) for match in matches]
    new = _retokenised(
        old, words, sources, [[match.first] * match.unchanged for match in matches], multiwords
    )
    for first, index in kept.items():
        new.words[index][FORM + 1 : MISC] = old.words[first][FORM + 1 : MISC]
    _respace_segments(old, new, matches)
    carry_mentions(old, new, sources)
    if any(row[HEAD] != EMPTY for row in old.words):
        arcs = _joined_arcs(old, matches) if keep_tree else None
        for row, arc in zip(new.words, arcs or [(EMPTY, EMPTY)] * len(words), strict=True):
            row[HEAD], row[DEPREL] = arc
        if keep_tree and arcs is None:
            notice("the words changed, so trees that no longer fit them have HEAD and DEPREL cleared")
    return new


def _rows(sentence: Sentence) -> ConllTable | None:
    table = sentence.origin and sentence.origin.table
    return table if table and table.forms == list(sentence.words) else None


def _fill(table: ConllTable, sentence: Sentence) -> None:
    upos_first = swap_tags(sentence) if is_swapped(sentence) else sentence
    for name, column in _COLUMN_OF.items():
        if (values := getattr(upos_first, name)) is not None:
            for row, value in zip(table.words, values, strict=True):
                row[column] = str(value)


def _set_id(table: ConllTable, sent_id: str) -> None:
    lines = table.comments
    if not any("=" in line and (found := SENT_ID.fullmatch(line)) and found[1] == sent_id for line in lines):
        place = next(
            (n for n, line in enumerate(lines) if SENT_ID.fullmatch(line) or TEXT.match(line)), len(lines)
        )
        table.comments = [line for line in lines if not SENT_ID.fullmatch(line)]
        table.comments.insert(place, f"# sent_id = {sent_id}")


def _spelled_space(space: str) -> list[str]:
    return [] if space == " " else [f"SpacesAfter={escape_spaces(space)}" if space else NO_SPACE]


def set_spaces(table: ConllTable, spaces: Sequence[str]) -> None:
    """A row that is right stays as it is, and so does a `# text` that is."""

    def respace(row: Row, space: str) -> None:
        if space_after(row) != space:
            set_misc(
                row,
                [item for item in misc_items(row) if not item.startswith(SPACING)] + _spelled_space(space),
            )

    for row, end in table.token_rows():
        respace(row, spaces[end - 1])
    for first in table.tokens:
        for row in table.words[first : table.token_end(first)]:
            respace(row, " ")
    text = next((found[1] for found in map(TEXT.match, table.comments) if found), None)
    if text is not None and text.split() != spelled_text(table).split():
        set_text(table)


def _token_rows(multiwords: Mapping[int, Multiword]) -> dict[int, Row]:
    return {first: blank_row(f"{first + 1}-{end}", form) for first, (end, form) in multiwords.items()}


def _retokenised(
    old: ConllTable,
    words: Sequence[str],
    sources: Sources,
    parts: Sequence[Sequence[int]],
    multiwords: Mapping[int, Multiword],
) -> ConllTable:
    """Rows without layers for the new words, each with the MISC of its `parts`, and the empty nodes."""
    new = ConllTable(list(old.comments), tokens=_token_rows(multiwords))
    for number, (word, source, own) in enumerate(zip(words, sources, parts, strict=True), 1):
        first = old.words[source[0]]
        row = blank_row(number, word, len(first))
        if first[FORM] == word:
            row[WIDTH:] = first[WIDTH:]
        _add_misc(row, [old.words[n] for n in own])
        new.words.append(row)
    hosts = {source[0]: index for index, source in reversed(list(enumerate(sources)))}
    for start, row in old.tokens.items():
        host = hosts.get(start)
        if host in new.tokens and new.tokens[host][FORM] == row[FORM]:
            new.tokens[host][FORM:] = row[FORM:]
        elif host is not None and parts[host]:
            _add_misc(new.tokens.get(host, new.words[host]), [row])
    for count, rows in old.nodes.items():
        number = max((n for n, source in enumerate(sources, 1) if min(source) < count), default=0)
        moved = new.nodes.setdefault(number, [])
        moved += [[f"{number}.{n}", *row[FORM:]] for n, row in enumerate(rows, len(moved) + 1)]
    return new


def _add_misc(row: Row, parts: Sequence[Row]) -> None:
    """An attribute may stand only once, so the first value counts."""
    for part in parts:
        items = misc_items(row)
        names = {item.partition("=")[0] for item in items}
        set_misc(row, items + [item for item in misc_items(part) if item.partition("=")[0] not in names])


def _respace_segments(old: ConllTable, new: ConllTable, matches: list[Match]) -> None:
    spelled = (old.text or "").split() == spelled_text(old).split()
    if not spelled and not any(map(spacing_items, old.rows())):
        return  # the file does not record spacing
    after = old.spaces_in_misc()
    text = "".join(form + " " * bool(space) for form, space in zip(old.forms, after, strict=True))
    places = [place for place, character in enumerate(text) if not character.isspace()]
    spaces, seen = [], 0
    for row, match in zip(new.words, matches, strict=True):
        start = places[seen]
        seen += len("".join(row[FORM].split()))
        end = places[seen - 1] + 1
        if spelled and not match.unchanged:  # a word that was joined across a space has that space in it
            row[FORM] = text[start:end]
        spaces.append(after[match.last] if match.same_end else " " * text[end].isspace())
    comments = list(new.comments)
    set_spaces(new, spaces)
    if not spelled:  # the text says more than the words do
        new.comments = comments


def _joined_arcs(old: ConllTable, matches: list[Match]) -> list[tuple[str, str]] | None:
    """A tree survives where words were only joined, and all arcs that leave a joined word meet in one."""
    if not all(row[HEAD].isdecimal() and len(row[HEAD]) < 10 for row in old.words):
        return None
    numbers = {index: n for n, match in enumerate(matches, 1) for index in range(match.first, match.last + 1)}
    arcs = []
    for number, match in enumerate(matches, 1):
        leaving: dict[int, str] = {}
        for row in old.words[match.first : match.last + 1]:
            head = numbers.get(int(row[HEAD]) - 1, 0)
            if head != number:
                leaving.setdefault(head, row[DEPREL])
        if len(leaving) != 1 or not (match.same_start and match.same_end):
            return None
        head, label = leaving.popitem()
        arcs.append((str(head), label))
    return arcs


def _carried_layers(
    old: Sentence, words: list[str], sources: Sources, mains: list[int], heirs: Sequence[int | None]
) -> dict[str, Any]:
    found = layers_of(old)
    layers: dict[str, Any] = {layer.name: None for layer in LAYERS}
    for layer in LAYERS:
        if layer.name in found and layer.kind == "strings":
            layers[layer.name] = [found[layer.name][main] for main in mains]
        elif layer.name in found and layer.kind == "spans":
            layers[layer.name] = _spans(found[layer.name], sorted(mains))
    if old.lemmas is not None:
        parts = Counter(index for source in sources for index in source)
        layers["lemmas"] = [
            _lemma(old, word, source, parts, heirs[source[0]] == index)
            for index, (word, source) in enumerate(zip(words, sources, strict=True))
        ]
    if old.heads is not None:
        layers["heads"] = [_head(old.heads, main, index, heirs) for index, main in enumerate(mains)]
    if old.labels is not None:
        layers["labels"] = [
            old.labels[main] if heirs[main] == index else PART_LABEL for index, main in enumerate(mains)
        ]
    return layers


def _main_sources(old: Sentence, sources: Sources) -> list[int]:
    """For each new word, its old word that is nearest to the root or, without a tree, the longest."""
    ranks = [-len(word) for word in old.words] if old.heads is None else _depths(old.heads)
    return [min(source, key=ranks.__getitem__) for source in sources]


def _heirs(count: int, words: Sequence[str], sources: Sources, mains: Sequence[int]) -> list[int | None]:
    """For each of `count` old words, the new word that takes its place in the tree, if it has any."""
    best: list[tuple[bool, int, int] | None] = [None] * count
    for index, source in enumerate(sources):
        for each in source:
            claim = (mains[index] == each, len(words[index]), -index)
            best[each] = max(best[each] or claim, claim)
    return [None if claim is None else -claim[2] for claim in best]


def _head(heads: Sequence[int], main: int, index: int, heirs: Sequence[int | None]) -> int:
    """No cycle can arise: an arc leads to a word whose main source is higher, or to that source's heir."""
    above = main + 1
    while above and heirs[above - 1] in (None, index):
        above = heads[above - 1]
    return (heirs[above - 1] or 0) + 1 if above else 0


def _depths(heads: Sequence[int]) -> list[int]:
    depths = {0: 0}
    for word in range(1, len(heads) + 1):
        path = []
        while word not in depths:
            path.append(word)
            word = heads[word - 1]
        depths.update((each, depths[word] + step) for step, each in enumerate(reversed(path), 1))
    return [depths[word] for word in range(1, len(heads) + 1)]


def _lemma(old: Sentence, word: str, source: tuple[int, ...], parts: Counter[int], heir: bool) -> str:
    assert old.lemmas is not None
    form, lemma = old.words[source[-1]], old.lemmas[source[-1]]
    if lemma == "_" or (len(source) == 1 and parts[source[0]] == 1 and word == form):
        return lemma
    if len(source) > 1:  # most words inflect at their end
        return word.removesuffix(form) + lemma if word.endswith(form) else word
    if heir and lemma.lower() != form.lower():
        return lemma
    return word if lemma == form else word.lower()


def _spans(spans: Sequence[Bracket], mains: list[int]) -> list[Bracket]:
    moved = (
        Bracket(label, bisect_left(mains, start), bisect_left(mains, end)) for label, start, end in spans
    )
    return [span for span in moved if span.start < span.end]
