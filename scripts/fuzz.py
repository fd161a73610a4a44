"""Fuzz the readers or the model loader with atheris (`pip install atheris`).

    python scripts/fuzz.py readers -max_total_time=60
    python scripts/fuzz.py readers:mecab -max_total_time=60
    python scripts/fuzz.py models -max_total_time=60

Further arguments go to libFuzzer, which saves a failing input as crash-*; give that file to run it again.
"""

import contextlib
import gzip
import io
import logging
import random
import re
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["annoadapt"]):
    import annoadapt
    import annoadapt.corpus.io.charsets
    from annoadapt.api.loading import load_any
    from annoadapt.corpus.dictionary import read_dictionary
    from annoadapt.corpus.formats.entities.prodigy import is_partly_annotated
    from annoadapt.corpus.formats.entities.table_layout import TableLayout
    from annoadapt.corpus.formats.registry import FORMATS
    from annoadapt.corpus.reading import read_corpus
    from annoadapt.corpus.sentence import Record
    from annoadapt.corpus.validation import check_sentence
    from annoadapt.corpus.writing import write_sentences
    from annoadapt.errors import DataError, ModelError
    from annoadapt.storage.model_file import sign
    from annoadapt.tasks import TASK_NAMES, get_task

    for task in TASK_NAMES:  # imported on first use, which would be too late to instrument them
        get_task(task)

