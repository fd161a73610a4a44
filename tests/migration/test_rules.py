import json
import pickle
import random
import re
import subprocess
import sys
from dataclasses import replace

import pytest

import annoadapt
from annoadapt import Sentence
from annoadapt.errors import DataError, UsageError
from annoadapt.rules.graphs import graph_of, tree_fault
from annoadapt.rules.plain_files import rewrite_plain_file
from annoadapt.rules.rewriting import RuleFile

NEGATION = 'rule r { pattern { X [form="not", !Polarity] } commands { X.Polarity = Neg; X.Note = a } }\n'
MAIN = "strat main { Onf(r) }\n"


@pytest.fixture
def grs(tmp_path):
    def write(text, name="my.grs"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def walked(follow):
    return follow("rules")


def small(count):
    """An amendment: of 13 words, `yesterday` gets another label."""
    rng, old = random.Random(1), []
    for _ in range(count):
        words = [*rng.choices("abcdefgh", k=10), "did", "not", rng.choice(["yesterday", "well"])]
        tags = [*["X"] * 10, "VERB", "PART", "NOUN" if words[-1] == "yesterday" else "ADV"]
        old.append(
            Sentence(words, tags, [*[11] * 10, 0, 11, 11], [*["dep"] * 10, "root", "advmod", "advmod"])
        )
    return old, [replace(s, labels=[*s.labels[:-1], "obl"]) if s.tags[-1] == "NOUN" else s for s in old]


def test_main_is_final_and_the_tree_is_decoded_around_it(examples, grs):
    rule = "rule r { pattern { V [upos=VERB]; V -[OBJ]-> O; e: V -[P]-> X } "
    rule += "commands { del_edge e; add_edge O -[last]-> X; X.upos = SYM } }\n"
    paths = examples / "migrate-old.conllu", examples / "migrate-revised.conllu"
    revised = annoadapt.read_corpus(paths[1])[:12]
    result = annoadapt.migrate(paths[0], revised=revised, rules=grs(rule + MAIN))
    ruled = [each for each in result.corpus[12:] if each.labels[-1] == "last"]
    assert len(ruled) == result.rules[0]["matches"] > 50
    assert all(each.tags[-1] == "SYM" and each.labels[each.heads[-1] - 1] != "root" for each in ruled)
    assert not any(tree_fault(graph_of(each)) for each in result.corpus)
    assert result.corpus[:12] == revised and result.estimate["upos"] < 97
    first = result.rules[0]["contradictions"][0]
    assert paths[1].read_text("utf-8").split("\n")[first["line"] - 1].startswith(f"{first['word']}\t.\t")


def test_keep_outranks_the_steps_and_every_rule(grs):
    old, new = small(30)
    keep = 'package keep { rule k { pattern { X [form="not"|"yesterday"] } with { A [form="a"] } } }\n'
    after = "rule s { pattern { e: H -[obl]-> X } commands { e.2 = tmod } } strat after { Onf(s) }"
    result = annoadapt.migrate(old, revised=new[:15], rules=grs(NEGATION + MAIN + keep + after))
    for before, found in zip(old[15:], result.corpus[15:], strict=True):
        if "a" in before.words:
            assert found == before and set((found.feats or "_")[-2:]) | set(found.misc or "_") == {"_"}
        else:
            assert (found.feats[11], found.misc[11]) == ("Polarity=Neg", "Note=a")
            assert found.labels[-1] == ("obl:tmod" if before.tags[-1] == "NOUN" else "advmod")
    assert [each["strategy"] for each in result.rules] == ["main", "keep", "after"]
    assert all(each["matches"] for each in result.rules)


def test_a_deletion_reaches_a_feature_that_grew_would_take_for_misc(grs):
    old = [replace(each, feats=["own=x"] * 13) for each in small(4)[0]]
    rule = "rule r { pattern { X [upos=VERB, own] } commands { del_feat X.own } }"
    found = annoadapt.migrate(old, revised=old[:2], rules=grs(rule + MAIN)).corpus[3]
    assert found.feats[9:12] == ["own=x", "_", "own=x"]


def test_a_protected_word_is_not_split(grs):
    old = [[animal, "cannot", "fly"] for animal in ("dogs", "cats", "pigs", "cows", "mice", "hens")]
    keep = grs('package keep { rule k { pattern { X [] } with { P [form="hens"]; P < X } } }')
    result = annoadapt.migrate(old, revised=[[each[0], "can", "not", "fly"] for each in old[:4]], rules=keep)
    assert [each.words[1] for each in result.corpus[4:]] == ["can", "cannot"]


def test_an_amendment_is_made_and_explained_by_learned_rules(tmp_path):
    old, new = small(90)
    result = annoadapt.migrate(old, revised=new[:60])
    (rule,) = result.rules
    assert result.corpus == new and rule["strategy"] == "learned" and rule["name"].startswith("label_obl_if")
    assert rule["matches"] == sum(each.tags[-1] == "NOUN" for each in old[60:])
    assert result._rules.heading == f"Rules matched in {rule['matches']} of 30 sentences."
    pytest.importorskip("jinja2"), pytest.importorskip("matplotlib")
    result.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"rule {rule['name']} {{" in page and 'id="differences"' not in page


@pytest.mark.parametrize("alone", [False, True])
def test_a_converter_carries_its_rules(grs, tmp_path, alone):
    old, new = small(20)
    path = grs(NEGATION + MAIN)
    result = annoadapt.migrate(old, revised=None if alone else new[:10], rules=[path], rules_only=alone)
    result.converter.save(tmp_path / "converter")
    path.unlink()
    for converter in (
        annoadapt.load_converter(tmp_path / "converter"),
        pickle.loads(pickle.dumps(result.converter)),
    ):
        found = converter.convert(old[10:])
        assert found == result.corpus[10:] and {each.feats[11] for each in found} == {"Polarity=Neg"}


def test_rules_alone_learn_nothing_and_leave_kept_layers(grs):
    old, new = small(20)
    second = grs(
        "rule r { pattern { X [Note=a, upos=PART] } commands { X.upos = ADV } }" + MAIN, "second.grs"
    )
    rules = [grs(NEGATION + MAIN), second]
    result = annoadapt.migrate(old, revised=new[:10], rules=rules, rules_only=True, keep="feats")
    assert [each.labels for each in result.corpus] == [each.labels for each in new[:10] + old[10:]]
    assert {(each.tags[11], each.feats) for each in result.corpus[10:]} == {("ADV", None)}
    assert result.estimate["upos"] == round(100 * 12 / 13, 2)


def test_options_and_files_that_cannot_work(grs):
    old, _ = small(2)
    for options in {}, {"rules_only": True}, {"rules": grs(NEGATION + MAIN)}:
        with pytest.raises(UsageError, match="--rules"):
            annoadapt.migrate(old, **options)
    with pytest.raises(DataError, match=r"add `strat main \{ Onf\(r\) \}`"):
        annoadapt.migrate(old, rules=grs(NEGATION), rules_only=True)


@pytest.mark.parametrize("name", ["dev.txt", "ner-few.tsv"])
def test_a_rule_cannot_set_what_the_format_has_no_place_for(grs, examples, name):
    for options in {"rules_only": True}, {"revised": examples / name}:
        with pytest.raises(DataError, match=r"my.grs:1: the rule `r` sets feats, for which the format"):
            annoadapt.migrate(examples / name, rules=grs(NEGATION + MAIN), **options)


def test_a_saved_rule_can_be_deleted_and_the_file_given_back(walked, grs):
    folder, _ = walked
    text = (folder / "learned.grs").read_text("utf-8")
    assert re.search(r"rules alone score.*changes of tokens \(\d+ sentences", text.replace("\n% ", " "), re.S)
    name = re.search(r"^rule (Degree_Pos\w*)", text, re.M)[1]
    edited = grs(re.sub(rf"(?ms)^rule {name} \{{.*?^\}}\n", "", text))
    more = grs(NEGATION + MAIN, "more.grs")
    line = ["migrate", "examples/migrate-old.conllu", "--rules", edited, more, "--rules-only", "--json"]
    line = [sys.executable, "-m", "annoadapt", *line, "-o", edited.with_name("new.conllu")]
    done = subprocess.run(line, cwd=folder, capture_output=True, encoding="utf-8", check=True)
    assert f"the rule `{name}` was deleted" in done.stderr
    assert {each["file"] for each in json.loads(done.stdout)["rules"]} == {str(edited), str(more)}
    assert "Degree=Pos" in (folder / "by-rules.conllu").read_text("utf-8")
    assert "Degree=Pos" not in edited.with_name("new.conllu").read_text("utf-8")


def test_a_plain_file_is_rewritten_as_its_sentences_would_be(examples, conllu, grs, tmp_path):
    rules = grs(
        "rule r { pattern { e: H -[obj|nmod]-> X; f: X -[det]-> D; H [upos] } commands { del_edge f; "
        "add_edge H -[d]-> D; e.2 = x; X.lemma = D.form; del_feat X.Number; D.Note = a; del_feat D.own } }"
        "rule s { pattern { X [Note, !Case] } commands { X.Case = Nom; del_feat X.xpos } }"
        f"{MAIN} strat after {{ Onf(s) }}"
    )
    rows = """1 see see VERB _ _ 0 root 0:root _
        1.1 see see VERB _ _ _ _ 1:conj _
        2-3 thedog
        2 the the DET DT own=x 3 det 3:det Gloss=x
        3 dog dog NOUN NN Number=Sing 1 obj 1:obj|1.1:obj _"""
    with open(conllu(rows).path, "rb") as more:
        data = (examples / "migrate-revised.conllu").read_bytes() + more.read()
    (tmp_path / "old.conllu").write_bytes(data)
    result = annoadapt.migrate(tmp_path / "old.conllu", rules=rules, rules_only=True)
    result.write(tmp_path / "new.conllu")
    quick = rewrite_plain_file(data, [RuleFile.read(rules)])
    assert quick.text.encode() == (tmp_path / "new.conllu").read_bytes()
    assert "\tCase=Nom\t1\td\t1:d\tGloss=x|Note=a\n" in quick.text
    assert list(quick.matches.values()) == [each["matches"] for each in result.rules]
    broken = (examples / "migrate-old.conllu").read_bytes()  # it has a cycle
    for other in broken, data.replace(b"\n", b"\r\n"), data.replace(b"\t", b" "), data[:-1], b"\n\n":
        assert rewrite_plain_file(other, [RuleFile.read(rules)]) is None
