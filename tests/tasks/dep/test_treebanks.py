import shutil
import subprocess
import sysconfig

import pytest

import annoadapt
from annoadapt import evaluate
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.reading import read_corpus

CONLLU = """\
# sent_id = 1
# text = I don't go
1\tI\tI\tPRON\tPRP\tCase=Nom\t_\t_\t_\t_
2-3\tdon't\t_\t_\t_\t_\t_\t_\t_\t_
2\tdo\tdo\tAUX\tVBP\t_\t_\t_\t_\tNote=x
2.1\tgo\tgo\tVERB\tVB\t_\t_\t_\t_\t_
3\tn't\tnot\tPART\tRB\t_\t_\t_\t_\t_
4\tgo\tgo\tVERB\tVB\t_\t_\t_\t_\t_


1\tGo\tgo\tVERB\t_\t_\t_\t_\t_\tSpaceAfter=No"""


def test_only_the_predicted_columns_change(parser, tmp_path):
    path = tmp_path / "in.conllu"
    path.write_text(CONLLU, encoding="utf-8")
    Corpus(parser.annotate(read_corpus(path))).write(tmp_path / "out.conllu")
    rows = [line.split("\t") for line in (tmp_path / "out.conllu").read_text("utf-8").splitlines() if line]
    given = [line.split("\t") for line in CONLLU.splitlines() if line]
    assert [row[:6] + row[8:] for row in rows] == [row[:6] + row[8:] for row in given]
    assert all(row[6].isdigit() == row[0].isdigit() for row in rows if len(row) > 1)


def test_a_ud_models_output_passes_the_validator(train, corpora, tmp_path):
    validator = shutil.which("udvalidate", path=sysconfig.get_path("scripts"))
    if validator is None:
        pytest.skip("udtools is not installed")
    treebank = read_corpus(corpora / "zh-ud2" / "dev.conllu")
    parsed = train(treebank[:100], epochs=3).annotate(treebank[100:160])
    assert evaluate("dep", treebank[100:160], parsed)["uas"] > 60
    Corpus(parsed).write(tmp_path / "out.conllu")
    command = [validator, "--lang", "zh", "--level", "2", tmp_path / "out.conllu"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_stanford_dependencies_are_converted_to_ud(corpora):
    stanford, ud = (
        read_corpus(corpora / name) for name in ("en-gum-stanford/small.conll", "en-gum-ud/small.conllu")
    )
    source, key = stanford[150:250], ud[150:250]
    result = annoadapt.adapt(
        "dep",
        source=source,
        target=ud[:150],
        parallel=stanford[:150],
        method="transform",
        rounds=1,
        epochs=3,
        jobs=1,
    )
    assert evaluate("dep", key, source)["uas"] < 75
    assert evaluate("dep", key, result.converted)["las"] > 80
    assert evaluate("pos", key, result.converted)["accuracy"] > 90