ROOT = Path(__file__).resolve().parent.parent
TABLES = ("iob", "columns", "csv")
CORPORA = [
    "我们  看  书\r\n",
    "19980101-01-001-001/m  我们/r  [看/v  书/n]l\n",
    "we_PRP read_VBP\n",
    "我们\tr\n看\tv\n\n",
    "我 B-r\n们 E-r\n看 S-v\n\n",
    "1\twe\t_\tP\tP\t_\t2\ts\t2\ts\n2\tgo\t_\tV\tV\t_\t0\tr\t0\tr\n\n",
    "# text = ab c\n1-2\tab\t_\t_\t_\t_\t_\t_\t_\t_\n1\ta\t_\tX\t_\t_\t0\troot\t0:root\t_\n"
    "2\tb\t_\tX\t_\t_\t1\tdep\t1:dep\t_\n2.1\tb\t_\tX\t_\t_\t_\t_\t1:dep\t_\n"
    "3\tc\t_\tX\t_\t_\t1\tdep\t1:dep\tSpaceAfter=No\n\n",
    "# global.columns = ID FORM NE HEAD DEPREL MISC\n1\ta\tO\t0\troot\t_\n2\tb\tO\t1\tx\t_\n\n",
    "1\ta\t_\ta\t_\tN\t_\t_\t0\t0\tR\tR\tY\ta.01\t_\n2\tb\t_\tb\t_\tN\t_\t_\t1\t1\tx\tx\t_\t_\tA0\n\n",
    "1\tDogs\tdog\tNNS\tO\t2\tnsubj\n2\tgo\tgo\tVB\tO\t0\tROOT\n\n",
    "we\tPRP\t2\ts\ngo\tVB\t0\tr\n\n",
    "* 0 -1D\n猫\t名詞,一般,*\nだ\t助動詞,*,*\nEOS\n本\tホン\t本\t名詞-一般\nEOS\n",
    "猫/名詞/ねこ \\//記号/・ が/助詞&名詞/が\n",
    "1. 我們(Nh)\u3000看(VC)[+nom]\n",
    "<S ID=1>\n我们#PN 看#VV\n</S>\n<S ID=2> a#X b#Y </S>\n",
    "we|PRP read|VBP\n",
    "我们 / 看 / 书\n他/ 写/ 字\n",
    "我们/看/书/。\n",
    "我/b 们/e 看/s\n",
    'sentence,word,tag\n1,we,PRP\n1,",",X\n2,go,VB\n',
    "we;PRP\ngo;VB\n;\n",
    "(S (NP (PRP (Dia))) (VB (mau makan)) (NP (*)) (Z (.)))\n",
    "(S1 (N sinh viên) (X -LCB-))\n",
    "云计算,nz,5\n来到 0\n量子点 nz 3 n 1\n",
    "<S>\n( (S (NP-1 *pro*)\n  (VP (V go) (X -LRB-) (-NONE- *) (CODE x))) (ID a))\n",
    '{"words": ["a", "b"], "offsets": [[0, 1], [2, 3]], "heads": [0, 1], "brackets": [["S", 0, 2]]}\n',
    "-DOCSTART- -X- O\n\n# id = 1\nAnn N I_PER\nLee N E_PER\nran V O\n\n",
    "Ann\tPER\nLee\tPER\nran\tO\noff\tO\n\n",
    'sentence;word;pos;ner\n1;Ann;N;B-PER\n1;";";X;O\n2;go;V;O\n',
    '{"tokens": ["Ann", "ran"], "ner_tags": ["B-PER", "O"], "pos_tags": [1, 2]}\n',
    '[\n {"text": "😀 Ann Lee ran", "label": [[3, 10, "PER"], [3, 6, "X"]]},\n'
    ' {"text": "a", "label": []}\n]\n',
    '{"text": "a b", "entities": [{"id": 1, "label": "X", "start_offset": 0, "end_offset": 1}, '
    '{"id": 2, "label": "Y", "start_offset": 2, "end_offset": 3}], '
    '"relations": [{"from_id": 1, "to_id": 2}]}\n',
    '{"text": "a b", "tokens": [{"start": 0, "end": 1}, {"start": 2, "end": 3}], "spans": [{"start": 0, '
    '"end": 1, "label": "X"}], '
    '"relations": [{"head": 0, "head_span": {"start": 0, "end": 1, "token_start": 0}}]}\n',
    '{"text": "a b", "_input_hash": 1, "spans": [{"start": 0, "end": 1, "label": "X"}], "answer": "accept"}\n'
    '{"text": "a b", "_input_hash": 1, "spans": [{"start": 2, "end": 3, "label": "X"}], '
    '"answer": "reject"}\n',
    '[{"data": {"text": "a b", "x": "y"}, "annotations": [{"result": [{"id": "a", "value": {"start": 0, '
    '"end": 1, "text": "a", "labels": ["X"]}}, {"from_id": "a", "to_id": "a"}]}]}]\n',
    "#FORMAT=WebAnno TSV 3.3\n#T_SP=a.Entity|id|value\n#T_RL=a.Link|kind|BT_a.Entity\n\n\n#Text=a b cd\n"
    "1-1\t0-1\ta\t*[1]|*[2]\tX[1]|Y[2]\t_\t_\t\n1-2\t2-3\tb\t*[1]\tX[1]\t_\t_\t\n"
    "1-3\t4-6\tcd\t*\tZ\tin\t1-1[1_0]\t\n1-3.1\t4-5\tc\t_\t_\t_\t_\t\n\n"
    "#Text=e\n2-1\t7-8\te\t*\tZ\tin\t1-3\t\n",
]
SENTENCE = annoadapt.Sentence(
    ["他", "reads", "书"], ["r", "v", "n"], [2, 0, 2], ["a", "root", "b"], [annoadapt.Bracket("S", 0, 3)]
)


def reader_seeds() -> list[bytes]:
    files = [text.encode(codec) for text in CORPORA for codec in ("utf-8", "utf-16", "gb18030")]
    return [b"\0" + data for data in [*files, gzip.compress(files[0])]]


