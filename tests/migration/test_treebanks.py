"""What a living treebank has beside its trees comes through a migration."""

import unicodedata

import pytest

import annoadapt
from annoadapt.corpus.boundaries import with_boundaries_of
from annoadapt.corpus.sentence import Sentence
from annoadapt.evaluation.migration import migration_diff

NAMES = ["Ana", "Bruno", "Cléo", "Dário", "Elsa", "Fábio", "Gil", "Hugo", "Inês", "João", "Kai", "Lúcia"]


def conllu(*blocks):
    """Each block has its rows set off by semicolons. Missing columns are empty."""
    lines = (line.strip() for block in blocks for line in [*block.split(";"), ""])
    return "".join((x if x[:1] in "#" else "\t".join([*x.split(), *"_" * 9][:10])) + "\n" for x in lines)


def each(pattern, names=NAMES):
    return [f"# sent_id = {name};" + pattern.format(name) for name in names]


@pytest.fixture
def migrate(tmp_path):
    def run(old, *revised):
        paths = [tmp_path / f"{n}.txt" for n in range(len(revised) + 1)]
        for path, text in zip(paths, (old, *revised), strict=True):
            path.write_bytes(text.encode())
        run.result = annoadapt.migrate(paths[0], revised=paths[1:], jobs=1)
        run.result.corpus.write(tmp_path / "new")
        return (tmp_path / "new").read_text("utf-8")

    def converted():
        run.result.converter.save(tmp_path / "saved")
        annoadapt.load_converter(tmp_path / "saved").convert(tmp_path / "0.txt").write(tmp_path / "again")
        return (tmp_path / "again").read_text("utf-8")

    run.converted = converted
    return run


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "1 {} _ N _ _ 2 nsubj 2:nsubj|3.1:nsubj;2 ran _ V _ _ 0 root 0:root;"
            "3 far _ A _ _ 2 conj 3.1:advmod;"
            "3.1 ran _ V _ _ _ _ 2:conj;4 ! _ P _ _ 3 punct 3:punct",
            "1 {} _ N _ _ 2 nsubj 2:nsubj|3.1:nsubj;2 ran _ V _ _ 0 root 0:root;"
            "3 far _ A _ _ 2 conj 3.1:advmod;"
            "3.1 ran _ V _ _ _ _ 2:conj;4 ! _ P _ _ 2 punct 2:punct",
        ),
        (
            "1 {} _ N _ _ 2 nsubj 2:nsubj|3:nsubj:xsubj;2 made _ V _ _ 0 root 0:root;"
            "3 go _ V _ _ 2 xcomp 2:xcomp",
            "1 {} _ N _ _ 2 nsubj:pass 2:nsubj:pass|3:nsubj:xsubj;2 made _ V _ _ 0 root 0:root;"
            "3 go _ V _ _ 2 xcomp 2:xcomp",
        ),
        (
            "1 {} _ N _ _ 0 root _ Entity=(e1-a-1);2 x _ X _ _ 3 dep _ Entity=(e2-b-2;"
            "3 ray _ N _ _ 1 obj _ Entity=e2)",
            "1 {} _ N _ _ 0 root _ Entity=(e1-a-1);2 xray _ N _ _ 1 obj _ Entity=(e2-b-1)",
        ),
        (
            "1 {} _ N _ _ 0 root;2 x-ray _ N _ _ 1 obj _ Entity=(e2-b-1)|NE=B-T",
            "1 {} _ N _ _ 0 root;2 x _ N _ _ 1 obj _ Entity=(e2-b-1|NE=B-T;"
            "3 -ray _ N _ _ 2 flat _ Entity=e2)|NE=I-T",
        ),
        (
            "1 {} _ N _ _ 0 root _ ner=B-PER;2 of _ X _ _ 1 dep _ ner=O;3 Acme _ N _ _ 1 dep _ ner=B-ORG",
            "1 {} _ N _ _ 0 root _ ner=B-PER;2 of _ X _ _ 1 dep _ ner=O;3 Acme _ N _ _ 1 dep _ ner=B-FIRM",
        ),
    ],
    ids=["empty node", "further edge", "joined mention", "split mention", "entity tags"],
)
def test_graphs_mentions_and_entity_tags_follow(migrate, old, new):
    wanted = conllu(*each(new))
    assert migrate(conllu(*each(old)), conllu(*each(new)[:9])) == wanted
    assert migrate.converted() == wanted


