import pickle
import re

import pytest

import annoadapt
from annoadapt.errors import DataError
from annoadapt.rules import regexes
from annoadapt.rules.parser import parse_rules
from annoadapt.rules.rewriting import RuleFile
from annoadapt.rules.syntax import Regex
from annoadapt.rules.writer import write_rules

SENTENCE = """
    # sent_id = s1
    1 Cakes cake NOUN NNS Number=Plur 3 nsubj:pass 3:nsubj:pass _
    2 were be AUX VBD Own=x 3 aux:pass 3:aux:pass Typo=Yes|bare
    3 eaten eat VERB VBN _ 0 root 0:root _
    4 by by ADP IN _ 5 case 5:case _
    5 Zoë Zoë PROPN NNP Number=Sing|PronType=Int,Rel 3 obl 3:obl:by SpaceAfter=No
"""


@pytest.fixture
def rewrite(conllu):
    sentence = conllu(SENTENCE)[0]

    def run(pattern, commands, strategy="Onf(r)", more=""):
        text = f"rule r {{\n{pattern}\ncommands {{ {commands} }} }}\n{more}\nstrat main {{ {strategy} }}"
        rules = RuleFile.parse(text, "my.grs")
        assert parse_rules(write_rules(rules.syntax)) == rules.syntax
        return rules.rewrite(sentence)[0]

    return run


def words_of(sentence):
    columns = zip(sentence.lemmas, sentence.tags, sentence.other_tags, strict=True)
    for n, first in enumerate(columns):
        feats, misc = (set(each[n].split("|") if each else "_") for each in (sentence.feats, sentence.misc))
        yield *(each or "_" for each in first), feats, str(sentence.heads[n]), sentence.labels[n], misc


def test_every_changed_word_is_as_grew_has_it(corpora):
    paths = sorted((corpora.parent / "cases" / "rules").glob("g*.grs")) or pytest.skip("no cases")
    for path in paths:
        rules, found = RuleFile.read(path), {}
        for number, old in enumerate(annoadapt.read_corpus(corpora / rules.text.split()[2]), 1):
            if (new := rules.rewrite(old)[0]) is not old:
                pairs = enumerate(zip(words_of(old), words_of(new), strict=True), 1)
                found |= {(number, word): after for word, (before, after) in pairs if before != after}
        rows = [line.split("\t") for line in path.with_suffix(".tsv").read_text("utf-8").splitlines()]
        assert found == {
            (int(row[0]), int(row[1])): (*row[2:5], set(row[5].split("|")), *row[6:8], set(row[8].split("|")))
            for row in rows
        }, path.name


@pytest.mark.parametrize(
    ("pattern", "words"),
    [
        ("pattern { X [] }", [0, 1, 2, 3, 4, 5]),
        ("pattern { H -[nsubj]-> X }", []),
        ("pattern { H -[1=nsubj]-> X }", [1]),
        ("pattern { H -[2<>agent]-> X }", [1, 2]),
        ("pattern { X [Number<>Sing] }", [1]),
        ("pattern { X [PronType=Rel] }", []),
        ("pattern { X [Typo] }", []),
        ("pattern { X [__MISC__Typo, Own=x] }", [2]),
        ('pattern { X [form=re"..."] }', [5]),
        ('pattern { X [form="Zoe\u0308"] }', [5]),
        ("pattern { X [form=/c.*|BY/i] }", [1, 4]),
        ("pattern { H -[obl]-> X } without { H -[obl]-> Y }", [5]),
        ("pattern { H -[obl]-> X } without { H -[obl]-> * }", []),
    ],
)
def test_what_matches(conllu, pattern, words):
    rule = RuleFile.parse(f"rule r {{ {pattern} }}").rules["r"]
    assert sorted(each["X"] for each in rule.matches(conllu(SENTENCE)[0])) == words


def test_features_go_to_their_columns(rewrite):
    commands = 'X.Number__psor = Sing; X.Gloss = X.form[:-1] + "%"; X.Own = y; del_feat X.__MISC__Typo'
    new = rewrite("pattern { X [Own=x] }", commands)
    assert (new.feats[1], new.misc[1]) == ("Number[psor]=Sing|Own=y", "Gloss=wer%|bare")


