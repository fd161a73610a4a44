"""The CoNLL 2018 table, against `udeval`."""

import random

import pytest

import annoadapt

udeval = pytest.importorskip("udtools.udeval")

NAMES = "Tokens Sentences Words UPOS XPOS UFeats AllTags Lemmas UAS LAS CLAS MLAS BLEX".split()  # noqa: SIM905


def annotation(text, draw):
    """Random sentences, tokens, multiword tokens and columns over the text."""
    tokens = []
    while text:
        size = draw.choice([1, 1, 1, 2, 3])
        tokens.append(text[:size])
        text = text[size:]
    blocks = []
    while tokens:
        size = draw.randint(1, 6)
        rows, number = [], 0
        for token in tokens[:size]:
            words = draw.choices("abAB", k=draw.randint(2, 3)) if draw.random() < 0.2 else [token]
            if len(words) > 1:
                rows.append(f"{number + 1}-{number + len(words)}\t{token}" + "\t_" * 8)
            for word in words:
                columns = [draw.choice(each) for each in ("l_", "NNV", "xxy", ["_", "Case=Nom", "Odd=Yes"])]
                arc = (
                    [str(draw.randint(1, number)), draw.choice(["obj", "obj:x", "det"])]
                    if number
                    else ["0", "root"]
                )
                number += 1
                rows.append("\t".join([str(number), word, *columns, *arc, "_", "_"]))
        blocks.append("\n".join(rows) + "\n\n")
        tokens = tokens[size:]
    return "".join(blocks)


@pytest.mark.parametrize("seed", range(30))
def test_every_figure_equals_udevals(seed, tmp_path):
    draw = random.Random(seed)
    text = "".join(draw.choices("ab", k=150))
    paths = tmp_path / "gold.conllu", tmp_path / "system.conllu"
    for path in paths:
        path.write_text(annotation(text, draw), "utf-8")
    theirs = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in paths))
    ours = list(annoadapt.evaluate("pipeline", *paths).values())
    assert ours[: len(NAMES)] == pytest.approx([100 * theirs[name].f1 for name in NAMES])


def test_compare_tests_las(tmp_path):
    draw = random.Random(1)
    gold, other = tmp_path / "gold.conllu", tmp_path / "other.conllu"
    for path in gold, other:
        path.write_text(annotation("ab" * 200, draw), "utf-8")
    result = annoadapt.compare("pipeline", gold, other, gold, samples=200)
    assert (result.metric, result.p_value < 0.05) == ("las", True)
