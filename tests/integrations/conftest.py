import pytest

import annoadapt


@pytest.fixture(scope="session")
def segpos(examples):
    return annoadapt.train("segpos", examples / "dev.txt", dev=examples / "target.txt", epochs=3)
