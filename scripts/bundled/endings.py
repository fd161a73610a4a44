"""Sentences without their closing mark. Corpora have few, so a model would take any last word for one."""

import re
from collections.abc import Iterator
from itertools import pairwise

from annoadapt import Sentence
from annoadapt.tasks.protocol import Sentences

_END = re.compile("[。！？]")
_STATEMENTS = 20  # one in so many is copied; questions and exclamations are rare, so all of them are


def spans(paragraph: Sentence) -> Iterator[tuple[int, int]]:
    """Of its sentences that end in a closing mark."""
    words = paragraph.words
    for start, end in pairwise([0, *(at for at, word in enumerate(words, 1) if _END.fullmatch(word))]):
        yield start + (words[start] == "”"), end


def unclosed(paragraphs: Sentences) -> list[Sentence]:
    """Copies of some sentences. A tree is copied only whole, and if nothing hangs from its mark."""
    found = ((each, start, end) for each in paragraphs for start, end in spans(each) if end - start > 1)
    copies = []
    for number, (each, start, end) in enumerate(found):
        if each.words[end - 1] == "。" and number % _STATEMENTS:
            continue
        if each.heads and (start or end < len(each.words) or end in each.heads):
            continue
        columns = {name: getattr(each, name) for name in ("words", "tags", "other_tags", "heads", "labels")}
        copies.append(Sentence(**{name: own[start : end - 1] for name, own in columns.items() if own}))
    return copies