def test_a_shift_takes_the_root_along_and_deps_follow(rewrite):
    commands = "shift V ==> A; del_edge e; add_edge A -[xcomp]-> V"
    new = rewrite("pattern { e: V -[1=aux]-> A }", commands)
    assert (new.heads, new.labels[1:3]) == ([2, 0, 2, 5, 2], ["root", "xcomp"])
    assert new.deps == ["2:nsubj:pass", "0:root", "2:xcomp", "5:case", "2:obl:by"]


def test_the_parts_of_a_label_change_apart(rewrite):
    assert rewrite("pattern { e: H -[1=nsubj]-> X }", "e.1 = csubj").labels[0] == "csubj:pass"
    assert rewrite("pattern { e: H -[2=*]-> X }", "del_feat e.2").labels[:2] == ["nsubj", "aux"]


def test_a_lexicon_is_narrowed_by_every_condition(rewrite):
    lexicon = "#BEGIN t\nword\ttag\tnew\n% no\ncake\tVERB\ta\ncake\tNOUN\tb\nby\tNOUN\tc\n#END"
    new = rewrite("pattern { X [lemma=t.word, upos=t.tag, !Gloss] }", "X.Gloss = t.new", more=lexicon)
    assert (new.misc[0], new.misc[3]) == ("Gloss=b", "_")
    with pytest.raises(DataError, match=r"finds 2 values for `t\.new`"):
        rewrite('pattern { X [lemma=t.word, form="Cakes", !Gloss] }', "X.Gloss = t.new", more=lexicon)


@pytest.mark.parametrize(
    ("strategy", "changed"),
    [
        ("Onf(r)", [1, 5]),
        ("Iter(Alt(p, r))", [1, 5]),
        ("Pick(r)", [5]),  # Grew begins at the end
        ("Try(Pick(Seq(r, p.never)))", []),
        ("If(p, Empty, Onf(p.inner))", [1, 5]),
    ],
)
def test_strategies(rewrite, strategy, changed):
    more = "package p { rule never { pattern { X [upos=X] } commands { } } strat inner { r } }"
    new = rewrite("pattern { X [Number, upos<>X] }", "X.upos = X", strategy, more.replace("=X", "=SYM"))
    assert [n for n, tag in enumerate(new.tags, 1) if tag == "X"] == changed


@pytest.mark.parametrize(
    ("pattern", "commands", "cause"),
    [
        ("pattern { X [upos=ADP] }", "X.Case = Acc", "never ends: it matches and changes nothing"),
        ("pattern { X [upos=ADP] }", "X.lemma = X.lemma + X.lemma", "which its column cannot hold"),
        ("pattern { e: H -[case]-> X }", "del_edge e", "leaves no tree: word 4 has no heads"),
        ("pattern { e: H -[obl]-> X; X -> C }", "del_edge e; add_edge C -[a]-> X", "form a cycle"),
        ("pattern { e: H -[obl]-> X; R -> H }", "del_edge e; add_edge R -[a]-> X", "there are 2 roots"),
        ("pattern { X [!upos] }", "X.upos = X", "changes node 0"),
        ("pattern { X [upos=ADP] }", "X.upos = X.Case", "reads `X.Case`, which is missing"),
        ("pattern { X [upos=ADP, !Case] }", 'X.Case = "a|b"', "which its column cannot hold"),
        ("pattern { X [upos=ADP] }", "X.lemma = X.lemma[1:] + X.lemma[:1]", "still matches after 10,000"),
    ],
)
def test_a_rule_that_goes_wrong_is_named_with_its_sentence(rewrite, pattern, commands, cause):
    with pytest.raises(DataError, match=re.escape(cause)) as caught:
        rewrite(pattern, commands)
    assert re.match(r"my.grs:1: the rule `r` .*\n.* s1 at .*corpus.conllu:1: Cakes were", str(caught.value))


