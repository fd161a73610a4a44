import pytest

import annoadapt


@pytest.fixture(scope="session")
def key(examples):
    return annoadapt.read_corpus(examples / "migrate-key.conllu")


@pytest.fixture(scope="session")
def model(key):
    return annoadapt.train("pipeline", key[:120], dev=key[120:], jobs=1)


@pytest.fixture
def treebank(tmp_path):
    """Makes a treebank of flat trees from sentences such as `a b|. du=de+le x_y`.

    `|` parts tokens without a space, `=` gives a multiword token's words, and `_` is a space in a word.
    """

    def rows(line):
        number = 0
        for chunk in line.split():
            tokens = chunk.replace("_", " ").split("|")
            for at, token in enumerate(tokens, 1):
                form, _, spelled = token.partition("=")
                words, misc = (
                    spelled.split("+") if spelled else [form],
                    "_" if at == len(tokens) else "SpaceAfter=No",
                )
                if spelled:
                    yield f"{number + 1}-{number + len(words)}\t{form}" + "\t_" * 7 + f"\t{misc}"
                for word in words:
                    number += 1
                    tag, arc = "X" if word.isalpha() else "PUNCT", "1\tdep" if number > 1 else "0\troot"
                    yield f"{number}\t{word}\t_\t{tag}\t_\t_\t{arc}\t_\t{'_' if spelled else misc}"

    def make(lines):
        path = tmp_path / "made.conllu"
        path.write_text("".join("\n".join(rows(line)) + "\n\n" for line in lines), "utf-8")
        return annoadapt.read_corpus(path)

    return make
