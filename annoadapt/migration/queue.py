"""The converted sentences with the most errors expected per word first, as a corpus or as a table."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO

from annoadapt.conversion.output.entities import renumbered
from annoadapt.conversion.step import Draft
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.editing import edited
from annoadapt.corpus.io.edits import protect
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.io.sources import PathLike
from annoadapt.corpus.layers import LAYERS
from annoadapt.corpus.layouts import CONLLU
from annoadapt.corpus.matching import REVIEW_PREFIX
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.writing import write_sentences
from annoadapt.evaluation.views import View, view_of
from annoadapt.migration.converter import FittedConversion
from annoadapt.migration.validating import Violation
from annoadapt.review.error_model.model import ErrorProbabilities
from annoadapt.review.marks import IOB, MARKED_FORMATS, marks, unmarked
from annoadapt.review.table import in_order, write_table

_COMMENT = re.compile(r"#\s*\w+\s*=")  # tools that read such a file can take further ones
_SAMPLE = 20


class _Columns(View):
    """Every column of each word, which is numbered so that heads can be followed."""

    def notation(self, sentence: Sentence) -> list[str]:
        return [f"{number}:{word}" for number, word in enumerate(super().notation(sentence), 1)]


def write_queue(
    path: PathLike,
    drafts: Mapping[int, Draft],
    chances: Mapping[int, ErrorProbabilities],
    conversion: FittedConversion,
    violations: Sequence[Violation] = (),
) -> None:
    """A table for a name that ends in .tsv. The drafts are finished, and the mappings are by position.

    Sentences with `violations` come first.
    """
    invalid: dict[int, list[Violation]] = {}
    for each in violations:
        invalid.setdefault(each.position, []).append(each)
    order, format = in_order(chances, invalid), conversion.builder.format
    protect(path)  # people correct a review in place, and then repeat the command that wrote it
    if os.fspath(path).lower().endswith(".tsv"):
        layers = conversion.layers
        spans = any(layer.kind == "spans" and layer.name in layers for layer in LAYERS)
        write_table(path, view_of(layers) if spans else _Columns(*layers[1:]), drafts, chances, first=invalid)
    elif format in MARKED_FORMATS:
        ids = {position: draft.sentence.sent_id for position, draft in drafts.items()}
        uses = Counter(ids.values())
        own = {n: name if name and uses[name] == 1 else f"{REVIEW_PREFIX}{n + 1}" for n, name in ids.items()}
        Corpus(_for_editors(drafts[n], own[n], chances[n], invalid.get(n, ())) for n in order).write(
            path, CONLLU
        )
    elif format == IOB and any(_COMMENT.match(text) for text in _texts(drafts, order[:_SAMPLE])):
        with atomic_output(path) as stream:
            for position, text in zip(order, _texts(drafts, order), strict=True):
                *before, rows = text.rstrip("\n").split("\n\n")  # the start of a document may come before
                lines = "\n".join([*marks(drafts[position].sentence, chances[position]), rows])
                stream.write("\n\n".join([*before, lines, ""]).encode())
    else:
        notice(
            f"this format, {format}, has no place for review marks, so give back only the sentences that you "
            "have checked; a review named F.tsv shows the doubtful words"
        )
        Corpus(renumbered([drafts[position].sentence for position in order])).write(path, format)


def _texts(drafts: Mapping[int, Draft], order: Sequence[int]) -> Iterator[str]:
    for position in order:
        write_sentences([drafts[position].sentence], stream := BytesIO(), IOB)
        yield stream.getvalue().decode()


def _for_editors(
    draft: Draft, sent_id: str, chances: ErrorProbabilities, violations: Sequence[Violation]
) -> Sentence:
    """ArboratorGrew refuses a file in which an id repeats, or a sentence has a `user_id`."""
    sentence = draft.sentence
    kept = [line for line in unmarked(sentence).comments if line[1:].partition("=")[0].strip() != "user_id"]
    named = edited(sentence, comments=kept, sent_id=sent_id)
    errors = [f"# review_errors = {'; '.join(each.described() for each in violations)}"] * bool(violations)
    return edited(named, comments=[*named.comments, *errors, *marks(sentence, chances, draft.suggestions)])
