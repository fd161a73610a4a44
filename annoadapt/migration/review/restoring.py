"""What an editor dropped from a corrected file, put back from the old corpus."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from annoadapt.corpus.formats.conll.spacing import NO_SPACE, add_misc, is_text_comment, text_comment, text_of
from annoadapt.corpus.formats.conll.table import EMPTY, MISC, Table
from annoadapt.corpus.layers import layers_of
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.migration.chain import Chain
from annoadapt.migration.plan import title
from annoadapt.migration.review.teaching import (
    ID_KIND,
    SPACING_KIND,
    TEXT_KIND,
    comment_kind,
    kinds_by_file,
    kinds_of,
    misc_items,
)
from annoadapt.migration.revisions import Revision
from annoadapt.migration.step import Draft
from annoadapt.migration.surface import CONLLU, spaces_in, surface_of, written
from annoadapt.migration.tokens.lessons import lesson_of
from annoadapt.migration.workshop import MULTIWORDS
from annoadapt.migration.writing.finisher import FLAG, Finisher, with_table
from annoadapt.migration.writing.rows import fill, full_table


def restored(revisions: Sequence[Revision], chain: Chain, finisher: Finisher) -> dict[int, Sentence]:
    """The revised sentences by their place. A layer comes back converted, on the reviser's words."""
    kinds = kinds_by_file(revisions)
    placed = {each.position: each for each in revisions if each.position is not None and each.old}
    _notice_as_given([each for each in placed.values() if not each.corrected], kinds)
    corrected = {position: each for position, each in placed.items() if each.corrected}
    drafts = [_draft(each, chain, kinds[each.file]) for each in corrected.values()]
    drafts = chain.annotate(drafts) if drafts else []
    for file, own in kinds.items():
        mine = [pair for pair in zip(corrected.values(), drafts, strict=True) if pair[0].file == file]
        if mine and _undid_one_token(*zip(*mine, strict=True)):
            own.add(MULTIWORDS)
    sentences = {position: each.sentence for position, each in placed.items()}
    counts: Counter[str] = Counter()
    for (position, each), draft in zip(corrected.items(), drafts, strict=True):
        converted = finisher.finish(draft, position + 1)
        sentences[position] = _restore(each.sentence, converted, kinds[each.file], finisher.format == CONLLU)
        counts.update(set(kinds_of(sentences[position])) - set(kinds_of(each.sentence)))
    if counts:
        told = ", ".join(f"{title(kind)} in {count:,}" for kind, count in sorted(counts.items()))
        notice(f"restored from the old corpus what corrected sentences had lost: {told}")
    return sentences


def _draft(revision: Revision, chain: Chain, kinds: Collection[str]) -> Draft:
    assert revision.old is not None
    draft = lesson_of(revision.old, revision.sentence).draft
    if MULTIWORDS not in kinds:
        (own,) = chain.tokens.apply([revision.old])
        return own if list(own.sentence.words) == list(draft.sentence.words) else draft
    return draft


def _undid_one_token(revisions: Sequence[Revision], drafts: Sequence[Draft]) -> bool:
    """A file's only multiword token may be gone because it was wrong. Its text then fits the words."""
    tables = [
        full_table(each.sentence) for each, draft in zip(revisions, drafts, strict=True) for _ in draft.tokens
    ]
    return len(tables) == 1 and tables[0].comment("text") == text_of(tables[0])


def _restore(revised: Sentence, converted: Sentence, kinds: Collection[str], conllu: bool) -> Sentence:
    layers = {name: list(value) for name, value in layers_of(converted).items() if name not in kinds}
    sentence = replace(revised, **layers) if layers else revised  # type: ignore[arg-type]
    if not conllu:
        return sentence
    table, source = full_table(revised), full_table(converted)
    before = table.text()
    fill(table, sentence)
    if MULTIWORDS not in kinds:
        table.tokens = {first: [*row[:MISC], EMPTY] for first, row in source.tokens.items()}
    tokens = [(row, source.tokens[first]) for first, row in table.tokens.items() if first in source.tokens]
    for row, old in (*zip(table.words, source.words, strict=True), *tokens):
        add_misc(row, [item for kind, item in misc_items(old) if kind not in kinds and kind != SPACING_KIND])
    _restore_comments(table, source, kinds)
    if SPACING_KIND not in kinds:
        _restore_spacing(table, source, sentence)
    return sentence if table.text() == before and not layers else with_table(sentence, table)


def _restore_comments(table: Table, source: Table, kinds: Collection[str]) -> None:
    """Each goes after the one that it followed. An id and a text belong to every sentence."""
    table.comments = [line for line in table.comments if not line.startswith(FLAG)]
    own, place = set(map(comment_kind, table.comments)), 0
    for line in source.comments:
        kind = comment_kind(line)
        if kind in own:
            place = list(map(comment_kind, table.comments)).index(kind) + 1
        elif kind in (ID_KIND, TEXT_KIND) or not (kind in kinds or line.startswith(FLAG)):
            table.comments.insert(place, text_comment(table) if kind == TEXT_KIND else line)
            place += 1


def _restore_spacing(table: Table, source: Table, sentence: Sentence) -> None:
    """Without SpaceAfter, an editor writes the text with a space after every token."""
    words, tokens = sentence.words, surface_of(with_table(sentence, table)).tokens
    text = source.comment("text")
    if text and spaces_in(text, words, tokens) is not None:
        table.comments = [
            f"{TEXT_KIND} = {text}" if is_text_comment(line) else line for line in table.comments
        ]
    elif text:
        return
    for first, _, _ in written(words, tokens):
        old = source.tokens.get(first, source.words[first])
        add_misc(table.tokens.get(first, table.words[first]), [NO_SPACE] * (NO_SPACE in old[MISC].split("|")))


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
