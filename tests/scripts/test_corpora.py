"""The corpus script, on repositories that are made here."""

import hashlib
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="no git")
ROOT = Path(__file__).resolve().parents[2]
WORDS = ["ash", "birch", "cedar", "elm", "fir", "larch", "oak"]


@pytest.fixture
def part(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"scripts.corpora.{name}")


def commit(repository, files):
    for name, text in files.items():
        (repository / name).parent.mkdir(parents=True, exist_ok=True)
        (repository / name).write_bytes(text.encode())
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in ["init"], ["add", "."], ["commit", "-m", "files"], ["rev-parse", "HEAD"]:
        done = subprocess.run(["git", *settings, *step], cwd=repository, check=True, capture_output=True)
    return done.stdout.decode().strip()


def treebank(words, label):
    return "".join(f"1\t{word}\t_\tNOUN\t_\t_\t0\t{label}\t_\t_\n\n" for word in words)


@pytest.fixture
def recipes(part, tmp_path, monkeypatch):
    """A treebank in two releases, and a later commit that no recipe names."""
    repository, name = tmp_path / "upstream" / "owner" / "trees", "data/x-ud-dev.conllu"
    old = commit(repository, {name: treebank([*WORDS, "twice", "twice", "gone"], "ROOT"), "notes.txt": "?"})
    new = commit(
        repository, {name: treebank(["twice", *(f"{word.title()}!" for word in WORDS[::-1])], "root")}
    )
    commit(repository, {name: "later"})
    pairing = part("pairing")
    files = [part("upstream").Files("owner/trees", each, ("data/*.conllu",)) for each in (old, new)]
    versions = [pairing.Version(each, part("sentences").columns()) for each in files]
    found = {
        "pairs/trees": pairing.Pair(*versions, pairing.by_letters, source_size=4, target_size=2),
        "release": part("recipes").Release(files[0]),
    }
    monkeypatch.setattr(part("__main__"), "RECIPES", found)
    return found


@pytest.fixture
def get(part, recipes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *names: part("__main__").main(["corpora", *names, "--upstream", "upstream"])


def contents(folder):
    return {path.name: path.read_text("utf-8") for path in Path(folder).iterdir()}


def test_a_pair_is_split_by_hash_and_keeps_the_old_order(get):
    assert get() == 0
    hashed = sorted(WORDS, key=lambda word: hashlib.sha1(word.encode()).hexdigest())
    target, source = sorted(hashed[:2]), sorted(hashed[2:6])
    assert contents("corpora/pairs/trees") == {
        "source.conllu": treebank(source, "ROOT"),
        "key.conllu": treebank([f"{word.title()}!" for word in source], "root"),
        "parallel.conllu": treebank(target, "ROOT"),
        "target.conllu": treebank([f"{word.title()}!" for word in target], "root"),
    }
    assert contents("corpora/release") == {"dev.conllu": treebank([*WORDS, "twice", "twice", "gone"], "ROOT")}


def test_a_corpus_that_is_there_is_left_alone(get, capsys):
    Path("corpora/release").mkdir(parents=True)
    Path("corpora/release/dev.conllu").write_text("mine")
    assert get("release") == 0
    assert contents("corpora/release") == {"dev.conllu": "mine"}
    assert "already there" in capsys.readouterr().out


def test_repeated_sentences_do_not_count_and_a_failure_stops_no_other_corpus(get, recipes, capsys):
    recipes["pairs/trees"] = recipes["pairs/trees"]._replace(source_size=6)
    assert get() == 1
    assert "share 7 sentences, and 8 are needed" in capsys.readouterr().err
    assert [path.name for path in Path("corpora").iterdir()] == ["release"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"commit": "1" * 40}, "could not get"),
        ({"repository": "owner/other"}, "could not get"),
        ({"patterns": ("*.xml",)}, "has no *.xml"),
    ],
)
def test_what_upstream_lacks_is_named(get, recipes, capsys, change, message):
    recipes["release"] = recipes["release"]._replace(files=recipes["release"].files._replace(**change))
    assert get("release") == 1
    assert message in capsys.readouterr().err
    assert not Path("corpora/release").exists()


def test_comments_and_columns_are_cut(part):
    text = "# sent_id = a-1\n# speaker = x\n1\tGo\t_\t_\t_\t_\t0\troot\t0:root\tA=b|SpaceAfter=No\n"
    text += "1.1\tgo\t_\t_\t_\t_\t_\t_\t1:conj\t_\n"
    (found,) = part("sentences").columns(only_comments=("sent_id",), bare=True)("", text)
    assert found == ("a-1", ["Go"], "# sent_id = a-1\n1\tGo\t_\t_\t_\t_\t0\troot\t_\tSpaceAfter=No")


def test_inner_entities_are_dropped_and_a_hash_is_a_word(part):
    (found,) = part("sentences").outer_entities("", "#\tO\tO\r\nOslo\tB-ORG\tB-LOC\r\n\r\n")
    assert found.text == "#\tO\nOslo\tB-ORG"


def test_a_tree_takes_one_line_and_its_brackets_are_no_letters(part):
    (found,) = part("sentences").brackets("", "(ROOT\n  (NP (-LRB- -LRB-)\n    (NN Elm)))\n\n")
    assert found.text == "(ROOT (NP (-LRB- -LRB-) (NN Elm)))"
    assert part("pairing").by_letters(found) == "elm"


def test_perseus_words_are_numbered_without_gaps(part):
    words = '<word id="1" form="a" postag="n-s" head="3"/><word id="3" form="b" relation="PRED" head="2"/>'
    (found,) = part("sentences").perseus_xml("f.xml", f'<body><sentence id="7">{words}</sentence></body>')
    assert (
        found.text == "# sent_id = f.xml@7\n1\ta\t_\tn\tn-s\t_\t2\t_\t_\t_\n2\tb\t_\t_\t_\t_\t0\tPRED\t_\t_"
    )
