"""The new corpus in the old one's own files, so that `git diff` shows the migration and nothing else.

A file is patched, not written anew. Its old and its new sentences are both rendered, and only lines that
differ between the two are replaced. All other bytes stay: encoding, line ends, blank lines and odd spacing.
"""

from __future__ import annotations

import bz2
import codecs
import gzip
import logging
import lzma
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.editing import with_table
from annoadapt.corpus.folders import journal_folder
from annoadapt.corpus.formats.rows.csv import is_preamble
from annoadapt.corpus.io.charsets import BY_CODEC, CHARSETS, Charset
from annoadapt.corpus.io.compression import compression_of
from annoadapt.corpus.io.decoding import BOMS
from annoadapt.corpus.io.edits import protect
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.io.sources import PathLike, file_stamp, open_source, walk
from annoadapt.corpus.io.transaction import replace_files
from annoadapt.corpus.layouts import CONLL_FORMATS, CONLLU
from annoadapt.corpus.notices import notice, quote, silenced
from annoadapt.corpus.sentence import Record, Sentence
from annoadapt.corpus.table import DEPS, FEATS, MISC
from annoadapt.corpus.writing import SentenceWriter, write_sentences
from annoadapt.errors import DataError, UsageError

_COMPRESSORS: dict[str | None, Callable[[bytes], bytes]] = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "xz": lzma.compress,
    "bzip2": bz2.compress,
}
_LINE_END = re.compile(rb"\r\n|\n|\r")


def is_folder(path: PathLike | None) -> bool:
    """Whether an output means a folder: it is one, or its name ends in a slash."""
    name = "-" if path is None else os.fspath(path)
    return name != "-" and (name.endswith(("/", os.sep)) or os.path.isdir(name))


def own_format(old: Corpus, format: str) -> str | None:
    """The format in which the old files can be patched. None if the new corpus is in another."""
    formats = {format, *(each.origin.format for each in old if each.origin)}
    return format if len(formats) == 1 else CONLLU if formats == {CONLLU, "conllx"} else None


def check_folder(old: Corpus, folder: PathLike, others: Sequence[PathLike] = ()) -> None:
    """Raise now if the old files cannot be given back there, or would land on themselves or on `others`."""
    _check_files(old)
    root, real = os.fspath(old.path or ""), Path(folder).resolve()
    if os.path.isdir(root) and real.is_relative_to(Path(root).resolve()):
        raise DataError(
            f"the output is in the input folder {root}; write it elsewhere, or use --in-place", str(folder)
        )
    paths = [os.fspath(each) for each in (root, *others)]
    taken = {
        os.path.realpath(file) for path in paths for file in (walk(path) if os.path.isdir(path) else [path])
    }
    for file in old.files:
        target = _target(old, file, folder)
        if os.path.realpath(target) in taken:
            raise DataError("an input or another output has this path; choose another folder", str(target))
        existing = next(each for each in (target, *target.parents) if os.path.lexists(each))
        if existing.is_dir() == (existing == target) or not os.access(existing, os.W_OK):
            raise DataError(f"cannot write, because of {existing}; choose another folder", str(target))


def check_in_place(old: Corpus, format: str) -> None:
    """Raise now if the old files cannot be written over with a corpus in this format."""
    _check_files(old)
    if own_format(old, format) is None:
        raise UsageError(
            f"--in-place would turn {old.format} files into {format}, the format of the revised sentences; "
            "write them elsewhere with -o NEW/"
        )
    for file in old.files:
        real = os.path.realpath(file)
        if not (os.access(real, os.W_OK) and os.access(os.path.dirname(real), os.W_OK)):
            raise DataError("cannot write: the file or its folder is read-only; use -o NEW/", file)
    if len(set(map(os.path.realpath, old.files))) < len(old.files):
        raise DataError("two of its files are links to one; remove one of them, or use -o NEW/", old.path)


def _check_files(old: Corpus) -> None:
    if not old._sources:
        raise UsageError(
            "only a corpus that was read whole from a file or a folder can go back into its files"
        )
    for file, source in old._sources.items():
        if file_stamp(file) != source.stamp:
            raise DataError("the file has changed since it was read; migrate again", file)


def _report(changed: int, count: int) -> None:
    logging.getLogger("annoadapt").info("%s", f"{changed:,} of {count:,} files changed")


def _target(old: Corpus, file: str, folder: PathLike) -> Path:
    return Path(folder, os.path.basename(file) if file == old.path else os.path.relpath(file, old.path))


