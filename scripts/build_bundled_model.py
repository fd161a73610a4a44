"""Train the bundled Chinese model: python scripts/build_bundled_model.py CORPORA WORK [TASK ...]

CORPORA is the folder that docs/reference/corpora.md describes. The build needs the `encoder` extra, and
jieba for its word list. WORK keeps each finished step; after changing a step, delete its file there.

Each model adds megabytes to the repository for good, so commit new ones rarely, together with the scores that
`python -m benchmarks.bundled` prints for annoadapt/bundled/MODEL_CARD.md.
"""

import logging
import sys
from pathlib import Path

from bundled.endings import unclosed
from bundled.news import News, converted_news
from bundled.tags import compact
from bundled.trees import train_parser
from bundled.workshop import Workshop

from annoadapt import Model
from annoadapt.tasks.protocol import Part

BUNDLED = Path(__file__).resolve().parent.parent / "annoadapt" / "bundled"


def gsd_and_news(shop: Workshop, news: News, gsd_weight: float = 4) -> tuple[list[Part], Part]:
    parts = [
        Part(shop.read("zh-gsd/train.conllu"), weight=gsd_weight),
        Part(news.taught, weight=2),
        Part(news.converted),
        Part(unclosed([*news.taught, *news.converted]), weight=2),
    ]
    return parts, Part(shop.read("zh-gsd/dev.conllu"))


def train_segmenter(shop: Workshop, news: News) -> Model:
    """Pruned, as a larger table misses the caches."""
    parts, dev = gsd_and_news(shop, news)
    return shop.train("seg", [*parts, Part(news.listed)], dev, epochs=10, options={"prune": "5"})


def train_tagger(shop: Workshop, news: News) -> Model:
    return compact(shop.train("pos", *gsd_and_news(shop, news, 8), epochs=5), 3)


def train_guide(shop: Workshop, news: News) -> Model:
    """For `--source-model bundled`, whose cascade needs words and tags from one model."""
    return shop.train("segpos", *gsd_and_news(shop, news), epochs=4, options={"prune": "7"})


MAKERS = {"seg": train_segmenter, "pos": train_tagger, "dep": train_parser, "segpos": train_guide}


def main() -> None:
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(MAKERS):
        sys.exit(__doc__)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    shop = Workshop(Path(sys.argv[1]), Path(sys.argv[2]))
    shop.folder.mkdir(parents=True, exist_ok=True)
    news = converted_news(shop)
    for task in sys.argv[3:] or MAKERS:
        MAKERS[task](shop, news).save(BUNDLED / f"zh-{task}.model")


if __name__ == "__main__":
    main()