def test_a_later_rule_may_repair_the_tree(rewrite):
    repair = "rule s { pattern { X [upos=ADP]; V [upos=VERB] } without { * -> X }"
    repair += " commands { add_edge V -[a]-> X } }"
    assert rewrite("pattern { e: H -[case]-> X }", "del_edge e", "Seq(Onf(r), Onf(s))", repair).heads[3] == 3


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("rule r { pattern { X [] } commands { add_node Y } }", "`add_node` is outside"),
        ("rule r { pattern { X [] } commands { del_node X } }", "`del_node` is outside"),
        ("rule r { pattern { X -> Y } commands { append_feats X ==> Y } }", "`append_feats` is outside"),
        ('rule r { pattern { X [] } commands { X.form = "a" } }', "a change of `form` is outside"),
        ("rule r { global { is_tree } pattern { X [] } commands { } }", "`global` is outside"),
        ('rule r { pattern { meta.text = "a" } commands { } }', "`meta.text` on the sentence is outside"),
        ('rule r (lex from "a.lex") { pattern { X [] } commands { } }', "`from` a file is outside"),
        ('include "other.grs"', "`include` is outside"),
        ("rule r { pattern { e: A -> B; f: C -> D; e >< f } }", "crossing of edges"),
        ("rule r { pattern { e: A -> B; f: C -> D; e << f } }", "edge `e` in the place of a node is outside"),
        ("rule r { pattern { A -> B; A.x < B.x } }", "numeric comparison"),
        ("rule r { pattern { A -[E:nsubj]-> B } }", "enhanced edge `E:nsubj` is outside"),
        ("rule r { pattern { A -[enhanced=yes]-> B } }", "`enhanced` of an edge is outside"),
        ("rule r { pattern { A [textform] } }", "`textform` is outside"),
        ("rule r { pattern { A [upos=X/ExtPos=X] } }", "fallback"),
        ("rule r { pattern { A []; A << B } }", "has no node `B`"),
        ("rule r { pattern { A [] } with { A -> B } commands { B.upos = X } }", "has no node `B`"),
        ("rule r { pattern { A [lemma=t.word] } }", "has no lexicon `t`"),
        ('rule r { pattern { A [form=re"\\(a"] } }', "is no regular expression"),
        ("rule r { pattern { A [form=être] } }", "needs double quotes"),
        ("rule r { pattern { A [] }", "ends too early"),
        ("rule r { } rule r { }", "defined twice"),
        ("strat main { Onf(r) }", "there is no rule, package or strategy `r`"),
        ("strat main { Seq(main) }", "calls itself"),
        ("rule r { } strat main { r }", "write `Onf(r)`"),
        ("rule r { } strat main { Onf(Try(r)) }", "`Try` inside `Onf`"),
    ],
)
def test_what_cannot_run_is_refused_with_file_line_and_name(line, named):
    with pytest.raises(DataError, match=re.escape(named)) as caught:
        RuleFile.parse(f"% first\r\n\r\n{line}", "my.grs")
    assert (caught.value.path, caught.value.line) == ("my.grs", 3)


@pytest.mark.parametrize(
    ("source", "fits", "misfits"),
    [
        (r"\(a\|b\)c", "bc", "(a|b)c"),
        ("(a|b){2}", "(a|b){2}", "aa"),
        (r"[]\]+?", "]\\", "a"),
        (r"\(.\)\10", "aa0", "ab0"),
        (regexes.escaped("$^\\.*+?[]"), "$^\\.*+?[]", "a"),
    ],
)
def test_regular_expressions_have_ocamls_syntax(source, fits, misfits):
    pattern = regexes.compiled(Regex(source))
    assert pattern.fullmatch(fits) and not pattern.fullmatch(misfits)


def test_single_rules_can_be_added_replaced_and_dropped(conllu):
    def rule(name, tag, new):
        return parse_rules(
            f"rule {name} {{ pattern {{ X [upos={tag}] }} commands {{ X.upos = {new} }} }}"
        ).members[0]

    def tags(rules):
        return RuleFile.parse(pickle.loads(pickle.dumps(rules)).text).rewrite(conllu(SENTENCE)[0])[0].tags[:2]

    rules = RuleFile.parse("").with_rule("a", rule("a", "NOUN", "X")).with_rule("b", rule("b", "AUX", "Y"))
    assert tags(rules) == ["X", "Y"]
    assert tags(rules.with_rule("a", rule("c", "NOUN", "Z"))) == ["Z", "Y"]
    assert tags(rules.with_rule("a", None)) == ["NOUN", "Y"]
