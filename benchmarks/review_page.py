"""What the review page saves a simulated person, and how fast it answers.

`decisions` counts them until half of the words that the first run left wrong are right, on the page and
with a review file. `refit` times one against a fresh `migrate`. `latency` needs a whole treebank.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import annoadapt
from annoadapt.api.migration_converter import as_old_corpus
from annoadapt.corpus.sentence import Sentence
from annoadapt.review.table import in_order
from annoadapt.review_page.cells import CellChange, cell_changes, renumbering
from annoadapt.review_page.decisions import decided
from annoadapt.review_page.old_corpus import CorpusUnderReview, ReadingOptions
from annoadapt.review_page.packing import unpack
from annoadapt.review_page.project import CACHE, Project
from annoadapt.review_page.snapshot import Snapshot
from annoadapt.review_page.verdicts import Verdicts
from annoadapt.review_page.views import side_view
from benchmarks.review_client import Json, Refused, RunningReview, next_edit
from benchmarks.tables import table
from benchmarks.workspace import Data, Workspace, command_line, parse_command, say

ROUND = 20  # sentences after which the page refits
READ = 10  # matches of a kind that the person reads
AGREEING = 0.9  # of those, for a verdict on the whole kind
LEAST_DOUBT = 0.5  # errors expected in a kind, for it to be worth a look
COSTS = ("sentences", "words edited", "kinds", "single matches")

Words = set[tuple[int, int]]  # positions of sentences, with numbers of the key's words


def wrong_words(sentence: Sentence, key: Sentence) -> list[int]:
    """The key's words that the sentence lacks, or has otherwise in a column from LEMMA to DEPREL."""
    found = renumbering(key, sentence)
    changed = {each.word for each in cell_changes(key, sentence) if not each.attribute.startswith("misc")}
    return [word for word in range(1, len(key.words) + 1) if word in changed or word not in found]


class Pair:
    """A published change of guideline. Its key stands in for the person."""

    def __init__(self, name: str, space: Workspace) -> None:
        folder = space.locate(Data(f"pairs/{name}"))
        self.name, self.space = name, space
        self.files = {
            part: next(folder.glob(f"{part}.*")) for part in ("source", "key", "parallel", "target")
        }
        self.old, self.key = as_old_corpus(self.files["source"]), as_old_corpus(self.files["key"])
        self.project = space.file("review-page", name)
        self.arguments = [
            self.files["source"],
            "--revised",
            self.files["target"],
            "--parallel",
            self.files["parallel"],
        ]
        self.arguments += ["--jobs", space.jobs] if space.jobs else []

    def start(self) -> RunningReview:
        shutil.rmtree(self.project, ignore_errors=True)
        return RunningReview(*self.arguments, "--project", self.project)

    def wrong(self, corpus: Sequence[Sentence]) -> Words:
        return {
            (n, word)
            for n, pair in enumerate(zip(corpus, self.key, strict=True))
            for word in wrong_words(*pair)
        }


class Reviewer:
    """Looks at the doubtful kinds after each refit, and then corrects the sentences that are offered."""

    def __init__(self, pair: Pair, page: RunningReview) -> None:
        self.pair, self.page, self.cost = pair, page, Counter[str]()
        self._seen: set[tuple[int, str]] = set()  # matches

    def check_sentence(self) -> int:
        """Gives its position."""
        shown = self.page.get("next")["sentence"]
        position, key = shown["position"], self.pair.key[shown["position"]]
        self.cost.update({"sentences": 1, "words read": len(key.words)})
        self.cost["words edited"] += len(wrong_words(_sentence(shown["new"]), key))
        try:
            while edit := next_edit(shown["new"]["words"], side_view(key)["words"]):
                shown = self.page.act("edit", shown, edit=edit)
            self.page.act("accept", shown)
        except (ValueError, Refused) as error:
            say(f"skipped sentence {position + 1}: {error}")
            self.page.act("skip", shown)
        return int(position)

    def look_at_kinds(self) -> None:
        for kind in self.page.get("kinds")["kinds"]:
            if kind["doubt"] >= LEAST_DOUBT and kind["precision"] < AGREEING:
                self._look_at(self.page.get("matches", kind=kind["name"]))

    def _look_at(self, answer: Json) -> None:
        kind = answer["kind"]
        fresh = [
            (number, match)
            for number, match in enumerate(answer["matches"])
            if match["accepted"] is None and (match["position"], repr(match["cells"])) not in self._seen
        ][:READ]
        if not fresh or all(cell[1].startswith("misc") for cell in fresh[0][1]["cells"]):
            return
        self._seen.update((match["position"], repr(match["cells"])) for _, match in fresh)
        right = [self._is_right(match) for _, match in fresh]
        self.cost.update({"kinds": 1, "matches read": len(fresh)})  # also if it is left undecided
        fields = {"kind": kind["name"], "version": kind["version"]}
        whole = len(fresh) in (READ, kind["open"])
        if whole and max(sum(right), len(right) - sum(right)) >= AGREEING * len(right):
            self.page.post("decide", **fields, verdict="accept" if 2 * sum(right) > len(right) else "reject")
            return
        for (number, match), is_right in zip(fresh, right, strict=True):
            if is_right != match["made"]:
                self.cost["single matches"] += 1
                self.page.post("decide", **fields, match=number, verdict="accept" if is_right else "reject")

    def _is_right(self, match: Json) -> bool:
        wanted = cell_changes(self.pair.old[match["position"]], self.pair.key[match["position"]])
        return all(CellChange(*cell) in wanted for cell in match["cells"])