def test_sparse_entity_tags_are_converted_and_trained_on(migrate, tmp_path):
    def corpus(label):
        return [*each(f"1 at _ X;2 {{}} _ N _ _ _ _ _ NER=B-{label}")[1:], "# sent_id = none;1 at _ X"][::-1]

    assert migrate(conllu(*corpus("ORG")), conllu(*corpus("FIRM")[:9])) == conllu(*corpus("FIRM"))
    assert migrate.converted() == conllu(*corpus("FIRM"))
    assert annoadapt.evaluate("ner", tmp_path / "new", tmp_path / "again")["f1"] == 100
    annoadapt.train("ner", tmp_path / "new", jobs=1)


def test_entity_tags_that_an_editor_dropped_come_back_converted(migrate):
    pattern = "1 {{}} _ N _ _ 0 root _ {};2 Acme _ N _ _ 1 dep _ {}"
    old, new = (each(pattern.format("NE=O", f"NE=B-{label}")) for label in ("ORG", "FIRM"))
    corrected = each(pattern.format("_", "_"))[8:10]
    assert migrate(conllu(*old), conllu(*new[:8]), conllu(*corrected)) == conllu(*new)


OLD = each("1 {} _ N _ _ 2 s;2 swam _ V _ _ 0 root;3 . _ P _ _ 2 p")
NEW = [block.replace("2 s;", "2 nsubj;") for block in OLD]
LONG = "# sent_id = x;1 Tom _ N _ _ 2 {};2 swam _ V _ _ 0 root;3 . _ P _ _ 2 p"
TAIL, OWN = ";4 cheers _ I _ _ 2 q", "# sent_id = y;1 cheers _ I _ _ 0 root"


@pytest.mark.parametrize(
    ("old", "new"),
    [([LONG + TAIL], [LONG, OWN]), ([LONG, OWN], [LONG + TAIL])],
    ids=["split", "merged"],
)
def test_every_word_of_split_and_merged_sentences_comes_once(migrate, old, new):
    old, new = ([block.format(label) for block in blocks] for blocks, label in ((old, "s"), (new, "nsubj")))
    found = migrate(conllu(*OLD[:3], *old, *OLD[3:]), conllu(*NEW[:3], *new, *NEW[3:8]))
    assert found == conllu(*NEW[:3], *new, *NEW[3:])


def test_half_of_a_split_sentence_is_pointed_out(migrate, caplog):
    migrate(
        conllu(*OLD, LONG.format("s") + TAIL.replace("cheers", "ok")), conllu(*NEW[:8], LONG.format("nsubj"))
    )
    assert "give all its parts" in caplog.text


@pytest.mark.parametrize(
    ("old", "revised"),
    [
        ("we left early . it rained|no more", "we left early .|it rained"),
        ("we left early|it rained|hard|no more", "we left early it rained hard"),
        ("we left|early it rained|no more", "we left early|it rained"),
        ("we left early.It rained|no more", "we left early.|It rained"),
        ("we all left so early :-)|no more", "we all left so early|:-)"),
        ("we left so_early ! ' it rained|no more", "we left so_early !|` it rained"),
    ],
)
def test_old_sentences_take_the_revised_boundaries(old, revised):
    before, after = ([Sentence(text.split()) for text in side.split("|")] for side in (old, revised))
    found = [" ".join(sentence.words) for _, sentence in with_boundaries_of(before, after)]
    assert found == [*revised.replace("`", "'").split("|"), "no more"]


def test_short_sentences_that_follow_each_other_by_chance_stay_apart():
    old = [Sentence(["Yes"]), Sentence(["sir"])]
    assert with_boundaries_of(old, [Sentence(["Yes", "sir"])]) == list(enumerate(old))


@pytest.mark.parametrize("forms", [("NFD", "NFC"), ("NFC", "NFD")])
def test_the_new_corpus_has_one_unicode_form(migrate, caplog, forms):
    old, revised = map(unicodedata.normalize, forms, (conllu(*OLD), conllu(*NEW[:8])))
    assert migrate(old, revised) == conllu(*NEW) == migrate.converted()
    assert "NFD" in caplog.text


def test_a_corpus_that_is_decomposed_throughout_stays_so(migrate):
    old, revised, new = (unicodedata.normalize("NFD", conllu(*blocks)) for blocks in (OLD, NEW[:8], NEW))
    assert migrate(old, revised) == new


