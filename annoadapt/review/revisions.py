"""The revised sentences of all files, each with its old version and its place in the old corpus."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from annoadapt.corpus.editing import set_text, table_of, with_table
from annoadapt.corpus.layouts import CONLL_FORMATS
from annoadapt.corpus.matching import Key, SentenceIndex, SentenceMatch, has_cut_text, key_of
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import TEXT, spaces_in
from annoadapt.errors import DataError


class Revision(NamedTuple):
    """A revised sentence, with its old version and its place in the old corpus if it has them."""

    sentence: Sentence
    old: Sentence | None
    position: int | None  # of the sentence of the old corpus that it replaces
    by: str | None  # what its old version was found by
    file: int = 0  # which of the revised files it is from
    corrected: bool = False  # it comes from a review, so an editor may have dropped some of it
    exact: bool = False  # it was checked on the review page, which drops nothing


def collect_revisions(
    old: Sequence[Sentence], files: Sequence[Sequence[Sentence]], parallel: Sequence[Sentence]
) -> list[Revision]:
    """Of two revisions of one sentence, the later wins."""
    in_old, in_parallel = SentenceIndex(old), SentenceIndex(parallel)
    merged: dict[Hashable, Revision] = {}
    count = 0
    for file, sentences in enumerate(files):
        every = list(map(key_of, sentences))
        # Within a file only an id makes two equal sentences one: a corpus may well say "Yes." twice.
        last = {key if key.sent_id else number: number for number, key in enumerate(every)}
        keys, chosen = [every[n] for n in last.values()], [sentences[n] for n in last.values()]
        repeats: Counter[Key] = Counter()
        for sentence, key, here, aside in zip(
            chosen, keys, in_old.find(keys), in_parallel.find(keys), strict=True
        ):
            if (
                here
                and aside
                and not _same(in_old.keys[here.position], in_parallel.keys[aside.position], here)
            ):
                here = None
            repeats[key] += 1
            versions = (parallel[aside.position], sentence) if aside else ()  # it may be revised in place
            if here and aside and here.by != "id" and old[here.position] not in versions:
                here = None
            name: Hashable = (
                ("old", here.position) if here else (key.sent_id, min(key.spellings), repeats[key])
            )
            if aside:
                name = name if here else ("parallel", aside.position)
                merged[name] = Revision(sentence, parallel[aside.position], here and here.position, aside.by)
            else:
                merged[name] = Revision(sentence, *((old[here.position], *here) if here else (None,) * 3))
            merged[name] = merged[name]._replace(file=file)
        count += len(sentences)
    revisions = _with_whole_comments(list(merged.values()))
    if parallel and not any(in_parallel.find([key_of(each.sentence) for each in revisions])):
        raise DataError(
            "none of these sentences is among the revised ones; --parallel holds their old versions",
            parallel[0].origin.path if parallel[0].origin else None,
        )
    _describe(revisions, count - len(revisions), bool(parallel))
    return revisions


def _with_whole_comments(revisions: list[Revision]) -> list[Revision]:
    """Some editors keep a comment's value only up to a second equals sign, or cut a long one."""
    whole = [each._replace(sentence=_uncut(each.sentence, each.old)) for each in revisions]
    if cut := [a.sentence for a, b in zip(revisions, whole, strict=True) if a.sentence is not b.sentence]:
        notice(
            f"restored the `# text` or another comment that was cut short in {len(cut):,} revised sentences, "
            f"for example {located(cut[0])}"
        )
    return whole


def _uncut(sentence: Sentence, old: Sentence | None) -> Sentence:
    own, earlier = sentence.comments, old.comments if old else ()
    comments = [
        line if line in earlier else next((each for each in earlier if _is_cut(line, each)), line)
        for line in own
    ]
    if comments == own and not has_cut_text(sentence):
        return sentence
    table = table_of(sentence)
    table.comments = comments
    if has_cut_text(sentence):
        fits = old and old.text and spaces_in(old.text, sentence.words, sentence.multiwords)
        set_text(table, old.text if old and fits else None)
    return with_table(sentence, table, CONLL_FORMATS)


def _is_cut(line: str, whole: str) -> bool:
    """A `# text` may be shorter because its sentence is, which only its words can tell."""
    return "=" in line and not TEXT.match(line) and whole.startswith((f"{line}=", f"{line} ="))


def _same(in_old: Key, in_parallel: Key, match: SentenceMatch) -> bool:
    """Whether the old corpus holds the very sentence of the parallel one, and not just the same words."""
    return match.by == "id" or (
        in_old.sent_id == in_parallel.sent_id and in_old.spellings == in_parallel.spellings
    )


def _describe(revisions: list[Revision], superseded: int, parallel: bool) -> None:
    say = logging.getLogger("annoadapt").info
    ways = Counter(each.by for each in revisions if each.by)
    how = ", ".join(f"{count:,} by {by}" for by, count in ways.most_common())
    say(f"matched {ways.total():,} of {len(revisions):,} revised sentences with old ones{how and ': '}{how}")
    if superseded:
        say(f"{superseded:,} revised sentences are given again later; the later version counts")
    if guessed := next((each for each in revisions if each.by == "similar text"), None):
        assert guessed.old is not None
        say(f"matched by similar text, for example: {located(guessed.sentence)} with {located(guessed.old)}")
    if missing := next((each for each in revisions if each.old is None), None):
        notice(f"not matched, for example: {located(missing.sentence)}")
    if partial := [each for each in revisions if each.position is not None and _is_part(each)]:
        notice(
            f"{len(partial):,} revised sentences lack the start or the end of their old versions, and so "
            f"will the new corpus, for example {located(partial[0].sentence)}; if one was split, give all "
            "its parts"
        )
    outside = sum(each.position is None for each in revisions)
    if outside:
        (say if parallel else notice)(
            f"{outside:,} revised sentences are not in the old corpus, so they are not in the new one either"
        )


def _is_part(revision: Revision) -> bool:
    assert revision.old is not None
    new, old = revision.sentence.characters, revision.old.characters
    return any(map(str.isalnum, old.removeprefix(new).removesuffix(new))) and (
        old.startswith(new) or old.endswith(new)
    )


def located(sentence: Sentence) -> str:
    place = f"{sentence.origin.path}:{sentence.origin.line} " if sentence.origin else ""
    return place + quote(" ".join(sentence.words))
