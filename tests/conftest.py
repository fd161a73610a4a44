import functools
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import walkthrough
from hypothesis import settings

from annoadapt.corpus.reading import Reader

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")

# Child processes must find the installed package, not an unbuilt checkout in the working folder.
os.environ["PYTHONSAFEPATH"] = "1"

ROOT = Path(__file__).resolve().parent.parent
FRAMES = """<iframe src="report.html" width="360"></iframe><iframe src="report.html" width="1280"></iframe>
<script>onload = () => document.title = [...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, root = page.documentElement;
  const charts = [...page.querySelectorAll(".charts svg")].filter(svg => svg.clientHeight > 100);
  const overflow = root.scrollWidth - root.clientWidth;
  return `overflow ${overflow} charts ${charts.length} images ${page.images.length}`;
}).join("; ")</script>"""


@pytest.fixture(scope="session")
def corpora():
    """The folder of real corpora, which are not part of the project."""
    folder = Path(os.environ.get("ANNOADAPT_CORPORA", ROOT.parent / "shared" / "corpora"))
    if not folder.is_dir():
        pytest.skip("no real corpora; set ANNOADAPT_CORPORA")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def fixtures():
    return ROOT / "tests" / "fixtures"


@pytest.fixture(scope="session")
def follow(tmp_path_factory):
    """Given a guide's name or a page's path, the folder in which its commands have run, and their steps."""
    walkthrough.find_bash() or pytest.skip("no bash")

    @functools.cache
    def once(page):
        folder = tmp_path_factory.mktemp(page.stem)
        return folder, walkthrough.walk(page, folder)

    return lambda page: once(page if isinstance(page, Path) else ROOT / "docs" / "guides" / f"{page}.md")


@pytest.fixture
def in_browser(tmp_path_factory):
    """What headless Chromium makes of a report.html, in a narrow window and in a wide one."""

    def measure(page):
        browser = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("no Chromium")
        frames = page.with_name("frames.html")
        frames.write_text(FRAMES)
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
        profile = f"--user-data-dir={tmp_path_factory.mktemp('browser')}"
        command = [
            browser,
            *flags.split(),
            "--allow-file-access-from-files",
            profile,
            "--dump-dom",
            frames.as_uri(),
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        return re.search("<title>(.*)</title>", done.stdout)[1].split("; ")

    return measure


@pytest.fixture
def conllu(tmp_path_factory):
    """Reads sentences from rows whose columns are set off by spaces. Missing columns are empty."""

    def read(text):
        lines = [line.strip() for line in text.strip().splitlines()]
        rows = [each if each[:1] in "#" else "\t".join([*each.split(), *"_" * 9][:10]) for each in lines]
        path = tmp_path_factory.mktemp("rows") / "corpus.conllu"
        path.write_bytes("\n".join([*rows, "", ""]).encode())
        return Reader("conllu", loose_heads=True).corpus(path)

    return read
