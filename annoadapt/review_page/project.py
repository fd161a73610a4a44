"""The project folder: a review's settings, sentences, rules and decisions, as plain files.

docs/reference/review-project.md describes the format. Each change replaces one file atomically, and reaches
memory only once it is on disk. A file that another program has changed is read again before it is written.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.entities import without_entity_tags
from annoadapt.corpus.formats.registry import FORMATS
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.layouts import CONLLU
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.review_page.decisions import DecisionRow, read_decisions, write_decisions
from annoadapt.review_page.old_corpus import CorpusUnderReview, ReadingOptions
from annoadapt.review_page.packing import written

PROJECT_FORMAT = 1  # of every project that is made; all earlier ones are read
SETTINGS, CACHE = "project.json", "cache"
_GIVEN = ("revised", "parallel")


class ProjectFile:
    """One file of a project, which is absent while it would be empty."""

    def __init__(self, path: Path) -> None:
        self.path, self.data, self.digest = path, b"", ""
        self._signature: object = None

    def refresh(self) -> bool:
        """Read the file if it has changed on disk, and say whether it had."""
        try:
            if (signature := self._on_disk()) == self._signature:
                return False
            data = self.path.read_bytes() if signature else b""
            self._parse(data.decode("utf-8-sig"))
        except OSError as error:
            raise DataError(f"cannot read: {error.strerror}", str(self.path)) from None
        except UnicodeDecodeError:
            raise DataError("this is not UTF-8, which a project's files are", str(self.path)) from None
        self._hold(data, signature)
        return True

    def write(self, data: bytes) -> None:
        if data:
            write_file(self.path, data)
        else:
            try:
                self.path.unlink(missing_ok=True)
            except OSError as error:
                raise DataError(f"cannot remove: {error.strerror}", str(self.path)) from None
        self._hold(data, self._on_disk())

    def _hold(self, data: bytes, signature: object) -> None:
        self.data, self._signature = data, signature
        self.digest = hashlib.sha256(data).hexdigest() if data else ""

    def _parse(self, text: str) -> None:
        """Take the file's content into memory, or raise a DataError."""

    def _on_disk(self) -> object:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino


class SentenceFile(ProjectFile):
    """Versions of old sentences, in the order of OLD. `strays` are those that OLD no longer has."""

    def __init__(self, path: Path, format: str, old: CorpusUnderReview) -> None:
        super().__init__(path)
        self._format, self._old = format, old
        self.sentences: dict[int, Sentence] = {}
        self.strays: list[Sentence] = []
        self._texts: dict[int, tuple[Sentence, bytes]] = {}  # by id(); writing all anew would take too long

    def put(self, position: int, sentence: Sentence | None) -> None:
        if self.sentences.get(position) is sentence:
            return
        items = sorted({**self.sentences, position: sentence}.items())
        sentences = {at: each for at, each in items if each is not None}
        every = [*sentences.values(), *self.strays]
        if self._format == CONLLU:
            self._texts = {
                id(each): self._texts.get(id(each)) or (each, written([each], CONLLU)) for each in every
            }
            self.write(b"".join(self._texts[id(each)][1] for each in every))
        else:
            self.write(written(every, self._format) if every else b"")
        self.sentences = sentences

    def _parse(self, text: str) -> None:
        read = ReadingOptions(self._format, "utf-8", keep_function_tags=self._old.options.keep_function_tags)
        found = list(map(without_entity_tags, read.read(str(self.path), False))) if text.strip() else []
        located = list(zip(self._old.locate(found), found, strict=True))
        self.sentences = {position: each for position, each in located if position is not None}
        self.strays = [each for position, each in located if position is None]


class DecisionFile(ProjectFile):
    """The decisions, oldest first."""

    rows: Sequence[DecisionRow] = ()

    def put(self, rows: Sequence[DecisionRow]) -> None:
        self.write(write_decisions(rows) if rows else b"")
        self.rows = rows

    def _parse(self, text: str) -> None:
        self.rows = read_decisions(text, str(self.path))


