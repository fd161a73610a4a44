"""The review loop on real changes of guideline, with the published result standing in for the reviser."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import mean

import numpy as np

import annoadapt
from annoadapt.evaluation.pairing.tokens import line_of
from annoadapt.evaluation.scores.columns import column_scores
from annoadapt.migration.forecast import calibrate
from annoadapt.review.error_model.features import mistakes
from annoadapt.review.error_model.model import ANY
from annoadapt.review.table import in_order
from benchmarks.migration import LANGUAGES
from benchmarks.review_loop import SELECTED, loop_report
from benchmarks.revising import Change
from benchmarks.tables import table
from benchmarks.workspace import Skipped, Workspace, command_line, parse_command, say

_BANDS = (0.1, 0.5, 0.9)  # each has the chances within 0.05 of it
_PLANTED = 20


def first_fifth(order: Sequence[int], errors: dict[int, int], lengths: dict[int, int]) -> float:
    """The percentage of the errors that lie in the first fifth of the words."""
    words, found = (np.cumsum([0, *(each[n] for n in order)]) for each in (lengths, errors))
    return float(100 * np.interp(words[-1] / 5, words, found) / found[-1])


def queue_rows(change: Change) -> Iterator[tuple[str, object]]:
    """Every third sentence, from the first, is dev. These figures are for the others."""
    result = annoadapt.migrate(change.old, revised=change.target, parallel=change.parallel, jobs=change.jobs)
    migration, key = result._migration, change.key
    chances = {n: each for n, each in migration.forecast.chances.items() if n % 3}
    scores = column_scores([key[n] for n in chances], [result.corpus[n] for n in chances])
    for name in "las", "feats":
        if name in scores:
            yield f"{name}: estimate, test", f"{result.estimate[name]:.2f}, {scores[name]:.2f}"
    layers = migration.conversion.layers
    wrong = {n: mistakes(migration.drafts[n].sentence, key[n], layers) for n in chances}
    for each in wrong.values():
        each |= {
            ANY: np.any(list(each.values()), axis=0),
            "arcs": np.any([each["heads"], each["labels"]], axis=0),
        }
    expected, found = (sum(sum(each[n][ANY]) for n in chances) for each in (chances, wrong))
    yield "wrong words: expected, found", f"{expected:.0f}, {found}"
    for name, among in ("words", [ANY]), ("single layers", layers):
        given, real = (
            np.concatenate([each[n][layer] for n in chances for layer in among]) for each in (chances, wrong)
        )
        for band in _BANDS:
            inside = real[abs(given - band) <= 0.05]
            yield (
                f"{name} given {band:.0%}: wrong (of)",
                f"{inside.mean():.0%} ({len(inside)})" if len(inside) else None,
            )
    order, lengths = in_order(chances), {n: len(each[ANY]) for n, each in chances.items()}
    for kind in ANY, "arcs":
        errors = {n: int(sum(each[kind])) for n, each in wrong.items()}
        best = sorted(order, key=lambda n: -errors[n] / lengths[n])
        ours, perfect = (first_fifth(each, errors, lengths) for each in (order, best))
        yield f"first fifth, {kind}: ours / perfect", f"{ours:.0f} / {perfect:.0f} = {ours / perfect:.1%}"
    top = order[:100]
    found = sum(bool(wrong[n][ANY][chances[n][ANY].argmax()]) for n in top)
    yield (
        "first mark wrong, of 100: expected, found",
        f"{sum(chances[n][ANY].max() for n in top):.0f}, {found}",
    )
    flawed = [n for n in order if any(wrong[n][ANY])]
    yield "sentences with an error: of those 100, of all", f"{len({*flawed} & {*top})}, {len(flawed)}"
    every = migration.forecast.chances
    firsts = {n: every[n][ANY].argmax() for n in in_order(every)[:100]}
    yield (
        "first mark wrong, dev sentences included",
        sum(
            any(each[word] for each in mistakes(migration.drafts[n].sentence, key[n], layers).values())
            for n, word in firsts.items()
        ),
    )
    yield "suspects", len(result.suspects)
    yield f"planted wrong labels listed, of {_PLANTED}", _planted(result)


def _planted(result: annoadapt.MigrationResult) -> int:
    """Labels are swapped in the held-out revisions, and the errors are calibrated again."""
    estimate, random = result._migration.estimate, np.random.default_rng(1)
    held_out, planted = list(estimate.held_out), set()
    names = sorted({label for each in held_out for label in each.revised.labels or ()})
    for number in random.choice(len(held_out), _PLANTED, replace=False):
        revised = held_out[number].revised
        labels, word = list(revised.labels or ()), int(random.integers(len(revised.words)))
        labels[word] = str(random.choice([name for name in names if name != labels[word]]))
        held_out[number] = held_out[number]._replace(revised=replace(revised, labels=labels))
        planted.add(line_of(revised, word))
    _, suspects = calibrate(estimate._replace(held_out=held_out))
    return len(planted & {each.line for each in suspects if each.layer == "labels"})


def select_rows(change: Change, draws: int) -> Iterator[tuple[str, object]]:
    """Scored on the pair's other sentences, which neither side could choose."""
    selected = change.held_out_scores(change.learn(change.selected(SELECTED)))
    drawn = [change.held_out_scores(change.learn(change.drawn(SELECTED, seed))) for seed in range(draws)]
    for name in (each for each in ("whole", "las", "feats") if each in selected):
        yield f"{name}: selected, random", f"{selected[name]:.2f}, {mean(each[name] for each in drawn):.2f}"


