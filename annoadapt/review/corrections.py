"""Revised files as training data: what each holds, and what an editor dropped from it.

A column, comment or attribute counts as dropped if no sentence of the file has it. It is then not learned as
a change, and is restored from the old corpus. One that is missing only here and there was removed on purpose.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from annoadapt.conversion.output.builder import WARNING_COMMENT, OutputBuilder
from annoadapt.conversion.pipeline import Pipeline
from annoadapt.conversion.plan import only, title
from annoadapt.conversion.step import Draft
from annoadapt.conversion.tokens.step import token_edits
from annoadapt.conversion.training import MULTIWORDS, Pair, pair_of
from annoadapt.corpus.editing import set_spaces, set_text, spelled_text, table_of, with_table
from annoadapt.corpus.layers import LAYER_NAMES, layers_of
from annoadapt.corpus.layouts import CONLLU
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY, MISC, SENT_ID, ConllTable, misc_items, set_misc, spaces_in
from annoadapt.review.revisions import Revision, located

ID_KIND, TEXT_KIND, SPACING_KIND = "# sent_id", "# text", "MISC SpaceAfter"

_TREE = frozenset({"heads", "labels", "deps"})
_UNLIKELY = 0.05  # the chance below which a file's lack of multiword tokens is no accident


class RevisedData(NamedTuple):
    """The revised sentences, without layers that only came along unrevised."""

    sentences: list[Sentence]
    pairs: list[Pair]  # those that have an old version
    unmatched: list[Sentence]  # the others


def training_pairs(revisions: Sequence[Revision]) -> RevisedData:
    several = len({each.file for each in revisions}) > 1
    kinds = kinds_by_file(revisions) if several else {}
    layers = {name for name in LAYER_NAMES if any(name in own for own in kinds.values())}
    along = (
        {name for name in layers - kinds[min(kinds)] if _came_along(name, revisions)} if several else set()
    )
    lacks = {
        file: frozenset((layers - along | fused) - kinds[file]) for file, fused in _fused(revisions, kinds)
    }
    with_misc = {file for file, own in kinds.items() if any(kind.startswith("MISC") for kind in own)}
    lacks |= {file: lacks[file] | {"misc"} for file in kinds.keys() - with_misc if with_misc}
    sentences = [only(each.sentence, layers - along) if along else each.sentence for each in revisions]
    matched = list(zip(revisions, sentences, strict=True))
    pairs = [
        pair_of(each.old, sentence)._replace(lacks=lacks.get(each.file, frozenset()))
        for each, sentence in matched
        if each.old is not None
    ]
    unmatched = [sentence for each, sentence in matched if each.old is None]
    return RevisedData(sentences, _with_unparsed_marked(pairs), unmatched)


def _with_unparsed_marked(pairs: list[Pair]) -> list[Pair]:
    """A revised sentence without a tree, among others that have one, neither teaches trees nor tests them."""
    unparsed = [n for n, pair in enumerate(pairs) if not pair.revised.heads and "heads" not in pair.lacks]
    if not any(pair.revised.heads for pair in pairs):
        return pairs
    if lost := [pairs[n].revised for n in unparsed if pairs[n].old.heads]:
        notice(
            f"{len(lost):,} revised sentences have no tree, though their old versions do, and so have none "
            f"in the new corpus, for example {located(lost[0])}; to have them converted, cut them from the "
            "revised file"
        )
    marked = {n: pairs[n]._replace(lacks=pairs[n].lacks | _TREE) for n in unparsed}
    return [marked.get(n, pair) for n, pair in enumerate(pairs)]


def _came_along(layer: str, revisions: Sequence[Revision]) -> bool:
    """A column that the first file leaves empty is kept, so every review has it unrevised."""
    same = [
        getattr(each.old, layer) == getattr(each.sentence, layer)
        for each in revisions
        if each.old and each.old.words == each.sentence.words and getattr(each.sentence, layer)
    ]
    return 2 * sum(same) >= len(same)


def _fused(revisions: Sequence[Revision], files: Iterable[int]) -> Iterator[tuple[int, set[str]]]:
    """Each file with MULTIWORDS, if the other files have so many that it could hardly have none by chance."""
    sizes = Counter(each.file for each in revisions)
    count = sum(bool(each.sentence.multiwords) for each in revisions) if len(sizes) > 1 else 0
    for file in files:
        none = (1 - count / max(len(revisions) - sizes[file], count, 1)) ** sizes[file]
        yield file, {MULTIWORDS} if none < _UNLIKELY else set()


def kinds_by_file(revisions: Sequence[Revision]) -> dict[int, set[str]]:
    found: dict[int, set[str]] = defaultdict(set)
    for each in revisions:
        found[each.file].update(kinds_of(each.sentence))
    return found


def kinds_of(sentence: Sentence) -> Iterator[str]:
    yield from layers_of(sentence)
    if table := sentence.origin and sentence.origin.table:
        yield from map(comment_kind, table.comments)
        yield from (misc_kind(item) for row in table.rows() for item in misc_items(row))
        yield from [MULTIWORDS] * bool(table.tokens)


def comment_kind(line: str) -> str:
    name, equals, _ = map(str.strip, line[1:].partition("="))
    if SENT_ID.fullmatch(line):
        return ID_KIND
    return f"# {name.removesuffix(' id')}" if equals or name in ("newdoc", "newpar") else "# …"


def misc_kind(item: str) -> str:
    return f"MISC {item.partition('=')[0] if '=' in item else '…'}"


def restored(
    revisions: Sequence[Revision], pipeline: Pipeline, builder: OutputBuilder
) -> dict[int, Sentence]:
    """The revised sentences by their place. A layer comes back converted, on the reviser's words."""
    kinds = kinds_by_file(revisions)
    placed = {each.position: each for each in revisions if each.position is not None and each.old}
    _notice_as_given([each for each in placed.values() if not each.corrected], kinds)
    corrected = {position: each for position, each in placed.items() if each.corrected and not each.exact}
    drafts = [_draft(each, pipeline, kinds[each.file]) for each in corrected.values()]
    drafts = pipeline.annotate(drafts) if drafts else []
    for file, own in kinds.items():
        mine = [pair for pair in zip(corrected.values(), drafts, strict=True) if pair[0].file == file]
        if mine and _undid_one_token(*zip(*mine, strict=True)):
            own.add(MULTIWORDS)
    sentences = {position: each.sentence for position, each in placed.items()}
    counts: Counter[str] = Counter()
    for (position, each), draft in zip(corrected.items(), drafts, strict=True):
        converted = builder.finish(draft, position + 1)
        sentences[position] = _restore(each.sentence, converted, kinds[each.file], builder.format == CONLLU)
        counts.update(set(kinds_of(sentences[position])) - set(kinds_of(each.sentence)))
    if counts:
        told = ", ".join(f"{title(kind)} in {count:,}" for kind, count in sorted(counts.items()))
        notice(f"restored from the old corpus what corrected sentences had lost: {told}")
    return sentences