def fuzz_readers(data: bytes, path: Path, only: str | None = None) -> None:
    """The first byte chooses options. What can be read is valid, and written back it reads the same."""
    choice = data[0] if data else 0
    path.write_bytes(data[1:])
    if only is None:
        with contextlib.suppress(DataError):
            read_dictionary(path)
    try:
        format = only or (None, *FORMATS)[choice % 128 % (len(FORMATS) + 1)]
        corpus = read_corpus(path, format=format, skip_invalid=choice >= 128)
    except DataError:
        return
    for sentence in corpus:
        check_sentence(sentence)
    if corpus.format in TABLES and (corpus.skipped or is_ragged(corpus)):
        return  # their layout is told from most rows, and so may change with the number of rows
    recut = [annoadapt.Sentence([each.characters[:2], *each.characters[2:]]) for each in corpus]
    moved = [replace(each, entities=other_entities(each)) for each in corpus]
    for sentences in (
        corpus,
        moved,
        [replace(new, origin=old.origin) for new, old in zip(recut, corpus, strict=True)],
    ):
        stream = io.BytesIO()
        try:
            write_sentences(sentences, stream)
        except DataError:
            continue
        if sentences is not corpus and any(map(is_partly_annotated, corpus)):
            continue  # a sentence goes with its last accepted span
        # The mark keeps text that starts like a compressed file from being taken for one.
        path.write_bytes("\ufeff".encode() + stream.getvalue())
        back = read_corpus(path, format=corpus.format)
        assert [each.characters for each in back] == [each.characters for each in corpus]
        assert sentences is not corpus or back == corpus
        if sentences is corpus and corpus.format not in TABLES:
            assert [each.entities for each in back] == [each.entities for each in corpus]


def is_ragged(corpus: annoadapt.Corpus) -> bool:
    """Whether a table of entities has rows of different widths."""
    records = [
        each.origin.record for each in corpus if each.origin and isinstance(each.origin.record, Record)
    ]
    layout = TableLayout.parse(records[0].layout)
    rows = (line for each in records for line in each.text.split("\n") if not layout.is_comment(line))
    return TableLayout.describes(records[0].layout) and any(
        len(layout.cells(row)) != len(layout.columns) for row in rows
    )


def other_entities(sentence: annoadapt.Sentence) -> list[annoadapt.Bracket] | None:
    """Every other one is removed. The rest get a new label, and lose their first word if they have two."""
    if not sentence.entities:
        return sentence.entities
    return [
        annoadapt.Bracket("NEW", min(start + 1, end - 1), end) for _, start, end in sentence.entities[::2]
    ]


def model_seeds() -> list[bytes]:
    return [path.read_bytes() for path in sorted((ROOT / "tests" / "fixtures" / "models").rglob("*.model"))]


def fuzz_models(data: bytes, path: Path) -> None:
    """With the checksum made right again, so that the checks behind it are reached."""
    path.write_bytes(sign(data))
    with contextlib.suppress(ModelError):
        model = load_any(path)
        (model.convert if isinstance(model, annoadapt.Converter) else model.annotate)([SENTENCE], jobs=1)


def mutate_model(data: bytes, max_size: int, seed: int) -> bytes:
    """Mostly a few bytes in place: a change of length spoils the layout, and so gets no further."""
    rng = random.Random(seed)
    if len(data) < 100 or rng.random() < 0.1:
        return bytes(atheris.Mutate(data, max_size))
    digits = [found.start() for found in re.finditer(rb"\d", data[: int.from_bytes(data[:8], "little")])]
    if digits and rng.random() < 0.3:
        start, piece = rng.choice(digits), rng.choice(b"0123456789-").to_bytes(1, "little")
    else:
        start = rng.randrange(len(data) - 8)
        piece = atheris.Mutate(data[start : start + 8], 8)
    return data[:start] + piece + data[start + len(piece) :]


def main() -> None:
    targets = {"readers": (fuzz_readers, reader_seeds), "models": (fuzz_models, model_seeds)}
    targets |= {f"readers:{name}": (partial(fuzz_readers, only=name), reader_seeds) for name in FORMATS}
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        sys.exit(__doc__)
    fuzz, seeds = targets[sys.argv[1]]
    logging.disable()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "seeds"
        folder.mkdir()
        for number, seed in enumerate(seeds()):
            (folder / str(number)).write_bytes(seed)
        replay = any(not argument.startswith("-") for argument in sys.argv[2:])
        arguments = [sys.argv[0], "-timeout=20", *sys.argv[2:], *([] if replay else [str(folder)])]
        options = {"custom_mutator": mutate_model} if fuzz is fuzz_models else {}
        atheris.Setup(arguments, lambda data: fuzz(data, Path(name) / "input"), **options)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
