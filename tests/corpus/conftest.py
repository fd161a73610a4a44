import io

import pytest

from annoadapt.corpus.reading import read_corpus
from annoadapt.corpus.writing import write_sentences


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Saves text or bytes, always under the same name, and gives the path."""
    path = tmp_path_factory.mktemp("files") / "corpus.txt"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def read(save):
    return lambda content, **options: read_corpus(save(content), **options)


@pytest.fixture(scope="session")
def written():
    def written(sentences, format=None):
        stream = io.BytesIO()
        write_sentences(sentences, stream, format)
        return stream.getvalue().decode()

    return written


@pytest.fixture(scope="session")
def conll():
    """Puts tabs in place of the spaces in rows."""
    return lambda text: "".join(
        (line if line.startswith("#") else line.replace(" ", "\t")) + "\n" for line in text.split("\n")
    )
