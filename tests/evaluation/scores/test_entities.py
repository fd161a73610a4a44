import random
import re

import pytest

import annoadapt
from annoadapt import Bracket, Sentence

LETTERS = {"IOB2": "BI", "IOBES": "BIES", "BILOU": "BILU"}
WHOLE = {"IOB2": "B(.)(?:I\\1)*", "IOBES": "S.|B(.)(?:I\\1)*E\\1", "BILOU": "U.|B(.)(?:I\\1)*L\\1"}
cases = pytest.mark.parametrize(("scheme", "seed"), [(name, seed) for name in LETTERS for seed in range(10)])


def scored(scheme, seed, folder):
    """Random tags, many of them in no whole entity, and our scores for their files."""
    rng = random.Random(seed)
    tags = ["O", "O", *(f"{letter}-{label}" for letter in LETTERS[scheme] for label in "xy")]
    gold = [rng.choices(tags, k=rng.randint(1, 12)) for _ in range(30)]
    found = [[rng.choice(tags) if rng.random() < 0.2 else tag for tag in each] for each in gold]
    for name, side in ("gold", gold), ("found", found):
        (folder / name).write_text("".join("".join(f"word\t{tag}\n" for tag in each) + "\n" for each in side))
    scores = annoadapt.evaluate("ner", folder / "gold", folder / "found")
    return gold, found, pytest.approx([scores[name] / 100 for name in ("precision", "recall", "f1")])


@cases
def test_scores_equal_seqevals_strict_ones(scheme, seed, tmp_path):
    metrics, schemes = (pytest.importorskip(f"seqeval.{name}") for name in ("metrics", "scheme"))
    gold, found, ours = scored(scheme, seed, tmp_path)
    measures = metrics.precision_score, metrics.recall_score, metrics.f1_score
    assert [each(gold, found, mode="strict", scheme=getattr(schemes, scheme)) for each in measures] == ours


@cases
def test_scores_equal_a_count_by_regular_expression(scheme, seed, tmp_path):
    def spans(side):
        text = "..".join("".join(tag[0] + tag[-1] for tag in each) for each in side)
        return {(match.start(), match[0]) for match in re.finditer(WHOLE[scheme], text)}

    *sides, ours = scored(scheme, seed, tmp_path)
    gold, found = map(spans, sides)
    right = len(gold & found)
    assert right and [right / len(found), right / len(gold), 2 * right / (len(gold) + len(found))] == ours


def test_a_file_that_only_mixes_schemes_keeps_every_entity(tmp_path):
    (tmp_path / "gold").write_text("a\tB-x\nb\tI-x\n\nc\tB-y\nd\tO\n\n")
    (tmp_path / "mixed").write_text("a\tB-x\nb\tI-x\n\nc\tI-y\nd\tO\n\n")
    assert annoadapt.evaluate("ner", tmp_path / "gold", tmp_path / "mixed")["f1"] == 100


def test_other_cuts_are_compared_by_their_characters():
    gold = [Sentence(["A.B.", "met", "C", "D"], entities=[Bracket("X", 0, 1), Bracket("X", 2, 4)])]
    found = [
        Sentence(["A", ".", "B", ".", "met"], entities=[Bracket("X", 0, 4)]),
        Sentence(["CD"], entities=[Bracket("Y", 0, 1)]),
    ]
    assert annoadapt.evaluate("ner", gold, found) == {
        "precision": 50,
        "recall": 50,
        "f1": 50,
        "unlabelled_f1": 100,
    }
    assert annoadapt.compare("ner", gold * 20, found * 20, gold * 20, samples=200).p_value < 0.05
