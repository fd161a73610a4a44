"""DEPS and MISC through a whole migration."""

from itertools import product

import pytest

import annoadapt

NOUNS = ["fox", "hen", "owl", "elk", "ant", "bee"]
TIMES = ["today", "tonight", "Monday", "noon"]


def rows(*lines):
    """From `form tag head label deps misc` for each word."""
    cells = enumerate(map(str.split, lines), 1)
    return (
        "".join(f"{n}\t{f}\t{f}\t{tag}\t_\t_\t" + "\t".join(rest) + "\n" for n, (f, tag, *rest) in cells)
        + "\n"
    )


@pytest.fixture
def migrated(tmp_path):
    """The old sentences that are not revised, after a migration. A saved converter must give the same."""

    def run(pairs, rest, **options):
        texts = {"old": rest, "parallel": [old for old, _ in pairs], "revised": [new for _, new in pairs]}
        for name, sentences in texts.items():
            (tmp_path / f"{name}.conllu").write_text("".join(sentences), "utf-8")
        old, parallel, revised = (tmp_path / f"{name}.conllu" for name in texts)
        result = annoadapt.migrate(old, revised=revised, parallel=parallel, jobs=1, **options)
        result.corpus.write(tmp_path / "new.conllu")
        new = annoadapt.read_corpus(tmp_path / "new.conllu").sentences
        result.converter.save(tmp_path / "saved")
        again = annoadapt.load_converter(tmp_path / "saved").convert(annoadapt.read_corpus(old))
        assert [(each.deps, each.misc) for each in again] == [(each.deps, each.misc) for each in new]
        return new, result

    return run


def timed(noun, time, label, misc="_", noun_misc="_"):
    return rows(
        f"{noun} NOUN 2 nsubj 2:nsubj {noun_misc}",
        "left VERB 0 root 0:root _",
        f"{time} NOUN 2 {label} 2:{label} {misc}",
    )


def each_timed(old, new):
    return [(timed(noun, time, *old), timed(noun, time, *new)) for noun, time in product(NOUNS, TIMES)]


def test_a_retired_label_leaves_every_edge_and_empty_node(migrated):
    further = rows("week NOUN 0 root 0:root|2:obl:when _", "left VERB 1 acl:relcl 1:acl:relcl _")
    gapped = timed("cat", "then", "obl:when")[:-1] + "3.1\tnow\t_\t_\t_\t_\t_\t_\t2:obl:when\t_\n\n"
    (first, second), result = migrated(each_timed(["obl:when"], ["obl:bare"]), [further, gapped])
    assert first.deps == ["0:root|2:obl:bare", "1:acl:relcl"]
    assert (second.deps[2], second.empty_nodes[0].deps) == ("2:obl:bare", "2:obl:bare")
    assert result.untouched["deps"] < result.estimate["deps"] == 100


def test_kept_deps_do_not_follow_the_tree(migrated):
    (new,), _ = migrated(
        each_timed(["obl:when"], ["obl:bare"]), [timed("cat", "today", "obl:when")], keep="deps"
    )
    assert (new.labels[2], new.deps[2]) == ("obl:bare", "2:obl:when")


def enhanced(noun, other, marker, *, full):
    """`fox and hen try to hide in moss`"""
    subject = "4:nsubj|6:nsubj:xsubj" if full else "4:nsubj"
    return rows(
        f"{noun} NOUN 4 nsubj {subject} _",
        "and CCONJ 3 cc 3:cc _",
        f"{other} NOUN 1 conj {'1:conj:and|4:nsubj' if full else '1:conj'} _",
        "try VERB 0 root 0:root _",
        "to PART 6 mark 6:mark _",
        "hide VERB 4 xcomp 4:xcomp _",
        f"{marker} ADP 8 case 8:case _",
        f"moss NOUN 6 obl 6:obl{f':{marker}' * full} _",
    )


@pytest.mark.parametrize("adding", [True, False])
def test_suffixes_and_edges_that_are_passed_on_are_learned(migrated, adding):
    words = [(noun, noun + "s", marker) for noun, marker in product(NOUNS, ("in", "under", "on"))]
    pairs = [(enhanced(*each, full=not adding), enhanced(*each, full=adding)) for each in words]
    (new,), _ = migrated(pairs, [enhanced("cat", "dog", "under", full=not adding)])
    assert new.deps == [
        row.split("\t")[8] for row in enhanced("cat", "dog", "under", full=adding).split("\n")[:8]
    ]


@pytest.mark.parametrize(
    ("old", "new", "given", "expected"),
    [
        ("_", "Time=Yes", "Zeta=1|SpaceAfter=No|Alpha=x y", "Time=Yes|Zeta=1|SpaceAfter=No|Alpha=x y"),
        ("_", "Time=Yes", "Entity=(e1)|note", "Entity=(e1)|note|Time=Yes"),
        ("Time=Yes", "Time=Point", "Z=1|Time=Yes|A=2", "Z=1|Time=Point|A=2"),
        ("Time=Yes", "_", "Z=1|Time=Yes|A=2", "Z=1|A=2"),
        ("Time=Yes", "When=Yes", "Z=1|Time=Never|A=2", "Z=1|When=Never|A=2"),
        ("A=1", "A=1|Entity=(e1)|SpaceAfter=No", "A=1", "A=1"),
    ],
)
def test_an_attribute_is_learned_and_the_others_stay(migrated, old, new, given, expected):
    probe = timed("cat", "today", "obl", "GIVEN").replace("GIVEN", given)
    (found,), _ = migrated(each_timed(["obl", old], ["obl", new]), [probe])
    assert found.misc == ["_", "_", expected]


def test_misc_can_be_kept(migrated):
    (new,), result = migrated(
        each_timed(["obl"], ["obl", "Time=Yes"]), [timed("cat", "today", "obl")], keep="misc"
    )
    assert new.misc is None and result.estimate["misc"] == result.untouched["misc"] < 100


def test_notes_and_irregular_attributes_are_not_made_up(migrated):
    pairs = [
        (timed(noun, time, "obl"), timed(noun, time, "obl", f"Note=n{n}", "Check=Yes" if n % 5 == 0 else "_"))
        for n, (noun, time) in enumerate(product(NOUNS, TIMES))
    ]
    new, _ = migrated(pairs, [timed(noun, "dawn", "obl") for noun in NOUNS] + [timed("cat", "noon", "obl")])
    assert not any(each.misc for each in new)


def test_a_column_that_an_editor_dropped_is_no_change(migrated):
    pairs = each_timed(["obl", "Gloss=day|SpaceAfter=No"], ["advmod"])
    (new,), _ = migrated(pairs, [timed("cat", "today", "obl", "Gloss=day")])
    assert (new.labels[2], new.misc[2]) == ("advmod", "Gloss=day")


def test_old_misc_is_evidence_for_the_tree(migrated):
    pairs = each_timed(["obl", "Idiom=Yes"], ["advmod", "Idiom=Yes"])
    pairs += each_timed(["obl"], ["obl"])
    new, _ = migrated(pairs, [timed("cat", "today", "obl", misc) for misc in ("Idiom=Yes", "_")])
    assert [each.labels[2] for each in new] == ["advmod", "obl"]
