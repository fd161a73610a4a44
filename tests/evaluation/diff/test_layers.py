from types import SimpleNamespace

import pytest

from annoadapt import Sentence, guideline_diff
from annoadapt.evaluation.migration import migration_diff
from annoadapt.report.page import write_migration_report


def _summary(diff, layer):
    return {(each.kind, each.pattern, each.count, round(each.rate)) for each in diff.layers[layer]}


def test_a_pure_rename_is_100_percent_though_its_arcs_moved():
    before = [
        Sentence(["a", "b", "."], heads=[0, 1, head], labels=["root", "obj", "pnct"]) for head in (1, 2, 2)
    ]
    after = [Sentence(["a", "b", "."], heads=[0, 1, 1], labels=["root", "obj", "punct"])] * 3
    assert _summary(guideline_diff("dep", before, after), "labels") == {
        ("relabelled", "pnct → punct", 3, 100)
    }


def test_features_go_one_by_one():
    old = ["num=Sing|id=1", "num=Sing|id=2|Case=Nom", "Case=Nom|Person=None|id=3", "Person=3|id=4"]
    new = ["Number=Sing", "Case=Acc|Number=Sing", "Case=Nom|Poss=Yes", "Person=3"]
    before, after = ([Sentence(list("abcd"), list("NNPP"), feats=feats)] for feats in (old, new))
    assert _summary(guideline_diff("morph", before, after), "feats") == {
        ("removed", "id=…", 4, 100),
        ("removed", "Person=None", 1, 100),
        ("changed", "num=Sing → Number=Sing", 2, 100),
        ("changed", "Case=Nom → Case=Acc", 1, 50),
        ("added", "Poss=Yes to P", 1, 50),
    }


def test_lemmas_go_by_their_edits():
    old, new = "sum1 eo1 b1 Roma Ostia me", "sum eo b1 roma ostia ego"
    before, after = ([Sentence(list("abcdef"), lemmas=lemmas.split())] for lemmas in (old, new))
    assert _summary(guideline_diff("morph", before, after), "lemmas") == {
        ("respelled", "…1 → …", 2, 67),
        ("respelled", "to lower case", 2, 100),
        ("respelled", "me → ego", 1, 100),
    }


BEFORE = [
    Sentence(
        ["du", "pain", "<b>", "c", "."], list("DNXXP"), [2, 0, 2, 3, 2], list("drxxp"), None, list("dnxxp")
    ),
    Sentence(["du", "vin"], list("DN"), [2, 0], list("dr"), lemmas=["du", "vin1"]),
]
AFTER = [
    Sentence(
        ["de", "le", "pain", "<b>c", "."], list("ADNXP"), [3, 3, 0, 3, 4], list("cdrxq"), None, list("admxp")
    ),
    Sentence(["du", "vin"], list("DN"), [2, 0], list("dr"), lemmas=["du", "vin"], feats=["_", "<i>=1"]),
]


def test_a_migration_may_rewrite_words():
    diff = migration_diff(BEFORE, AFTER)
    assert (diff.sentences, diff.changed_sentences) == (2, 2)
    assert ("rewritten", "du → de le", 1, 50) in _summary(diff, "words")
    assert {each.kind for each in diff.layers["words"]} == {"rewritten", "joined"}
    assert _summary(diff, "other_tags") == {("retagged", "n → m", 1, 100)}


def test_the_report_of_a_migration_has_every_part_as_text(tmp_path):
    pytest.importorskip("jinja2")
    pytest.importorskip("matplotlib")
    no_forecast = SimpleNamespace(curve=[], fixed={}, expected={}, suspects=[])
    no_rules = SimpleNamespace(uses=[], heading="")
    write_migration_report(
        tmp_path / "r.html",
        "<u>",
        BEFORE,
        AFTER,
        {"las": 91.5},
        {"las": 12.25},
        ["<s> matched"],
        no_forecast,
        no_rules,
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    for part in (
        "changed 2 of 2",
        "91.50",
        "12.25",
        "&lt;s&gt; matched",
        "du → de le",
        "Other tags",
        "FEATS",
        "vin1",
    ):
        assert part in page
    assert not any(markup in page for markup in ("<b>", "<i>", "<u>", "<s>"))