def _sentence(side: Json) -> Sentence:
    def values(name: str) -> list[Any]:
        return [word[name] for word in side["words"]]

    heads, others = list(map(int, values("head"))), {"lemmas": values("lemma"), "feats": values("feats")}
    return Sentence(
        values("form"), values("upos"), heads, values("deprel"), None, values("xpos"), None, **others
    )


class PageState:
    """The wrong words of the corpus as the page has it, read from the project's folder."""

    def __init__(self, pair: Pair) -> None:
        self._pair = pair
        self._project = Project(pair.project, CorpusUnderReview(str(pair.files["source"]), ReadingOptions()))
        self._known: dict[int, tuple[object, list[int]]] = {}

    def wrong(self) -> Words:
        project = self._project
        project.refresh()
        snapshot = self.snapshot = Snapshot((project.folder / CACHE / "snapshot").read_bytes())
        verdicts = Verdicts(project.decisions.rows, project.old, snapshot.matches)
        for n, (old, key) in enumerate(zip(project.old.sentences, self._pair.key, strict=True)):
            checked, packed = project.checked.sentences.get(n), snapshot.sentence(n)["new"]
            state = checked is None and (packed, verdicts[n])
            if n not in self._known or self._known[n][0] != state:
                new = checked or decided(old, unpack(packed, project.format), verdicts[n])
                self._known[n] = state, wrong_words(new, key)
        return {(n, word) for n, (_, words) in self._known.items() for word in words}


def on_the_page(pair: Pair) -> Iterator[list[object]]:
    with pair.start() as page:
        page.wait()
        reviewer, state = Reviewer(pair, page), PageState(pair)
        first = before = state.wrong()
        yield in_one_pass(pair, first, state.snapshot.summary)
        rounds: list[tuple[int, int]] = []
        while not _half_right(first, before):
            reviewer.look_at_kinds()
            now = state.wrong()
            for _ in range(ROUND):
                if not _half_right(first, now):
                    position = reviewer.check_sentence()
                    now = {each for each in now if each[0] != position}
            page.learn()
            now = state.wrong()
            rounds.append((len(before - now), len(now - before)))
            say(f"{pair.name}: {len(first & now)} of {len(first)} left, {rounds[-1]}, {dict(reviewer.cost)}")
            before = now
        yield _row(pair, "page", first, before, reviewer.cost, rounds)
        page.export(new := pair.space.file("review-page", f"{pair.name}.conllu"))
    exported = pair.wrong(as_old_corpus(new))
    yield _row(
        pair, "its export", first, exported, reviewer.cost, [(len(before - exported), len(exported - before))]
    )


def in_one_pass(pair: Pair, first: Words, summary: Json) -> list[object]:
    """Down the review file of the first run, which has the most errors expected per word first."""
    errors = dict(zip(summary["order"], summary["errors"], strict=True))
    order = sorted(errors, key=lambda at: (-errors[at] / len(pair.old[at].words), at))
    cost = Counter[str]()
    now, _ = _corrected(pair, order, first, first, cost)
    return _row(pair, "file, one pass", first, now, cost, [(len(first - now), 0)])


def in_rounds(pair: Pair, size: int) -> list[object]:
    """The first `size` sentences of each review file, which then go back to `migrate`."""
    files, jobs = pair.files, pair.space.jobs
    start = annoadapt.migrate(pair.old, revised=files["target"], parallel=files["parallel"], jobs=jobs)
    first = now = pair.wrong(start.corpus)
    migration, cost, rounds = start._migration, Counter[str](), []
    while not _half_right(first, before := now):
        now, done = _corrected(pair, in_order(migration.forecast.chances)[:size], first, now, cost)
        if not _half_right(first, now):
            migration = migration.update(done)
            now = pair.wrong(migration.new)
        rounds.append((len(before - now), len(now - before)))
    return _row(pair, f"file, rounds of {size}", first, now, cost, rounds)


