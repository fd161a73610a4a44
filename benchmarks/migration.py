"""`migrate` on real changes of guideline: scores against the published result, validity and CPU time."""

from __future__ import annotations

import json
import random
import re
import resource
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import annoadapt
from annoadapt.corpus.editing import table_of
from annoadapt.corpus.reading import Reader
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import DEPS, LEMMA
from annoadapt.evaluation.scores.columns import column_scores
from benchmarks.tables import table
from benchmarks.workspace import Data, Skipped, Workspace, command_line, parse_command

LANGUAGES = {
    "hu-ud1": "hu",
    "fr-sud": "fr",
    "da-cdt": "da",
    "la-perseus": "la",
    "ja-units": "ja",
    "en-brackets": "en",
    "en-amendment": "en",
    "en-enhanced": "en",
}
FIGURES = ("words", "upos", "xpos", "feats", "lemma", "uas", "las", "whole")


def command(*arguments: object) -> tuple[str, float]:
    """What an annoadapt command prints, and its CPU seconds on one thread."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    line = [sys.executable, "-m", "annoadapt", *map(str, arguments), "--jobs", "1"]
    done = subprocess.run(line, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def errors(path: Path, language: str) -> str:
    if (program := shutil.which("udvalidate")) is None:
        return "not counted: udtools is not installed"
    line = [program, "--lang", language, "--level", "3", "--max-err", "0", str(path)]
    done = subprocess.run(line, capture_output=True, encoding="utf-8")
    levels = re.findall(r"\[L(\d) (?!WARNING)", done.stdout + done.stderr)
    if done.returncode and not levels:
        sys.exit(done.stderr)
    return f"{len(levels) - levels.count('3')} and {levels.count('3')}"


def word_counts(
    gold: Sequence[Sentence], before: Sequence[Sentence], after: Sequence[Sentence]
) -> list[object]:
    """Words fixed and broken in LEMMA to DEPREL, and the percentage with the key's DEPS.

    Only sentences whose tokens are the same in all three count.
    """
    fixed = broken = graphs = total = 0
    for sides in zip(gold, before, after, strict=True):
        if all(list(each.words) == list(sides[0].words) for each in sides):
            for right, old, new in zip(*(table_of(each).words for each in sides), strict=True):
                was, now = (row[LEMMA:DEPS] == right[LEMMA:DEPS] for row in (old, new))
                fixed, broken = fixed + (now > was), broken + (was > now)
                graphs, total = graphs + (new[DEPS] == right[DEPS]), total + 1
    return [fixed, broken, 100 * graphs / total if total and any(each.deps for each in gold) else None]


def score_rows(key: Path, old: Path, new: Path, estimate: dict[str, float]) -> Iterator[list[object]]:
    """Every third sentence, from the first, is dev, and the others are test."""
    gold, before, after = (Reader(loose_heads=True).corpus(path).sentences for path in (key, old, new))
    yield ["estimate", *map(estimate.get, FIGURES), None, None, estimate.get("deps")]
    for name, sentences, dev in (
        ("dev", after, True),
        ("test", after, False),
        ("test, untouched", before, False),
    ):
        chosen = [n for n in range(len(gold)) if (n % 3 == 0) == dev]
        scores = column_scores([gold[n] for n in chosen], [sentences[n] for n in chosen])
        sides = ([each[n] for n in chosen] for each in (gold, before, sentences))
        yield [name, *map(scores.get, FIGURES), *word_counts(*sides)]


def _some(path: Path, count: int, output: Path) -> Path:
    whole = Reader(loose_heads=True).corpus(path)
    chosen = sorted(random.Random(1).sample(range(len(whole)), min(count, len(whole))))
    annoadapt.Corpus([whole[n] for n in chosen], format=whole.format).write(output)
    return output


def measure(name: str, space: Workspace, versions: int | None, timed: bool, count: int | None) -> str:
    folder = space.locate(Data(f"pairs/{name}"))
    old, aside, revised, key = (next(folder.glob(f"{n}.*")) for n in ("source", "parallel", "target", "key"))
    new = space.file("migration", f"{name}.conllu")
    if count is not None:
        revised = _some(revised, count, space.file("migration", f"{name}-{count}.conllu"))
    if versions:
        aside = _some(aside, versions, space.file("migration", f"{name}-old-{versions}{aside.suffix}"))
    shared = ["--parallel", aside] * (versions != 0)
    printed, seconds = command("migrate", old, "--revised", revised, "-o", new, "--json", *shared)
    facts: list[tuple[str, object]] = [("CPU seconds", seconds)]
    checked = {"new corpus": new, "key": key}
    if timed:
        checked["adapt dep"] = adapted = space.file("migration", f"{name}-adapted.conllu")
        outputs = ["-o", space.file("migration", "parser.model"), "--converted", adapted, "--skip-invalid"]
        _, adapting = command(
            "adapt", "dep", "--method", "transform", "--source", old, "--target", revised, *shared, *outputs
        )
        tenfold = space.file("migration", f"tenfold{old.suffix}")
        tenfold.write_bytes(old.read_bytes() * 10)
        _, longer = command("migrate", tenfold, "--revised", revised, "-o", f"{tenfold}.new", *shared)
        facts += [
            ("ratio to adapt dep", seconds / adapting),
            ("ratio with 10 times the corpus", longer / seconds),
        ]
    for what, path in checked.items():
        facts.append((f"{what}: errors up to level 2, and at level 3", errors(path, LANGUAGES[name])))
    rows = score_rows(key, old, new, json.loads(printed)["estimate"])
    return f"{table(('', *FIGURES, 'fixed', 'broken', 'deps'), rows)}\n{table(('figure', 'measured'), facts)}"


def main() -> None:
    parser = command_line(__doc__, LANGUAGES)
    parser.add_argument(
        "--no-parallel", action="store_true", help="without the old versions of the revisions"
    )
    parser.add_argument("--old-versions", type=int, metavar="N", help="only N of those, at random")
    parser.add_argument("--time", action="store_true", help="also run `adapt dep`, and 10 times the corpus")
    parser.add_argument("--revised", type=int, metavar="N", help="only N of the revised sentences, at random")
    arguments, space = parse_command(parser, LANGUAGES)
    print(f"annoadapt {annoadapt.__version__}\n")
    for name in arguments.names:
        try:
            versions = 0 if arguments.no_parallel else arguments.old_versions
            figures = measure(name, space, versions, arguments.time, arguments.revised)
            print(f"## {name}\n\n{figures}", flush=True)
        except Skipped as reason:
            print(f"## {name}\n\nskipped: {reason}\n", flush=True)


if __name__ == "__main__":
    main()
