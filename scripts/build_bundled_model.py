"""Train the bundled Chinese model: python scripts/build_bundled_model.py CORPORA [TASK ...]

CORPORA is the folder that docs/benchmarks.md describes. Each file adds megabytes to the repository for good,
so commit new ones rarely, together with the scores that this prints for annoadapt/bundled/MODEL_CARD.md.
"""

import logging
import sys
from pathlib import Path

import annoadapt

BUNDLED = Path(__file__).resolve().parent.parent / "annoadapt" / "bundled"


def train(task: str, corpora: Path) -> annoadapt.Model:
    # Always `transform`: one plain model is smaller and far faster than a cascade.
    if task == "dep":
        return annoadapt.adapt(
            task,
            source=corpora / "zh-ud1/train.conllu",
            target=corpora / "zh-ud2/dev.conllu",
            parallel=corpora / "zh-ud1/dev.conllu",
            method="transform",
            progress=True,
        ).model
    return annoadapt.adapt(
        task,
        source=corpora / "zh-pd/train.txt",
        target=corpora / "zh-gsd/train.conllu",
        dev=corpora / "zh-gsd/dev.conllu",
        method="transform",
        options={"prune": 3},
        progress=True,
    ).model


def report(task: str, model: annoadapt.Model, corpora: Path) -> None:
    gold = annoadapt.read_corpus(corpora / ("zh-ud2" if task == "dep" else "zh-gsd") / "test.conllu")
    if task == "dep":
        bare = [sentence.words for sentence in gold]
        print("gold tags:", annoadapt.evaluate(task, gold, model.annotate(gold)))
        print("bare words:", annoadapt.evaluate(task, gold, model.annotate(bare)))
        return
    lines = (model.tokenize(sentence.characters) for sentence in gold)
    cut = [annoadapt.Sentence([t.text for t in line], [t.tag or "_" for t in line]) for line in lines]
    print("raw text:", annoadapt.evaluate(task, gold, cut))


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    corpora = Path(sys.argv[1])
    for task in sys.argv[2:] or ("seg", "segpos", "dep"):
        model = train(task, corpora)
        model.save(BUNDLED / f"zh-{task}.model")
        report(task, model, corpora)


if __name__ == "__main__":
    main()
