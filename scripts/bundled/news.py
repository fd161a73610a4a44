"""People's Daily in the words and tags of GSDSimp."""

from collections import Counter
from collections.abc import Iterator, Set
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import annoadapt
from annoadapt import Converter, Model, Sentence
from annoadapt.learning.encoder.vectors import Encoder
from annoadapt.learning.runtime import Runtime
from annoadapt.tasks.protocol import Sentences
from bundled.word_list import entries, with_listed_words
from bundled.workshop import ENCODER, Workshop

SAMPLED = (0, 1, 3, 6, 7, 9)  # the encoder is slow, so it reads these of every twelve paragraphs


class News(NamedTuple):
    taught: Sentences  # the sample, as the encoder's model labels it
    converted: Sentences  # the other paragraphs
    listed: Sentences  # half of all, with words from jieba's list put in


def converted_news(shop: Workshop) -> News:
    """Beside its own annotation, the sample shows a linear converter how the encoder would convert."""
    news, target, dev = map(shop.read, ("zh-pd/train.txt", "zh-gsd/train.conllu", "zh-gsd/dev.conllu"))
    sample = [each for at, each in enumerate(news) if at % 12 in SAMPLED]
    rest = [each for at, each in enumerate(news) if at % 12 not in SAMPLED]
    known = {word for each in target for word in each.words} | {word for word, _, _ in entries()}

    def teacher() -> Model:
        return annoadapt.train("segpos", target, dev=dev, encoder=ENCODER, work_dir=shop.folder)

    def teach() -> Sentences:
        # While this one lives, a model that is opened uses it, and so keeps its vectors for the parser.
        encoder = Encoder.for_training(ENCODER, shop.folder)
        encoder.prepare([each.characters for each in sample], Runtime())
        return (
            shop.model("teacher-segpos", teacher).annotate([[each.characters] for each in sample]).sentences
        )

    taught = shop.text("taught", teach)

    @cache
    def converter() -> Converter:
        return annoadapt.adapt(
            "segpos",
            source=news,
            target=[*target, *taught],
            parallel=sample,
            dev=dev,
            method="cascade",
            epochs=4,
            work_dir=shop.folder,
        ).converters[0]

    def convert(source: Sentences) -> Sentences:
        return without_new_joins(source, converter().convert(source).sentences, known)

    return News(
        without_new_joins(sample, taught, known),
        shop.text("converted", lambda: convert(rest)),
        shop.text("listed", lambda: convert(with_listed_words(news))),
    )


def without_new_joins(source: Sentences, converted: Sentences, known: Set[str]) -> list[Sentence]:
    """Where words of the source were joined into one that is neither known nor a number, cut it again.

    Models join short words that they never saw side by side, and a student would learn to do so with
    everyday text, which is full of them. Each part gets its most frequent tag.
    """
    counts = Counter(pair for each in converted for pair in zip(each.words, each.tags or (), strict=True))
    usual = dict(pair for pair, _ in reversed(counts.most_common()))

    def pairs(old: Sentence, new: Sentence) -> Iterator[tuple[str, str]]:
        cuts, start = set(accumulate(map(len, old.words))), 0
        for word, tag in zip(new.words, new.tags or (), strict=True):
            inner = [at for at in range(1, len(word)) if start + at in cuts]
            start += len(word)
            if not inner or word in known or any(map(str.isnumeric, word)):
                yield word, tag
            else:
                parts = (word[first:last] for first, last in pairwise([0, *inner, len(word)]))
                yield from ((part, usual.get(part, tag)) for part in parts)

    rows = (list(pairs(old, new)) for old, new in zip(source, converted, strict=True))
    return [Sentence(words=[word for word, _ in row], tags=[tag for _, tag in row]) for row in rows]