class Project:
    """An existing project folder, opened on its old corpus."""

    def __init__(self, folder: Path, old: CorpusUnderReview) -> None:
        self.folder, self.old, self.settings = folder, old, read_settings(folder)
        self.format: str = self.settings["format"]
        self.keep: list[str] = self.settings["keep"]
        old.prepare(self.format == CONLLU and "heads" not in self.keep)
        ending = self.settings["ending"]
        self.checked = SentenceFile(folder / f"checked{ending}", self.format, old)
        self.unfinished = SentenceFile(folder / f"unfinished{ending}", self.format, old)
        self.decisions = DecisionFile(folder / "decisions.tsv")
        self.rules = ProjectFile(folder / "rules.grs")
        self._given = {
            role: [(ProjectFile(folder / each["file"]), each["format"]) for each in self.settings[role]]
            for role in _GIVEN
        }
        self.refresh()

    def refresh(self) -> bool:
        """Take in what other programs have changed, and say whether there was any."""
        given = (file for own in self._given.values() for file, _ in own)
        files = self.checked, self.unfinished, self.decisions, self.rules, *given
        changed = [file.refresh() for file in files]
        return any(changed)

    def given(self, role: str) -> list[Corpus]:
        """The copies of the files that came with `--revised` or `--parallel`."""
        labels = self.old.options.keep_function_tags
        return [
            ReadingOptions(format, "utf-8", False, labels).read(str(file.path), role == "parallel")
            for file, format in self._given[role]
        ]

    def stamp(self) -> dict[str, str]:
        """Digests of all that a conversion depends on."""
        given = [file.digest for own in self._given.values() for file, _ in own]
        fixed = repr((self.old.digest, self.old.options, self.format, self.keep, given))
        return {
            "corpora": hashlib.sha256(fixed.encode()).hexdigest(),
            "checked": self.checked.digest,
            "rules": self.rules.digest,
            "decisions": self.decisions.digest,
        }

    def migrate_arguments(self) -> list[str]:
        """The arguments with which `annoadapt migrate` learns from this project."""
        files = [(role, file) for role, own in self._given.items() for file, _ in own]
        files += [("revised", self.checked), ("rules", self.rules)]
        options = [part for role, file in files if file.data for part in (f"--{role}", str(file.path))]
        options += ["--rules-only"] * ("--rules" in options and "--revised" not in options)
        return [self.old.path, *options, *(["--keep", ",".join(self.keep)] if self.keep else [])]


def set_up(
    folder: Path,
    old: CorpusUnderReview,
    revised: Sequence[Corpus],
    parallel: Sequence[Corpus],
    keep: Sequence[str] | None,
) -> None:
    """Make a project in the folder, or add to the one that is there the files that it lacks."""
    exists = (folder / SETTINGS).exists()
    before = read_settings(folder) if exists else _new_settings(old, revised)
    settings = {**before, "keep": before["keep"] if keep is None else sorted(keep)}
    for role, corpora in zip(_GIVEN, (revised, parallel), strict=True):
        for corpus in corpora:
            if is_inside(corpus.path or "", folder):
                continue
            format = corpus.format or settings["format"]
            data = written(corpus.sentences, format)
            digest = hashlib.sha256(data).hexdigest()
            if all(each["sha256"] != digest for each in settings[role]):
                name = f"{role}-{len(settings[role]) + 1}{_ending(corpus)}"
                write_file(folder / name, data)
                settings[role] = [*settings[role], {"file": name, "format": format, "sha256": digest}]
    if settings != before or not exists:
        write_settings(folder, settings)


def read_settings(folder: Path) -> dict[str, Any]:
    path = str(folder / SETTINGS)
    damaged = DataError("these are not the settings of a review; restore the file", path)
    try:
        settings: dict[str, Any] = json.loads(Path(path).read_bytes())
        if (version := settings["format_version"]) > PROJECT_FORMAT:
            cause = f"the project is in format {version}, newer than this release's format {PROJECT_FORMAT}"
            damaged = DataError(f"{cause}; upgrade annoadapt", path)
            raise damaged
        given = [each for role in _GIVEN for each in settings[role]]
        names = [f"checked{settings['ending']}", *(each["file"] for each in given)]
        texts = [settings["old_sha256"], *settings["keep"], *(each["sha256"] for each in given)]
        if (
            any(os.path.basename(name) != name for name in names)
            or any(each["format"] not in FORMATS for each in (settings, *given))
            or not all(isinstance(each, str) for each in texts)
        ):
            raise damaged
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    return settings


def write_settings(folder: Path, settings: dict[str, Any]) -> None:
    write_file(folder / SETTINGS, (json.dumps(settings, indent=2, ensure_ascii=False) + "\n").encode())


def write_file(path: Path, data: bytes) -> None:
    with atomic_output(path) as stream:
        stream.write(data)


def is_inside(path: str | Path, folder: str | Path) -> bool:
    return Path(path).resolve().is_relative_to(Path(folder).resolve())


def _new_settings(old: CorpusUnderReview, revised: Sequence[Corpus]) -> dict[str, Any]:
    """Sentences are kept in the format of the new corpus, but CoNLL-X lacks ids and brackets an editor."""
    model = revised[0] if revised else old.corpus
    format = model.format or CONLLU
    if format == "conllx" or (format == "brackets" and not revised):
        format = CONLLU
    return {
        "format_version": PROJECT_FORMAT,
        "format": format,
        "ending": ".conllu" if format == CONLLU else _ending(model),
        "old_sha256": old.digest,
        "keep": [],
        "revised": [],
        "parallel": [],
    }


def _ending(corpus: Corpus) -> str:
    name = Path(corpus.files[0]).name
    for compressed in ".gz", ".xz", ".bz2":
        name = name.removesuffix(compressed)
    return Path(name).suffix or ".txt"
