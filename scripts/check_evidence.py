"""Measures the review queue and the significance test on real outputs, for docs/guides/evaluation.md."""

import argparse
import csv

import numpy as np

import annoadapt
from annoadapt.evaluation.comparison import randomisation_test
from annoadapt.tasks import get_spec


def review(task: str, key: str, converted: str, queue: str) -> None:
    """How many errors the least sure sentences hold. An error is an item of KEY that is not recalled."""
    gold, output = annoadapt.read_corpus(key), annoadapt.read_corpus(converted)
    scorer = get_spec(task).scorer(gold)
    errors = [sum(not hit for _, hit in scorer.recalled(each)) for each in scorer.passages(gold, output)]
    with open(queue, encoding="utf-8-sig", newline="") as stream:
        order = [int(row["sentence"]) - 1 for row in csv.DictReader(stream, delimiter="\t")]
    total = sum(len(sentence.words) for sentence in gold)
    print(f"{sum(errors):,} errors in {total:,} words")
    for share in 10, 20, 50:
        words = found = 0
        for index in order:
            words += len(gold[index].words)
            if 100 * words > share * total:
                break
            found += errors[index]
        caught = found / max(sum(errors), 1)
        print(f"the least sure {share}% of the words hold {caught:.1%} of the errors")


def false_positives(task: str, gold: str, first: str, second: str, runs: int = 5000) -> None:
    """How often `compare` tells equal systems apart. Each is dealt one of two outputs for every sentence."""
    reference, *outputs = map(annoadapt.read_corpus, (gold, first, second))
    scorer = get_spec(task).scorer(reference)
    counts = np.array(
        [
            [scorer.count(each)[scorer.metric] for each in scorer.passages(reference, output)]
            for output in outputs
        ]
    )
    generator, sentences = np.random.default_rng(1), np.arange(len(reference))
    alarms = 0
    for seed in range(runs):
        baseline, system = counts[generator.integers(2, size=(2, len(sentences))), sentences]
        alarms += randomisation_test(baseline, system, 999, seed) < 0.05
    print(f"p < 0.05 in {100 * alarms / runs:.1f}% of {runs:,} runs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for name, check, files in (
        ("review", review, ("key", "converted", "queue")),
        ("false-positives", false_positives, ("gold", "first", "second")),
    ):
        command = commands.add_parser(name, help=check.__doc__)
        command.set_defaults(check=check)
        for argument in "task", *files:
            command.add_argument(argument, metavar=argument.upper())
    arguments = vars(parser.parse_args())
    arguments.pop("check")(**arguments)
