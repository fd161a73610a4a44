"""The revised sentences of all files, each with its old version and its place in the old corpus."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from annoadapt.corpus.matching import Key, SentenceIndex, SentenceMatch, key_of
from annoadapt.corpus.notices import notice, quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError


class Revision(NamedTuple):
    """A revised sentence, with its old version and its place in the old corpus if it has them."""

    sentence: Sentence
    old: Sentence | None
    position: int | None  # of the sentence of the old corpus that it replaces
    by: str | None  # what its old version was found by
    file: int = 0  # which of the revised files it is from
    corrected: bool = False  # it comes from a review, so an editor may have dropped some of it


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
    revisions = list(merged.values())
    if parallel and not any(in_parallel.find([key_of(each.sentence) for each in revisions])):
        raise DataError(
            "none of these sentences is among the revised ones; --parallel holds their old versions",
            parallel[0].origin.path if parallel[0].origin else None,
        )
    _describe(revisions, count - len(revisions), bool(parallel))
    return revisions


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
    outside = sum(each.position is None for each in revisions)
    if outside:
        (say if parallel else notice)(
            f"{outside:,} revised sentences are not in the old corpus, so they are not in the new one either"
        )


def located(sentence: Sentence) -> str:
    place = f"{sentence.origin.path}:{sentence.origin.line} " if sentence.origin else ""
    return place + quote(" ".join(sentence.words))