def test_comments_that_an_editor_cut_short_are_restored(migrate, caplog):
    pattern = "# text = {0} = 3;# gloss = {0} = three;1 {0} _ N _ _ 2 s;2 = _ S _ _ 0 root;3 3 _ M _ _ 2 o"
    old, new = each(pattern), each(pattern.replace("2 s;", "2 nsubj;"))
    cut = [block.replace(" = 3;", ";").replace(" = three", "") for block in new[8:10]]
    assert migrate(conllu(*old), conllu(*new[:8]), conllu(*cut)) == conllu(*new)
    assert "cut short in 2" in caplog.text


def test_a_historical_treebank_keeps_its_ids_and_loses_its_cut_marks(migrate):
    old = "".join(f"( (IP (NP (N {x}$) (D $in)) (V fell) (. .-.))\n  (ID {x}))\n\n" for x in NAMES)
    new = each("1 {}in _ NOUN N _ 2 nsubj;2 fell _ VERB V _ 0 root;3 . . PUNCT . _ 2 punct")
    assert migrate(old, conllu(*new[:9])) == conllu(*new)


def test_read_corpus_can_keep_a_broken_tree(tmp_path):
    text = conllu("1 a _ X _ _ 2 x;2 b _ X _ _ 1 y")
    (tmp_path / "old").write_text(text)
    with pytest.raises(annoadapt.DataError, match="cycle"):
        annoadapt.read_corpus(tmp_path / "old")
    corpus = annoadapt.read_corpus(tmp_path / "old", keep_broken_trees=True)
    corpus.write(tmp_path / "new")
    assert corpus[0].heads is None and (tmp_path / "new").read_text() == text
    assert annoadapt.migrate(corpus, revised=[["c"]], parallel=[["c"]], jobs=1).broken == [0]


NAMED = "1 {} _ PROPN _ _ 2 nsubj 2:nsubj NER=B-ORG;2 ran _ VERB _ _ 0 root 0:root NER=O"


@pytest.mark.parametrize(("was", "now"), [("2:nsubj:agent", "2:nsubj"), ("NER=O", "NER=O|Past=Yes")])
def test_a_change_in_deps_or_misc_alone_is_counted(migrate, tmp_path, was, now):
    before = NAMED.replace("2:nsubj", "2:nsubj:agent")
    migrate(conllu(*each(before)), conllu(*each(before.replace(was, now), NAMES[:8])))
    old = annoadapt.read_corpus(tmp_path / "0.txt")
    assert migration_diff(old, migrate.result.corpus).changed_sentences == len(NAMES)
    assert migration_diff(old, old).changed_sentences == 0


def test_changed_entities_beside_trees_are_listed_and_drawn(migrate, tmp_path):
    pytest.importorskip("jinja2")
    migrate(conllu(*each(NAMED)), conllu(*each(NAMED.replace("ORG", "FIRM"), NAMES[:8])))
    old = annoadapt.read_corpus(tmp_path / "0.txt")
    assert "ORG → FIRM" in str(migration_diff(old, migrate.result.corpus))
    migrate.result.write_report(tmp_path / "report.html")
    assert ">FIRM<" in (tmp_path / "report.html").read_text("utf-8")


def test_guessed_old_versions_claim_no_fixed_enhanced_edges(migrate):
    revised = each(NAMED.replace("nsubj", "agent").replace("ran", "sat"), [f"Mr{name}" for name in NAMES])
    migrate(conllu(*each(NAMED)), conllu(*revised).replace("id = Mr", "id = other"))
    assert migrate.result.matched == 0
    assert "labels" in migrate.result.fixed and "deps" not in migrate.result.fixed


def test_a_revised_sentence_that_lost_its_tree_is_named_and_is_no_error_of_the_conversion(migrate, caplog):
    parsed = each(NAMED.replace("nsubj", "agent"), NAMES[:8])
    migrate(conllu(*each(NAMED)), conllu(*parsed, *each("1 {} _ PROPN;2 ran _ VERB", NAMES[8:10])))
    assert "2 revised sentences have no tree" in caplog.text and "1.txt:33" in caplog.text
    assert migrate.result.estimate["las"] == 100
    assert migrate.result.corpus[-1].labels == ["agent", "root"]