def time_rows(change: Change) -> Iterator[tuple[str, object]]:
    def seconds(copies: int, words: int) -> float:
        # Each copy has words of its own, or `select` would pass it over as a repetition.
        corpus = [
            replace(
                sentence,
                words=[f"{sentence.words[0]}{copy}", *sentence.words[1:]],
                origin=None,
                lemmas=sentence.lemmas and list(sentence.lemmas),
                feats=sentence.feats and list(sentence.feats),
            )
            for copy in range(copies)
            for sentence in change.mended
        ]
        start = time.process_time()
        annoadapt.select(corpus, words)
        return time.process_time() - start

    once = min(seconds(1, SELECTED) for _ in range(3))
    yield "CPU seconds", once
    yield "ratio with 10 times the corpus", seconds(10, SELECTED) / once
    yield "ratio with 10 times the corpus and the words", seconds(10, 10 * SELECTED) / once


def side_by_side(changes: Sequence[Change], rows: Callable[[Change], Iterator[tuple[str, object]]]) -> str:
    columns = []
    for change in changes:
        columns.append(dict(rows(change)))
        say(f"{change.name}: {columns[-1]}")
    names = dict.fromkeys(name for column in columns for name in column)
    lines = ([name, *(column.get(name) for column in columns)] for name in names)
    return table(("", *(change.name for change in changes)), lines)


def main() -> None:
    parts = ("queue", "select", "time", "loop")
    parser = command_line(__doc__, LANGUAGES)
    parser.add_argument("--part", choices=parts, action="append", help="default: all")
    parser.add_argument("--draws", type=int, default=3, help="of random sentences")
    parser.add_argument("--rounds", type=int, default=3, help="of review in the loop")
    arguments, space = parse_command(parser, LANGUAGES)
    changes = list(_changes(arguments.names, space))
    reports: dict[str, Callable[[], str]] = {
        "queue": lambda: side_by_side(changes, queue_rows),
        "select": lambda: side_by_side(changes, lambda change: select_rows(change, arguments.draws)),
        "time": lambda: side_by_side(changes, time_rows),
        "loop": lambda: loop_report(changes, arguments.rounds, arguments.draws, space),
    }
    print(f"annoadapt {annoadapt.__version__}\n")
    for part in (arguments.part or parts) if changes else ():
        print(f"## {part}\n\n{reports[part]()}", flush=True)


def _changes(names: Sequence[str], space: Workspace) -> Iterator[Change]:
    for name in names:
        try:
            yield Change(name, space)
        except Skipped as reason:
            print(f"{name} is skipped: {reason}\n")


if __name__ == "__main__":
    main()