class MigratedFiles(NamedTuple):
    """The old corpus as it was read, and the sentences that take the place of each of its own."""

    old: Corpus
    new: Sequence[Sentence]
    places: Sequence[
        int
    ]  # of each new sentence in `old`; a split one has several, and a merged one may have none
    format: str

    def write_folder(self, folder: PathLike) -> None:
        """Every file goes there under its name, also one that has not changed."""
        check_folder(self.old, folder)
        protect(folder)
        contents = dict(self._contents(in_place=False))
        for file, content in contents.items():
            target = _target(self.old, file, folder)
            with suppress(OSError):  # writing says what is wrong
                target.parent.mkdir(parents=True, exist_ok=True)
            with atomic_output(target, compress=False) as stream:
                stream.write(Path(file).read_bytes() if content is None else content)
        _report(sum(each is not None for each in contents.values()), len(contents))

    def write_in_place(self) -> None:
        """All or none. Files that do not change are not touched."""
        check_in_place(self.old, self.format)
        changed = {file: content for file, content in self._contents(in_place=True) if content is not None}
        _check_files(self.old)
        try:
            if changed:
                replace_files(journal_folder(self.old.path or ""), changed)
        except OSError as error:
            raise DataError(f"cannot write, so no file was changed: {error}", self.old.path) from None
        _report(len(changed), len(self.old.files))

    def _contents(self, in_place: bool) -> Iterator[tuple[str, bytes | None]]:
        """Each old file with its new bytes, or None if it stays as it is."""
        successors: list[list[Sentence]] = [[] for _ in self.old]
        for place, sentence in zip(self.places, self.new, strict=True):
            successors[place].append(sentence)
        by_file = defaultdict(list)
        for old, new in zip(self.old, successors, strict=True):
            if old.origin is None or old.origin.path not in self.old._sources:
                raise old.error(
                    "this sentence is from none of the corpus's files, so it has no place in them"
                )
            by_file[old.origin.path].append((old, new))
        patched = own_format(self.old, self.format)
        if patched is None:
            notice(f"the files keep their names, but are now {self.format}, as the revised sentences are")
        for file, source in self.old._sources.items():
            pairs = by_file[file]
            if not pairs:
                yield file, None
                continue
            text = _TextFile(file, source.encoding)
            if patched is None:
                yield file, text.compress(_rendered([each for _, new in pairs for each in new], self.format))
                continue
            if not _patch(text, pairs, patched):
                if in_place and self.old.skipped:
                    raise DataError(
                        "it has to be written anew, which would lose invalid sentences; use -o NEW/", file
                    )
                text.rewrite(_rendered([each for _, new in pairs for each in new], patched).decode())
            yield file, text.content()


class _TextFile:
    """A file's lines as bytes, with what it takes to write further ones like them."""

    def __init__(self, path: str, encoding: str) -> None:
        self.path = path
        with open(path, "rb") as stream:
            self.compress = _COMPRESSORS.get(compression_of(stream.read(16)), bytes)
        with open_source(path) as source:
            data = b"".join(source.chunks)
        self.charset = _charset(encoding)
        marks = (mark for mark, codec in BOMS if codec == self.charset.codec and data.startswith(mark))
        self.mark = next(marks, b"")
        data = data[len(self.mark) :]
        # UTF-16 and UTF-32 have other bytes for a line end, and come back from UTF-8 exactly.
        self.wide = None if "\n".encode(self.charset.codec) == b"\n" else self.charset.codec
        if self.wide:
            data, self.charset = data.decode(self.wide).encode(), Charset(encoding, "utf-8")
        self.original = data
        self.end = found[0] if (found := _LINE_END.search(data)) else b"\n"
        self.unended = not data.endswith((b"\n", b"\r"))
        self.lines = (data + self.end * self.unended).splitlines(keepends=True)

    def text(self, index: int) -> str:
        return self.charset.decode(self.lines[index].rstrip(b"\r\n")).lstrip("\ufeff")

    def line(self, text: str, like: bytes = b"") -> bytes:
        """With the line end of `like`, or else the file's first."""
        for codec in self.charset.codec, *self.charset.extensions:
            with suppress(UnicodeError, LookupError):
                if self.charset.decode(data := text.encode(codec)) == text:
                    return data + (like[len(like.rstrip(b"\r\n")) :] or self.end)
        cause = f"{self.charset.name} cannot hold the new line {quote(text)}; save the file as UTF-8 first"
        raise DataError(cause, self.path)

    def rewrite(self, text: str) -> None:
        self.lines = [self.line(line) for line in text.removesuffix("\n").split("\n")]

    def content(self) -> bytes | None:
        """None if nothing has changed."""
        data = b"".join(self.lines)
        data = data.rstrip(b"\r\n") if self.unended else data
        if data == self.original:
            return None
        return self.compress(self.mark + (data.decode().encode(self.wide) if self.wide else data))


def _charset(name: str) -> Charset:
    """From the name under which a file was read."""
    if known := next((each for each in CHARSETS if each.name == name), None):
        return known
    codec = codecs.lookup(name).name
    return BY_CODEC.get(codec) or Charset(name, codec)