def _draft(revision: Revision, pipeline: Pipeline, kinds: Collection[str]) -> Draft:
    assert revision.old is not None
    draft = token_edits(revision.old, revision.sentence).draft
    if MULTIWORDS not in kinds:
        (own,) = pipeline.tokens.apply([revision.old])
        return own if list(own.sentence.words) == list(draft.sentence.words) else draft
    return draft


def _undid_one_token(revisions: Sequence[Revision], drafts: Sequence[Draft]) -> bool:
    """A file's only multiword token may be gone because it was wrong. Its text then fits the words."""
    fused = [each.sentence for each, draft in zip(revisions, drafts, strict=True) for _ in draft.tokens]
    return len(fused) == 1 and fused[0].text == spelled_text(table_of(fused[0]))


def _restore(revised: Sentence, converted: Sentence, kinds: Collection[str], conllu: bool) -> Sentence:
    layers = {name: list(value) for name, value in layers_of(converted).items() if name not in kinds}
    sentence = replace(revised, **layers) if layers else revised  # type: ignore[arg-type]
    if not conllu:
        return sentence
    table, source = table_of(sentence), table_of(converted)
    before = table.copy()
    if MULTIWORDS not in kinds:
        table.tokens = {first: [*row[:MISC], EMPTY] for first, row in source.tokens.items()}
    tokens = [(row, source.tokens[first]) for first, row in table.tokens.items() if first in source.tokens]
    for row, old in (*zip(table.words, source.words, strict=True), *tokens):
        lost = [item for item in misc_items(old) if misc_kind(item) not in {*kinds, SPACING_KIND}]
        set_misc(row, misc_items(row) + lost)
    _restore_comments(table, source, kinds)
    # Without SpaceAfter, an editor writes the text with a space after every token.
    text = converted.text
    if SPACING_KIND not in kinds and not (text and spaces_in(text, table.forms, table.multiwords) is None):
        if text:
            set_text(table, text)
        set_spaces(table, source.spaces_in_misc())
    return sentence if table == before and not layers else with_table(sentence, table)


def _restore_comments(table: ConllTable, source: ConllTable, kinds: Collection[str]) -> None:
    """Each goes after the one that it followed. An id and a text belong to every sentence."""
    table.comments = [line for line in table.comments if not line.startswith(WARNING_COMMENT)]
    own, place = set(map(comment_kind, table.comments)), 0
    for line in source.comments:
        kind = comment_kind(line)
        if kind in own:
            place = list(map(comment_kind, table.comments)).index(kind) + 1
        elif kind in (ID_KIND, TEXT_KIND) or not (kind in kinds or line.startswith(WARNING_COMMENT)):
            table.comments.insert(place, line)
            if kind == TEXT_KIND:
                set_text(table)
            place += 1


def _notice_as_given(revisions: Sequence[Revision], kinds: Mapping[int, set[str]]) -> None:
    lost = {
        kind
        for each in revisions
        if each.old
        for kind in kinds_of(each.old)
        if kind.startswith(("#", "MISC")) and kind not in kinds[each.file]
    }
    if lost:
        notice(
            f"the first revised file lacks what its old versions have ({', '.join(sorted(lost)[:5])}), and "
            "is written as given; if an editor dropped that, name the file a second time with --revised"
        )
