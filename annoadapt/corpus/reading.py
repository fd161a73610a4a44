"""Reading corpora from files, folders and standard input, in any format. Sentences remember their lines."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from io import StringIO
from itertools import chain, islice, repeat

from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.folders import corpus_files, undo_interrupted
from annoadapt.corpus.formats.base import Format
from annoadapt.corpus.formats.brackets.penn import Brackets
from annoadapt.corpus.formats.conll.conllu import ConllU
from annoadapt.corpus.formats.registry import format_named
from annoadapt.corpus.io.decoding import read_blocks, split_block
from annoadapt.corpus.io.sources import PathLike, SourceFile, display_name, file_stamp, list_files
from annoadapt.corpus.layouts import declared
from annoadapt.corpus.misc import MiscEntityLayout, entity_attribute
from annoadapt.corpus.notices import notice
from annoadapt.corpus.per_file import PerFile, setting_for
from annoadapt.corpus.sentence import AsRead, Origin, Record, Sentence, check_tag_column
from annoadapt.corpus.sniffing.guess import sniff
from annoadapt.corpus.validation import too_long
from annoadapt.errors import DataError
from annoadapt.limits import MAX_SENTENCE_CHARACTERS, MAX_SENTENCE_WORDS

_MOST_SAMPLED = 2000  # lines

_File = tuple[str, Iterable[bytes]]


def read_corpus(
    path: PathLike,
    *,
    format: PerFile = None,
    encoding: PerFile = None,
    skip_invalid: bool = False,
    tag_column: str = "upos",
    keep_function_tags: bool = False,
    keep_broken_trees: bool = False,
) -> Corpus:
    """Read a file, a folder of files, or standard input ("-").

    `format` and `encoding` are told from the content unless given. `skip_invalid` leaves out malformed
    sentences and counts them in `Corpus.skipped`. `tag_column="xpos"` takes `tags` from the second tag column
    of formats that have two. `keep_function_tags` leaves phrase labels such as NP-SBJ whole.
    `keep_broken_trees` reads a CoNLL sentence whose heads are no tree, as `migrate` does: its `heads` are
    None, and it is written back as it was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "a.txt").write_text("Dogs/NOUN bark/VERB")
    ...     read_corpus(folder)[0].tags
    ['NOUN', 'VERB']
    """
    return Reader(format, skip_invalid, tag_column, keep_function_tags, keep_broken_trees).corpus(
        path, encoding
    )


class Reader:
    """Reads one corpus.

    With `loose_heads`, CoNLL heads that are no tree give `heads=None`, not an error. `rewriting` is for a
    corpus that will be written again: its blank lines are kept, and each sentence that is skipped is named.
    `keep_tables` is for one whose ids, MISC or spacing will be used, so that no sentence is parsed again.
    `migrating` passes over the files of a folder that are no corpus, and undoes an interrupted `--in-place`.
    """

    def __init__(
        self,
        format: PerFile = None,
        skip_invalid: bool = False,
        tag_column: str = "upos",
        keep_function_tags: bool = False,
        loose_heads: bool = False,
        rewriting: bool = False,
        keep_tables: bool = False,
        migrating: bool = False,
    ) -> None:
        check_tag_column(tag_column)
        self.format = format
        self.skip_invalid = skip_invalid
        self.tag_column = tag_column
        self.whole_labels = keep_function_tags
        self.loose_heads = loose_heads
        self.rewriting = rewriting
        self.keep_tables = keep_tables
        self.migrating = migrating
        self.skipped = 0
        self._encodings: dict[str, str] = {}
        self._folder_format: str | None = None
        self._first_error: DataError | None = None
        self._parsers: dict[str, Format] = {}

    def corpus(self, path: PathLike, encoding: PerFile = None) -> Corpus:
        if self.migrating:
            undo_interrupted(path)
        files = corpus_files(path, self.format, encoding) if self.migrating else list_files(path)
        stamps = {file: file_stamp(file) for file in files}
        sentences = list(self.read(self._open(files, encoding, limit_ratio=True)))
        _complete_entities(sentences)
        name = display_name(os.fspath(path))
        if not sentences:
            cause = "every sentence is invalid" if self.skipped else "it is empty: there is no sentence in it"
            raise DataError(f"{cause}; check that this is the right file", name)
        format = origin.format if (origin := sentences[0].origin) else None
        corpus = Corpus(sentences, name, format, skipped=self.skipped, tag_column=self.tag_column)
        corpus.encoding = " and ".join(sorted(set(self._encodings.values())))
        corpus.guessed = self._folder_format is not None
        corpus._sources = {
            file: SourceFile(self._encodings.get(file, "UTF-8"), stamp)
            for file, stamp in stamps.items()
            if stamp
        }
        return corpus

    def open(self, path: PathLike, encoding: PerFile, limit_ratio: bool) -> Iterator[_File]:
        yield from self._open(list_files(path), encoding, limit_ratio)

    def _open(self, files: list[str], encoding: PerFile, limit_ratio: bool) -> Iterator[_File]:
        for file in files:
            named = setting_for(file, encoding)
            with closing(read_blocks(file, named, limit_ratio=limit_ratio, found=self._encodings)) as blocks:
                yield display_name(file), blocks

    def read(self, files: Iterable[_File], rests: list[tuple[str, str]] | None = None) -> Iterator[Sentence]:
        """What follows a file's last sentence goes in its record or, with its format, in `rests`."""
        for name, blocks in files:
            try:
                yield from self._read_file(name, map(split_block, filter(None, blocks)), rests)
            except DataError as error:
                raise DataError(error.cause, error.path or name, error.line) from None
        if self.skipped:
            sentences = "sentence" if self.skipped == 1 else "sentences"
            notice(f"skipped {self.skipped} invalid {sentences}; the first is at {self._first_error}")

    def _parser(self, name: str) -> Format:
        if name not in self._parsers:
            self._parsers[name] = Brackets(self.whole_labels) if name == "brackets" else format_named(name)()
            self._parsers[name].loose_heads = self.loose_heads
        self._parsers[name].start_file()
        return self._parsers[name]

    def _format_of(self, file: str, batches: Iterator[list[str]]) -> tuple[str, Iterable[str]]:
        """The format, and the lines that were read to tell it."""
        named = setting_for(file, self.format)
        if named is None:
            return self._sniff(file, batches)
        format, first = format_named(named).name, next(batches, [])
        plus = format in ("conllu", "conllx") and any(map(declared, first[:5]))
        return "conllup" if plus else format, first

    def _sniff(self, file: str, batches: Iterator[list[str]]) -> tuple[str, Iterable[str]]:
        sample: list[str] = []
        format, blank = None, 0
        while format is None:
            batch = next(batches, None)
            if batch and not sample and not "".join(batch).strip():
                blank += len(batch)
                continue
            sample += batch or ()
            format = sniff(sample, file, batch is None or len(sample) > _MOST_SAMPLED, self._folder_format)
        if sample:
            earlier = self._folder_format = self._folder_format or format
            if format != earlier and {format, earlier} != {"conllu", "conllx"}:
                raise DataError(
                    f"this file looks like {format} but an earlier one in the folder like {earlier}; "
                    "move it away, or name the format of all with --format"
                )
        return format, chain(repeat("", blank), sample)

    def _read_file(
        self, name: str, batches: Iterator[list[str]], rests: list[tuple[str, str]] | None
    ) -> Iterator[Sentence]:
        format, sample = self._format_of(name, batches)
        parser = self._parser(format)
        parser.path = name
        keeper = parser if self.keep_tables and isinstance(parser, ConllU) else None
        if keeper:
            keeper.keeps_table = True
        origin, layout, wordless = None, None, StringIO()
        lines = chain(sample, chain.from_iterable(batches))
        keeps_blanks = self.rewriting and parser.by_line
        for number, text in _with_blanks(parser, lines) if keeps_blanks else parser.split(lines):
            try:
                sentence = parser.parse(text) if text else None
                if sentence and len(sentence.words) > MAX_SENTENCE_WORDS:
                    raise DataError(too_long(len(sentence.words)))
            except DataError as error:
                self._reject(error.cause, name, number + (error.line or 0))
                continue
            if sentence is None or not sentence.words:
                if wordless.tell() < MAX_SENTENCE_CHARACTERS:
                    wordless.write(text + "\n")
                continue
            swapped = self.tag_column == "xpos" and (
                parser.two_tag_columns or sentence.other_tags is not None
            )
            if swapped:
                sentence.tags, sentence.other_tags = sentence.other_tags, sentence.tags
            record = Record(text, swapped, wordless.getvalue(), "", parser.layout, parser.layout != layout)
            origin, layout = (
                Origin(name, number, format, record, keeper.table if keeper else None),
                parser.layout,
            )
            sentence.origin = origin
            if wordless.tell():
                wordless = StringIO()
            yield sentence
        if wordless.tell() and rests is not None:
            rests.append((wordless.getvalue(), format))
        elif wordless.tell() and origin:
            origin.record = record._replace(after=wordless.getvalue())

    def _reject(self, cause: str, name: str, line: int) -> None:
        if not self.skip_invalid:
            raise DataError(f"{cause} (--skip-invalid leaves such sentences out)", name, line)
        self.skipped += 1
        self._first_error = self._first_error or DataError(cause, name, line)
        if self.rewriting:
            notice(f"left out the sentence at {DataError(cause, name, line)}")


def _complete_entities(sentences: list[Sentence]) -> None:
    """Where MISC has tags only on the words of entities, a sentence without any has no entities."""
    tagged = (each for each in sentences if each.entities is not None)
    layout = MiscEntityLayout.of(each.misc for each in islice(tagged, _MOST_SAMPLED))
    for each in sentences if layout and not layout.marks_outside else ():
        if each.entities is None and not entity_attribute(each.misc or ()):
            each.entities = AsRead((), each.words.copy())


def _with_blanks(parser: Format, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """`parser.split`, and an empty text for each line that it passes over."""
    total, following = 0, 1

    def counted() -> Iterator[str]:
        nonlocal total
        for line in lines:
            total += 1
            yield line

    for number, text in parser.split(counted()):
        yield from zip(range(following, number), repeat(""))
        yield number, text
        breaks = text.count("\n")
        following = number + breaks + 1 + bool(breaks)  # a tree of several lines is written with a blank one
    yield from zip(range(following, total + 1), repeat(""))
