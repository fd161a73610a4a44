"""Train the bundled Chinese model: python scripts/build_bundled_model.py CORPORA [TASK ...]

docs/reference/corpora.md describes CORPORA; jieba must be installed, for its word list. Each file
adds megabytes to the repository for good, so commit new ones rarely, together with the scores that
`python -m benchmarks.bundled` prints for annoadapt/bundled/MODEL_CARD.md.
"""

import logging
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from word_list_text import with_listed_words

import annoadapt
from annoadapt import Model, Sentence
from annoadapt.tasks.dep.parser import DependencyParser
from annoadapt.tasks.dep.tagging import JOINER
from annoadapt.tasks.folding import Folded, unfolded
from annoadapt.tasks.pos.tagger import Tagger

BUNDLED = Path(__file__).resolve().parent.parent / "annoadapt" / "bundled"
PRUNE = {"seg": "5", "segpos": "3"}  # a larger table of words misses the caches, and is slower
PAIR = "+"  # a corpus's tags cannot hold the parser's own joiner

Sentences = Sequence[Sentence]


def converted_text(corpora: Path) -> tuple[Sentences, Sentences]:
    """People's Daily, and text with the words of jieba's list, in the words and tags of GSDSimp."""
    news = annoadapt.read_corpus(corpora / "zh-pd/train.txt")
    target, dev = corpora / "zh-gsd/train.conllu", corpora / "zh-gsd/dev.conllu"
    result = annoadapt.adapt("segpos", source=news, target=target, dev=dev, method="cascade", progress=True)
    return result.converted_corpora[0].sentences, result.converters[0].convert(
        with_listed_words(news)
    ).sentences


def train_segmenter(task: str, corpora: Path, news: Sentences, listed: Sentences) -> Model:
    return annoadapt.adapt(
        task,
        source=[*news, *listed] if task == "seg" else news,  # the listed words do not help tags
        target=corpora / "zh-gsd/train.conllu",
        dev=corpora / "zh-gsd/dev.conllu",
        method="merge",
        options={"prune": PRUNE[task]},
        fold_traditional=True,
        progress=True,
    ).model


def train_parser(corpora: Path) -> annoadapt.AdaptResult:
    return annoadapt.adapt(
        "dep",
        source=corpora / "zh-ud1/train.conllu",
        target=corpora / "zh-ud2/dev.conllu",
        parallel=corpora / "zh-ud1/dev.conllu",
        method="transform",
        fold_traditional=True,
        progress=True,
    )


def train_tagger(corpora: Path, treebank: Sentences, news: Sentences) -> Model:
    """Tags hold a parser back most, and a tagger can learn from text that has no trees."""

    def paired(sentences: Sentences) -> list[Sentence]:
        columns = (
            (each.words, zip(each.tags or (), each.other_tags or (), strict=True)) for each in sentences
        )
        return [Sentence(words, list(map(PAIR.join, pairs))) for words, pairs in columns]

    older = (annoadapt.read_corpus(corpora / f"zh-gsd/{part}.conllu") for part in ("train", "dev"))
    return annoadapt.adapt(
        "pos",
        source=news[::2],
        target=paired(treebank),
        dev=paired(annoadapt.read_corpus(corpora / "zh-ud2/dev.conllu").sentences),
        parallel=[Sentence(each.words, each.tags) for corpus in older for each in corpus],
        method="transform",
        epochs=5,
        fold_traditional=True,
        progress=True,
    ).model


def with_tagger(parser: Model, tagger: Model) -> Model:
    folded, better = parser._annotator, unfolded(tagger._annotator)
    assert isinstance(folded, Folded) and isinstance(better, Tagger)
    assert isinstance(folded.inner, DependencyParser) and folded.inner.tagging is not None
    better = replace(better, tags=[tag.replace(PAIR, JOINER, 1) for tag in better.tags])
    inner = replace(folded.inner, tagging=replace(folded.inner.tagging, tagger=better))
    return Model(replace(folded, inner=inner), parser.info)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    corpora = Path(sys.argv[1])
    news, listed = converted_text(corpora)
    for task in sys.argv[2:] or ("seg", "segpos", "dep"):
        if task == "dep":
            result = train_parser(corpora)
            model = with_tagger(
                result.model, train_tagger(corpora, result.converted_corpora[0].sentences, news)
            )
        else:
            model = train_segmenter(task, corpora, news, listed)
        model.save(BUNDLED / f"zh-{task}.model")


if __name__ == "__main__":
    main()
