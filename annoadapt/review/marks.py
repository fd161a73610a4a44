"""Review marks: comments that highlight doubtful words in an editor, and show whether anybody has checked."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from zlib import crc32

import numpy as np

from annoadapt.conversion.plan import title
from annoadapt.conversion.step import Suggestion
from annoadapt.corpus.layers import LAYER_NAMES
from annoadapt.corpus.layouts import CONLLU
from annoadapt.corpus.matching import REVIEW_PREFIX
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Record, Sentence
from annoadapt.errors import DataError
from annoadapt.evaluation.layout import printable
from annoadapt.features.table import values_of
from annoadapt.review.error_model.model import ANY, ErrorProbabilities
from annoadapt.review.revisions import Revision, located

MARKED_FORMATS = (CONLLU, "conllx")  # the second is CoNLL-U once it has comments
IOB = "iob"  # the one format beside CoNLL that has comments

_HIGHLIGHT = re.compile(r"^#[ \t]*highlight[ _](?:tokens|deprels)[ \t]*=[ \t]*\d", re.MULTILINE)
_DIGEST = re.compile(r"^#[ \t]*review_digest[ \t]*=[ \t]*(\w+)", re.MULTILINE)
_MARK = re.compile(
    r"^#[ \t]*(?:(?:highlight[ _](?:tokens|deprels)|review_(?:doubts|suggestions|errors|digest))[ \t]*="
    rf"|sent_id[ \t]*=[ \t]*{REVIEW_PREFIX}\d+[ \t\r]*$).*\n?",
    re.MULTILINE,
)
_ARCS = ("heads", "labels")
_LIKELY = 0.25  # the chance of error from which a word is marked
_MOST = 8  # marked words in a sentence


def marks(
    sentence: Sentence, chances: ErrorProbabilities, suggestions: Sequence[Suggestion] = ()
) -> list[str]:
    """The most doubtful word comes first. It is marked however sure it is, so no sentence looks checked."""
    order = np.argsort(-chances[ANY], kind="stable")[:_MOST].tolist()
    doubts = {}
    for word in (each for each in order if each == order[0] or chances[ANY][each] >= _LIKELY):
        layers = {name: each[word] for name, each in chances.items() if name != ANY}
        least = min(max(layers.values()), _LIKELY)
        doubts[word + 1] = {name: chance for name, chance in layers.items() if chance >= least}
    arcs = [word for word, layers in doubts.items() if any(name in layers for name in _ARCS)]
    told = (
        f"{word} " + ", ".join(f"{title(name)} {chance:.0%}" for name, chance in layers.items())
        for word, layers in doubts.items()
    )
    return [
        f"# highlight tokens = {' '.join(map(str, doubts))}",
        *[f"# highlight deprels = {' '.join(map(str, arcs))}"] * bool(arcs),
        f"# review_doubts = {'; '.join(told)}",
        *[f"# review_suggestions = {spelled_suggestions(suggestions)}"] * bool(suggestions),
        f"# review_digest = {_digest(sentence)}",
    ]


def spelled_suggestions(suggestions: Sequence[Suggestion]) -> str:
    """Changes that were held back, as in `3 upos PRON 42%`."""
    return printable(
        "; ".join(
            f"{each.word + 1} {title(each.layer)} {each.value} {each.probability:.0%}" for each in suggestions
        )
    )


def checked(files: Sequence[Sequence[Sentence]]) -> list[list[Sentence]]:
    """The sentences of each file that have no highlights. Says how many do."""
    kept = list(map(_checked, files))
    if not any(kept):
        raise DataError(
            "every revised sentence still has its review marks, so there is nothing to learn from; give the "
            "earlier revised files too, and remove the `# highlight` lines of each sentence that is finished",
            files[0][0].origin.path if files[0][0].origin else None,
        )
    return kept


def _checked(sentences: Sequence[Sentence]) -> list[Sentence]:
    marked = [each for each in sentences if _HIGHLIGHT.search(_text(each))]
    if marked:
        path = f" of {marked[0].origin.path}" if marked[0].origin else ""
        notice(
            f"{len(marked):,} of the {len(sentences):,} sentences{path} still have their review marks, "
            "so they count as not checked and are not taken as revised"
        )
    if edited := list(filter(_is_edited, marked)):
        notice(
            f"{len(edited):,} marked sentences were edited, and those edits are not used, for example "
            f"{located(edited[0])}; remove the `# highlight` lines of each sentence that is finished"
        )
    return without_marked(sentences)


def without_marked(sentences: Sequence[Sentence]) -> list[Sentence]:
    return [each for each in sentences if not _HIGHLIGHT.search(_text(each))]


def _is_edited(sentence: Sentence) -> bool:
    was = _DIGEST.search(_text(sentence))
    return bool(was and was[1] != _digest(sentence))


def _is_review(sentences: Sequence[Sentence]) -> bool:
    return any(_MARK.search(_text(each)) for each in sentences)


def notice_reviews(files: Sequence[Sequence[Sentence]]) -> None:
    """The top of a review is no fair sample of the corpus."""
    if _is_review(files[0]):
        notice(
            "the first revised file is a review, whose sentences alone can teach a wrong conversion that the "
            "estimate does not show; give the earlier revised files too, oldest first"
        )
    elif any(_is_review(each) and without_marked(each) for each in files):
        notice(
            "sentences from a review are harder than the rest, so an estimate made on them is too low; "
            "go by the number of words that are still wrong"
        )


def notice_unmarked(files: Sequence[Sequence[Sentence]], revisions: Sequence[Revision], old: int) -> None:
    """A review without marks looks like any revised file, whether or not somebody has read it.

    The first file is seldom a review, unless it holds most of the `old` sentences.
    """
    placed = Counter(each.file for each in revisions if each.position is not None)
    for file, count in sorted(placed.items()):
        if _is_review(files[file]):
            continue
        origin = files[file][0].origin
        message = (
            f"{origin.path if origin else f'revised corpus {file + 1}'} has no review marks, so there is no "
            f"telling whether its sentences were checked: all {count:,} count as revised. If it is a review, "
            "cut those that nobody checked"
        )
        if file or 2 * count > old:
            notice(message)
        elif origin and origin.format not in MARKED_FORMATS:
            logging.getLogger("annoadapt").info("%s", message)


def returned(revision: Revision) -> Revision:
    sentence = unmarked(revision.sentence)
    return revision._replace(
        sentence=sentence, corrected=revision.file > 0 or sentence is not revision.sentence
    )


def unmarked(sentence: Sentence) -> Sentence:
    """Without any trace of a review. The very same object if it has none."""
    text, count = _MARK.subn("", _text(sentence))
    origin = sentence.origin
    if not (count and origin and isinstance(record := origin.record, Record)):
        return sentence
    origin = replace(origin, line=origin.line + count)
    if origin.table is None:
        return replace(sentence, origin=replace(origin, record=record._replace(text=text)))
    return replace(
        sentence, origin=replace(origin, parsed=replace(origin.table, comments=text.split("\n")[:-1]))
    )


def _text(sentence: Sentence) -> str:
    """The lines among which marks may be."""
    origin = sentence.origin
    if origin and origin.format == IOB and isinstance(origin.record, Record):
        return origin.record.text
    return "".join(f"{line}\n" for line in sentence.comments)


def _digest(sentence: Sentence) -> str:
    values = [values_of(sentence, layer) for layer in ("words", *LAYER_NAMES)]
    return f"{crc32(repr(values).encode()):08x}"
