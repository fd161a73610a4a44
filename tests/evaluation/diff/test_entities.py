import annoadapt
from annoadapt import Sentence
from annoadapt.corpus.entities import read_tags
from annoadapt.report.page import draw_example

CASES = [
    ("Dr. Lee", "B-PER I-PER", "O B-PER"),
    ("Oslo Cup", "B-LOC O", "B-EVENT I-EVENT"),
    ("Oslo", "B-LOC", "B-LOC"),
    ("Bern", "B-LOC", "B-ORG"),
    ("Danish Lee", "O O", "B-NATION B-PER"),
    ("Acme", "B-ORG", "O"),
    ("Ann Lee", "B-PER B-PER", "B-PER I-PER"),
]


def diff():
    sides = (
        [Sentence(each[0].split(), entities=read_tags(each[n].split(), "iob2")) for each in CASES]
        for n in (1, 2)
    )
    return annoadapt.guideline_diff("ner", *sides)


def test_labels_and_edges():
    found = diff()
    assert {(each.layer, each.kind, each.pattern, round(each.rate)) for each in found.changes} == {
        ("entities", "relabelled", "LOC → EVENT (new label)", 33),
        ("entities", "relabelled", "LOC → ORG", 33),
        ("entities", "added", "NATION (new label)", 100),
        ("entities", "added", "PER", 33),
        ("entities", "removed", "ORG", 100),
        ("edges", "narrowed", "PER on the left, by “Dr.”", 33),
        ("edges", "widened", "LOC on the right, by “Cup”", 33),
        ("edges", "joined", "PER + PER → PER", 33),
    }
    assert found.tag_mapping["LOC"] == {"EVENT": 1, "LOC": 1, "ORG": 1} and found.changed_sentences == 6


def test_the_drawing_boxes_each_entity():
    change = next(each for each in diff().changes if each.kind == "joined")
    drawings = draw_example("ner", change.layer, change.examples[0])
    assert [len(each.paths) for each in drawings] == [2, 1]
    assert [text.text for text in drawings[1].texts] == ["PER", "Ann", "Lee"]
