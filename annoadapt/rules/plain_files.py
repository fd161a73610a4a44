"""Rules straight on the rows of one CoNLL-U file, in less than half the time that sentences would take.

Only for a file in which nothing needs a notice, a repair or an error. Any other is left to the migration.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.corpus import table as cells
from annoadapt.corpus.formats.spreadsheets import check_unquoted
from annoadapt.corpus.graph import move_edges
from annoadapt.corpus.table import ConllTable, parse_table
from annoadapt.corpus.validation import head_problem
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_WORDS
from annoadapt.rules.feature_names import LEMMA, UPOS, XPOS, column_name
from annoadapt.rules.graphs import HEAD, LABEL, graph_of_columns, is_in_misc, value_at, with_item
from annoadapt.rules.rewriting import AFTER, KEEP, MAIN, CompiledRule, Derivation, RuleFile
from annoadapt.rules.usage import matched_line, use_of, use_table

_COLUMN = {HEAD: cells.HEAD, LABEL: cells.DEPREL} | {LEMMA: cells.LEMMA, UPOS: cells.UPOS, XPOS: cells.XPOS}
_UNUSUAL = ("\r", "\0", "\ufeff", "global.columns", "\n\n\n", "\t\t", " \t", "\t ", "\t\n", " \n")
_IDS = [str(number) for number in range(1, MAX_SENTENCE_WORDS + 1)]
_REVIEW_MARK = re.compile(r"\n#[ \t]*(?:highlight|review_|sent_id[ \t]*=[ \t]*review\W?\d)")


class RewrittenFile(NamedTuple):
    """The new text of a file, and how often the rules matched in it."""

    text: str
    sentences: int
    matched: int  # sentences
    matches: Counter[CompiledRule]

    def summary(self, files: Sequence[RuleFile]) -> str:
        uses = [use_of(file, rule, self.matches[rule]) for file in files for rule in file.rules.values()]
        last = f"{self.sentences:,} sentences converted, 0 taken as revised"
        return "\n\n".join([matched_line(self.matched, self.sentences), use_table(uses), last])


def rewrite_plain_file(data: bytes, files: Sequence[RuleFile]) -> RewrittenFile | None:
    """What `main` and then `after` make of the file; None if it is not plain."""
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    if (
        not text.endswith("\n\n")
        or any(each in text for each in _UNUSUAL)
        or _REVIEW_MARK.search("\n" + text)
    ):
        return None
    if any(KEEP in file.used for file in files):
        return None
    runs = [(file, strategy) for strategy in (MAIN, AFTER) for file in files if strategy in file.used]
    blocks, matched, matches = text[:-2].split("\n\n"), 0, Counter[CompiledRule]()
    try:
        for number, block in enumerate(blocks):
            check_unquoted(block)
            table, applied = _table(block), []
            for file, strategy in runs:
                derivation = file.derive(_graph(table), strategy)
                table = _with_values(table, derivation)
                applied += [each.rule for each in derivation.applied]
            if applied:
                blocks[number], matched = table.render()[:-2], matched + 1
                matches.update(applied)
    except (DataError, ValueError, IndexError):
        return None
    return RewrittenFile("\n\n".join([*blocks, ""]), len(blocks), matched, matches) if runs else None


def _table(block: str) -> ConllTable:
    """Raises a `ValueError` unless the rows would be written back just as they are."""
    lines, first = block.split("\n"), 0
    while first < len(lines) and lines[first].startswith("#"):
        first += 1
    rows = [line.split("\t") for line in lines[first:]]
    if [row[cells.ID] for row in rows] == _IDS[: len(rows)]:  # only words, as in most sentences
        return ConllTable(lines[:first], rows)
    table = parse_table(block, [[line] for line in lines[:first]] + rows)
    if table.render() != block + "\n\n" or set(map(len, rows)) != {cells.WIDTH}:
        raise ValueError("unusual rows")
    return table


def _graph(table: ConllTable) -> RuleGraph:
    """Raises a `ValueError` unless the words have ten columns, and a tree."""
    _, forms, lemmas, upos, xpos, feats, numbers, labels, _, misc = zip(*table.words, strict=True)
    heads, digits = list(map(int, numbers)), "".join(numbers)
    if head_problem(heads) or not (digits.isascii() and digits.isdigit()) or len(heads) > MAX_SENTENCE_WORDS:
        raise ValueError("no tree")
    if cells.is_projective(table.words[0]):
        raise ValueError("CoNLL-X")
    return graph_of_columns(forms, (lemmas, upos, xpos, feats, misc), heads, labels)


def _with_values(old: ConllTable, derivation: Derivation) -> ConllTable:
    if not (places := derivation.written):
        return old
    names, rows = {name for _, name in places}, old.words.copy()
    for word in range(len(rows)) if HEAD in names else {node - 1 for node, _ in places}:
        rows[word] = rows[word].copy()
    new = ConllTable(old.comments, rows, old.lines, old.tokens, old.nodes)
    for node, name in places:
        row, value = new.words[node - 1], value_at(derivation.graph, node, name)
        if name in _COLUMN:
            row[_COLUMN[name]] = value or cells.EMPTY
        else:
            in_misc = is_in_misc(name, old.words[node - 1][cells.FEATS])
            column = cells.MISC if in_misc else cells.FEATS
            row[column] = with_item(row[column], column_name(name)[0], value, in_misc)
    if (HEAD in names or LABEL in names) and old.deps:
        move_edges(old, new)
    return new