def _patch(file: _TextFile, pairs: Sequence[tuple[Sentence, list[Sentence]]], format: str) -> bool:
    """False, with nothing changed, if a changed sentence has no lines to itself, as in a JSON array."""
    with silenced():
        before = list(_chunks([[old] for old, _ in pairs], None))
    after = list(_chunks([[_in_old_order(each, old) for each in new] for old, new in pairs], format))
    patches = []
    for (old, new), was, now in zip(pairs, before, after, strict=True):
        if was == now:
            continue
        origin = old.origin
        assert origin is not None and isinstance(origin.record, Record)
        own = origin.record.text.rstrip().split("\n")
        span = range(origin.line - 1, origin.line - 1 + len(own))
        layouts = {getattr(each.origin and each.origin.record, "layout", "") for each in new}
        if (
            not was.endswith("\n")
            or span.stop > len(file.lines)
            or [file.text(n).strip() for n in span] != [line.strip() for line in own]
            or not layouts <= {"", origin.record.layout}
        ):
            return False
        filled = [n for n in span if file.text(n).strip()]
        old_lines, new_lines = (each.strip("\n").split("\n") if each else [] for each in (was, now))
        if old_lines and is_preamble(gap := old_lines[-1]) and gap != own[-1]:
            # The empty row after a sentence of a table is not among its own lines, and stays in the file.
            old_lines, new_lines = old_lines[:-1], new_lines[: len(new_lines) - (new_lines[-1:] == [gap])]
        header = max(len(old_lines) - len(filled), 0)
        if old_lines[:header] != new_lines[:header]:
            return False
        if not new_lines and span.stop < len(file.lines) and not file.text(span.stop).strip():
            span = range(span.start, span.stop + 1)  # merged away, with its blank line
        patches.append((span, _patched(file, span, filled, old_lines[header:], new_lines[header:])))
    for span, lines in reversed(patches):
        file.lines[span.start : span.stop] = lines
    return True


def _patched(file: _TextFile, span: range, filled: list[int], old: list[str], new: list[str]) -> list[bytes]:
    """The lines of one sentence. `old` renders those that are `filled`, and `new` what they become."""
    like = file.lines[span.start]
    if not new or [file.text(n).split()[:1] for n in filled] != [line.split()[:1] for line in old]:
        return [file.line(line, like) for line in new]
    bounds = [*filled, span.stop]
    lines: list[bytes] = []
    for kind, start, end, first, last in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        own = file.lines[bounds[start] : bounds[end]]
        if kind == "equal":
            lines += own
        else:
            lines += (file.line(line, own[0] if own else like) for line in new[first:last])
    return lines


def _chunks(groups: Sequence[Sequence[Sentence]], format: str | None) -> Iterator[str]:
    """Each group as text, without the markup around it, which stays in the file."""
    writer = SentenceWriter(stream := BytesIO(), format)
    for sentences in groups:
        writer.write(list(map(_without_markup, sentences)))
        yield stream.getvalue().decode()
        stream.seek(0)
        stream.truncate()


def _without_markup(sentence: Sentence) -> Sentence:
    origin = sentence.origin
    if not (origin and isinstance(record := origin.record, Record) and (record.before or record.after)):
        return sentence
    return replace(sentence, origin=replace(origin, record=record._replace(before="", after="")))


def _rendered(sentences: Sequence[Sentence], format: str) -> bytes:
    write_sentences(sentences, stream := BytesIO(), format)
    return stream.getvalue()


def _in_old_order(new: Sentence, old: Sentence) -> Sentence:
    """Editors sort comments, features and MISC in their own ways, which is no part of a migration."""
    ours, theirs = (each.origin.table if each.origin else None for each in (new, old))
    if ours is None or theirs is None or (ours.comments, ours.words) == (theirs.comments, theirs.words):
        return new
    table = ours.copy()
    table.comments = _reordered(table.comments, theirs.comments)
    for row, was in zip(table.words, theirs.words, strict=True) if ours.forms == theirs.forms else ():
        for column in (each for each in (FEATS, DEPS, MISC) if each < min(len(row), len(was))):
            items, earlier = row[column].split("|"), was[column].split("|")
            if column == MISC or set(items) == set(earlier):  # changed features and edges have UD's order
                row[column] = "|".join(_reordered(items, earlier))
    feats = new.feats and [row[FEATS] for row in table.words]
    return with_table(replace(new, feats=feats), table, CONLL_FORMATS)


def _reordered(items: list[str], earlier: Sequence[str]) -> list[str]:
    """The items, with those whose names were there earlier in their earlier order."""
    ranks = {item.partition("=")[0]: rank for rank, item in reversed(list(enumerate(earlier)))}
    ranks |= {item: rank for rank, item in reversed(list(enumerate(earlier)))}
    ranked = [(ranks.get(item, ranks.get(item.partition("=")[0])), item) for item in items]
    known = iter(sorted(((rank, n) for n, (rank, _) in enumerate(ranked) if rank is not None)))
    return [item if rank is None else items[next(known)[1]] for rank, item in ranked]