def _corrected(
    pair: Pair, order: Sequence[int], first: Words, now: Words, cost: Counter[str]
) -> tuple[Words, list[Sentence]]:
    """The words that are still wrong, and the sentences that were corrected."""
    done = []
    for position in order:
        if _half_right(first, now):
            break
        done.append(pair.key[position])
        rest = {each for each in now if each[0] != position}
        cost.update({"sentences": 1, "words edited": len(now - rest), "words read": len(done[-1].words)})
        now = rest
    return now, done


def _half_right(first: Words, now: Words) -> bool:
    return 2 * len(first & now) <= len(first)


def _row(
    pair: Pair, way: str, first: Words, now: Words, cost: Counter[str], rounds: Sequence[tuple[int, int]]
) -> list[object]:
    counts = [
        sum(cost[name] for name in COSTS),
        *(cost[name] for name in (*COSTS, "words read", "matches read")),
    ]
    over = f"{sum(10 * broken > fixed for fixed, broken in rounds)} of {len(rounds)}"
    row = [pair.name, way, len(first), len(first - now), len(now - first), *counts, over]
    say(f"{row} {rounds}")
    return row


def decisions(names: Sequence[str], file_round: int | None, space: Workspace) -> str:
    header = ("pair", "way", "wrong", "fixed", "broken", "decisions", *COSTS, "words read", "matches read")
    pairs = [Pair(name, space) for name in names]
    rows = [row for pair in pairs for row in on_the_page(pair)]
    rows += [in_rounds(pair, file_round) for pair in pairs if file_round]
    return table((*header, "rounds that break over a tenth"), rows)


def refit(space: Workspace) -> str:
    """The time from the last of the corrections to the page's having the new conversion."""
    pair = Pair("da-cdt", space)
    output = space.file("review-page", "fresh.conllu")
    with pair.start() as page:
        page.wait()
        reviewer = Reviewer(pair, page)
        while page.get("status")["checked"] < ROUND:
            reviewer.check_sentence()
        start = time.perf_counter()
        page.wait()
        quick = time.perf_counter() - start
    start = time.perf_counter()
    command = [sys.executable, "-m", "annoadapt", "migrate", *map(str, pair.arguments), "-o", str(output)]
    subprocess.run(command, check=True, capture_output=True)
    fresh = time.perf_counter() - start
    return table(
        ("pair", "refit, s", "fresh migrate, s", "ratio"), [[pair.name, quick, fresh, quick / fresh]]
    )


def latency(old: Path, revised: Path, space: Workspace) -> str:
    """Accepting a sentence, which saves it and gives the next, while the page asks for the rest as usual."""
    shutil.rmtree(project := space.file("review-page", "whole"), ignore_errors=True)
    jobs = ["--jobs", space.jobs] if space.jobs else []
    with RunningReview(old, "--revised", revised, "--project", project, *jobs) as page:
        page.wait()
    start = time.perf_counter()
    with RunningReview(old, "--project", project, *jobs) as page:
        shown = page.get("next")["sentence"]
        opening = time.perf_counter() - start
        times: dict[bool, list[float]] = {False: [], True: []}
        for route in ["skip"] * 100 + ["accept"] * 200:
            page.get("runners-up", position=shown["position"], version=shown["version"])
            learning, start = page.get("status")["learning"], time.perf_counter()
            shown = page.act(route, shown)
            times[learning].append(1000 * (time.perf_counter() - start))
    rows = [
        [
            f"next sentence {'during a refit' if learning else 'otherwise'}, ms",
            len(each),
            *np.percentile(each, [50, 95]),
        ]
        for learning, each in times.items()
    ]
    return (
        table(("", "times", "median", "95th percentile"), rows) + f"\nthe project opens in {opening:.1f} s\n"
    )


def main() -> None:
    names = ("decisions", "refit", "latency")
    parser = command_line(__doc__, names)
    parser.add_argument("--pairs", nargs="+", default=["en-amendment", "en-enhanced"], help="for `decisions`")
    parser.add_argument("--file-round", type=int, metavar="N", help="also review files, N sentences of each")
    parser.add_argument("--whole", nargs=2, type=Path, metavar=("OLD", "REVISED"), help="for `latency`")
    arguments, space = parse_command(parser, names)
    if "decisions" in arguments.names:
        print(decisions(arguments.pairs, arguments.file_round, space))
    if "refit" in arguments.names:
        print(refit(space))
    if "latency" in arguments.names:
        whole = arguments.whole
        print(latency(whole[0], whole[1], space) if whole else "latency: skipped, without --whole")


if __name__ == "__main__":
    main()
