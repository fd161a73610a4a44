"""CoNLL-U, and CoNLL-X, which has the same first eight columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from annoadapt.corpus.conll_table import DEPREL, EMPTY, FORM, HEAD, UPOS, XPOS, Table, parse_table
from annoadapt.corpus.format import Format, quote, split_paragraphs
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.validation import head_problem
from annoadapt.errors import DataError


class ConllU(Format):
    name = "conllu"
    two_tag_columns = True

    def split(self, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
        return split_paragraphs(lines, comments=True)

    def parse(self, text: str) -> Sentence:
        table = parse_table(text)
        tags, other_tags, labels = (
            column and self.pool.share(column) for column in map(table.column, (UPOS, XPOS, DEPREL))
        )
        words = self.pool.share([row[FORM] for row in table.words])
        return Sentence(words, tags, _heads(table), labels, None, other_tags)

    def render(self, sentence: Sentence, source: str | None) -> str:
        table = parse_table(source or "")
        if [row[FORM] for row in table.words] != sentence.words:
            table = Table(
                table.comments, [[str(i), w, *[EMPTY] * 8] for i, w in enumerate(sentence.words, 1)]
            )
        layers = {
            UPOS: sentence.tags,
            XPOS: sentence.other_tags,
            HEAD: sentence.heads,
            DEPREL: sentence.labels,
        }
        for column, layer in layers.items():
            for row, value in zip(table.words, layer or (), strict=False):
                row[column] = str(value)
        return table.text()


class ConllX(ConllU):
    name = "conllx"


def _heads(table: Table) -> list[int] | None:
    column = table.column(HEAD)
    if column is None:
        return None
    for line, head in zip(table.lines, column, strict=True):
        if not (head.isascii() and head.removeprefix("-").isdigit() and len(head) < 10):
            raise DataError(
                f"the head {quote(head)} is not a word's number; give every word a head", line=line
            )
    heads = list(map(int, column))
    if problem := head_problem(heads):
        raise DataError(problem[1], line=table.lines[problem[0]])
    return heads
