import os
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def client():
    """The benchmark's client of a running server."""
    for module in "starlette", "uvicorn", "filelock":
        pytest.importorskip(module, reason="the extra `review` is not installed")
    return SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "review_client.py")))


@pytest.fixture(scope="session")
def browser():
    """Chromium under Playwright. CI sets ANNOADAPT_BROWSER, so that nothing is skipped there."""
    path = os.environ.get("ANNOADAPT_BROWSER")
    if not path:
        pytest.importorskip("playwright", reason="the browser tests need `pip install playwright`")
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        path or pytest.skip("the browser tests need Chromium; install it, or name it in ANNOADAPT_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def conllu(tmp_path):
    """Writes sentences such as "dogs/NOUN/2/nsubj bark/VERB/0/root", with the ids s1, s2 and so on."""

    def write(name, sentences, ids=True):
        text = ""
        for number, sentence in enumerate(sentences, 1):
            text += f"# sent_id = s{number}\n" * ids
            for n, word in enumerate(sentence.split(), 1):
                form, tag, head, label = word.rsplit("/", 3)
                text += f"{n}\t{form}\t{form}\t{tag}\t_\t_\t{head}\t{label}\t_\t_\n"
            text += "\n"
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write
