"""Saved rules run alone against the migration that they come from, a written rule, and the speed of rules."""

from __future__ import annotations

import resource
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import annoadapt
from annoadapt.corpus.reading import Reader
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.scores.columns import column_scores
from annoadapt.rules.graphs import differences, graph_of, value_at
from annoadapt.rules.rewriting import RuleFile
from benchmarks.migration import command, word_counts
from benchmarks.tables import table
from benchmarks.workspace import Data, Skipped, Workspace, command_line, parse_command, write_text

PAIRS = ("en-amendment", "fr-sud", "da-cdt", "la-perseus", "en-enhanced")
NAMES = (*PAIRS, "written", "speed")
FIGURES = ("upos", "feats", "lemma", "las", "whole")
WRITTEN = """
rule adverbial { pattern { X [!ExtPos]; X -[fixed]-> *; * -[advmod]-> X } commands { X.ExtPos = ADV } }
strat main { Onf(adverbial) }
"""
REPEATS = 3


def read(path: Path) -> list[Sentence]:
    return Reader(loose_heads=True).corpus(path).sentences


def files_of(name: str, space: Workspace) -> list[Path]:
    folder = space.locate(Data(f"pairs/{name}"))
    return [next(folder.glob(f"{part}.*")) for part in ("source", "parallel", "target", "key")]


def score_table(key: Path, old: Path, results: dict[str, Path]) -> str:
    """Every third sentence, from the first, is dev. The first result says whose tokens count as unchanged."""
    gold, before, after = read(key), read(old), {name: read(path) for name, path in results.items()}
    first = next(iter(after.values()))

    def rows() -> Iterator[list[object]]:
        for part in "dev", "test":
            chosen = [n for n in range(len(gold)) if (n % 3 == 0) == (part == "dev")]
            same = [n for n in chosen if before[n].words == first[n].words]
            for name, new in after.items():
                sides = [[side[n] for n in chosen] for side in (gold, before, new)]
                scores = column_scores(sides[0], sides[2])
                las = column_scores([gold[n] for n in same], [new[n] for n in same])["las"]
                yield [f"{part}, {name}", *map(scores.get, FIGURES), las, *word_counts(*sides)[:2]]

    return table(("", *FIGURES, "las, tokens unchanged", "fixed", "broken"), rows())


def differing_words(ours: Sequence[Sentence], theirs: Sequence[Sentence]) -> int:
    pairs = zip(map(graph_of, ours), map(graph_of, theirs), strict=True)
    return sum(len({node for node, _ in differences(*pair)}) for pair in pairs)


def saved(name: str, space: Workspace, grew: str | None) -> str:
    old, aside, revised, key = files_of(name, space)
    new, rules, alone = (space.file("rules", name + end) for end in (".conllu", ".grs", "-alone.conllu"))
    began = time.process_time()
    result = annoadapt.migrate(old, revised=revised, parallel=aside, jobs=1)
    result.write(new)
    migrated = time.process_time()
    result.save_rules(rules)
    ratio = (time.process_time() - began) / (migrated - began)
    alone.unlink(missing_ok=True)
    command("migrate", old, "--rules", rules, "--rules-only", "-o", alone)
    facts: list[tuple[str, object]] = [
        ("rules saved", len(RuleFile.read(rules).rules)),
        ("rules that the migration uses itself", len(result.rules)),
        ("CPU seconds of the migration", migrated - began),
        ("ratio with --save-rules", ratio),
    ]
    if grew:
        facts.append(("words that Grew gives otherwise", _against_grew(grew, rules, old, space)))
    scores = score_table(key, old, {"migration": new, "rules alone": alone})
    return f"{scores}\n{table(('figure', 'measured'), facts)}"


def _against_grew(grew: str, rules: Path, old: Path, space: Workspace) -> str:
    """On the old sentences that are trees, written as CoNLL-U."""
    given, theirs = space.file("rules", "grew-in.conllu"), space.file("rules", "grew-out.conllu")
    annoadapt.Corpus(each for each in read(old) if each.heads).write(given, "conllu")
    line = [
        grew,
        "transform",
        "-quiet",
        "-config",
        "ud",
        "-grs",
        str(rules),
        "-i",
        str(given),
        "-o",
        str(theirs),
    ]
    subprocess.run(line, check=True)
    file = RuleFile.read(rules)
    ours = [file.rewrite(each)[0] for each in read(given)]
    return f"{differing_words(ours, read(theirs)):,} of {sum(len(each.words) for each in ours):,}"


def written(space: Workspace) -> str:
    old, aside, revised, key = files_of(PAIRS[0], space)
    rules, plain, new = (
        space.file("rules", name) for name in ("written.grs", "without.conllu", "with.conllu")
    )
    write_text(rules, WRITTEN)
    for path, given in (plain, []), (new, [rules]):
        annoadapt.migrate(old, revised=revised, parallel=aside, rules=given, jobs=1).write(path)
    rule = RuleFile.read(rules).rules["adverbial"]
    matches = with_rule = without = worse = 0
    for source, *sides in zip(*map(read, (old, plain, new, key)), strict=True):
        before, after, gold = map(graph_of, sides)
        words = [each["X"] for each in rule.matches(source)]
        matches += len(words)
        without += sum(value_at(before, word, "ExtPos") == "ADV" for word in words)
        with_rule += sum(value_at(after, word, "ExtPos") == "ADV" for word in words)
        if sides[0].words == sides[1].words == sides[2].words:
            others = [at for at in differences(before, after) if at[0] not in words or at[1] != "ExtPos"]
            worse += sum(value_at(before, *at) == value_at(gold, *at) for at in others)
    facts = [
        ("matches", matches),
        ("applied", with_rule),
        ("without it", without),
        ("other values worse", worse),
    ]
    scores = score_table(key, old, {"without the rule": plain, "with it": new})
    return f"{scores}\n{table(('figure', 'measured'), facts)}"


def speed(space: Workspace) -> str:
    """File to file, in CPU seconds. The two take turns."""
    corpus, rules = space.locate(Data("en-ewt/train.conllu")), space.locate(Data("../cases/rules/speed.grs"))
    if (udapy := shutil.which("udapy")) is None:
        raise Skipped("udapi is not installed")
    output, ours, theirs = space.file("rules", "speed.conllu"), [], []
    for _ in range(REPEATS):
        output.unlink(missing_ok=True)
        ours.append(command("migrate", corpus, "--rules", rules, "--rules-only", "-o", output)[1])
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        blocks = ["read.Conllu", f"files={corpus}", "ud.Convert1to2", "write.Conllu", f"files={output}"]
        subprocess.run([udapy, "-q", *blocks], check=True, capture_output=True)
        theirs.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    seconds = statistics.median(ours), statistics.median(theirs)
    return table(
        ("annoadapt", "udapy ud.Convert1to2", "times its speed"), [(*seconds, seconds[1] / seconds[0])]
    )


def main() -> None:
    parser = command_line(__doc__, NAMES)
    parser.add_argument("--grew", metavar="PROGRAM", help="also run the saved rules in this Grew")
    arguments, space = parse_command(parser, NAMES)
    print(f"annoadapt {annoadapt.__version__}\n")
    for name in arguments.names:
        try:
            figures = (
                saved(name, space, arguments.grew)
                if name in PAIRS
                else (written if name == "written" else speed)(space)
            )
        except Skipped as reason:
            figures = f"skipped: {reason}\n"
        print(f"## {name}\n\n{figures}", flush=True)


if __name__ == "__main__":
    main()
