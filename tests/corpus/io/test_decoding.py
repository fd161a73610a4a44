import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import tarfile
import zipfile
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from annoadapt.corpus.dictionary import read_dictionary
from annoadapt.corpus.io import compression, sources
from annoadapt.corpus.io.decoding import read_blocks, read_lines
from annoadapt.corpus.reading import Reader, read_corpus
from annoadapt.errors import DataError, UsageError
from annoadapt.limits import MAX_LINE_BYTES

SIMPLIFIED = "我们 今天 下午 在 图书馆 看 书 。\n这 个 问题 没有 那么 简单 ， 还 需要 继续 研究 。\n"
TRADITIONAL = "我們 今天 下午 在 圖書館 看 書 。\n這 個 問題 沒有 那麼 簡單 ， 還 需要 繼續 研究 。\n"
JAPANESE = "私 は 昨日 図書館 で 本 を 読み まし た 。\nこの 問題 は そんなに 簡単 で は ない 〜 。\n"
FRENCH = "Le garçon n’ est pas allé à l’ école .\nIl préfère rester près de la fenêtre .\n"
PACKERS = [gzip.compress, lzma.compress, bz2.compress]


def text_of(path, encoding=None):
    return b"".join(read_blocks(path, encoding)).decode()


class Pipe:
    """Standard input that has only these pieces so far: reading on would wait for ever."""

    def __init__(self, *pieces):
        self.pieces = list(pieces)

    def read1(self, size):
        assert self.pieces, "waited for more input"
        return self.pieces.pop(0)

    def fileno(self):
        raise io.UnsupportedOperation


@pytest.fixture
def pipe(monkeypatch):
    return lambda *pieces: monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=Pipe(*pieces)))


@pytest.mark.parametrize(
    ("text", "codec", "name"),
    [
        (SIMPLIFIED, "utf-8", None),
        (SIMPLIFIED, "utf-8-sig", None),
        ("\ufeff" + SIMPLIFIED, "utf-16-le", "UTF-16LE"),
        ("\ufeff" + SIMPLIFIED, "utf-16-be", "UTF-16BE"),
        ("\ufeff" + SIMPLIFIED, "utf-32-le", "UTF-32LE"),
        (SIMPLIFIED, "utf-16-le", "UTF-16LE"),
        (SIMPLIFIED, "utf-16-be", "UTF-16BE"),
        ("plain words\n", "utf-16-le", "UTF-16LE"),
        ("plain words\n", "utf-16-be", "UTF-16BE"),
        ("你好\n", "utf-16-le", "UTF-16LE"),
        (SIMPLIFIED, "gbk", "GB18030/GBK"),
        (SIMPLIFIED + "😀\n", "gb18030", "GB18030/GBK"),
        (TRADITIONAL, "gbk", "GB18030/GBK"),
        (TRADITIONAL, "big5", "Big5"),
        (TRADITIONAL + "裏\n", "cp950", "Big5"),
        (JAPANESE, "shift_jis", "Shift-JIS"),
        (JAPANESE.replace("〜", "①"), "cp932", "Shift-JIS"),
        (FRENCH, "cp1252", "Windows-1252"),
        ("They don’t know .\n", "cp1252", "Windows-1252"),
        ("a naïve café piñata in Zürich\n", "cp1252", "Windows-1252"),
    ],
)
def test_encodings_give_the_clean_text_and_one_notice(save, caplog, text, codec, name):
    path = save(text.encode(codec))
    assert text_of(path) == text.lstrip("\ufeff")
    assert caplog.messages == ([f"{path}: read as {name}"] if name else [])


@pytest.mark.parametrize(
    ("text", "codec"),
    [(SIMPLIFIED, "gbk"), (TRADITIONAL, "big5"), (JAPANESE, "shift_jis"), (FRENCH, "cp1252")],
)
@pytest.mark.parametrize("length", [1, 2, 4, 9])
def test_short_samples_are_right_or_ask_for_the_encoding(save, text, codec, length):
    text = text.replace(" ", "") if codec != "cp1252" else text
    for start in range(len(text) - length):
        piece = text[start : start + length] + "\n"
        data = piece.encode(codec)
        if "\ufffd" not in data.decode(errors="replace"):
            continue  # valid UTF-8 by chance
        try:
            assert text_of(save(data)) == piece
        except DataError as error:
            assert "--encoding" in str(error)
        assert text_of(save(data), codec) == piece


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        ("우리는 오늘 오후에 도서관에서 책을 읽었습니다 .\n", "euc_kr"),
        (JAPANESE, "euc_jp"),
        ("Мы сегодня читали книги в библиотеке .\n", "cp1251"),
        ("Dnes odpoledne jsme četli knížky ve městě u řeky .\n", "cp1250"),
        ("Bugün öğleden sonra kütüphanede çalıştık .\n", "cp1254"),
    ],
)
def test_other_encodings_are_not_mistaken_for_known_ones(save, text, codec):
    path = save(text.encode(codec) * 3)
    with pytest.raises(DataError, match="--encoding"):
        text_of(path)
    assert text_of(path, codec) == text * 3


def test_a_legacy_encoding_is_found_after_a_long_ascii_start(save):
    text = "plain words\n" * 50_000 + SIMPLIFIED
    assert text_of(save(text.encode("gbk"))) == text


@pytest.mark.parametrize("copies", [5, 5000])
@pytest.mark.parametrize(("first", "second"), [("utf-8", "gbk"), ("gbk", "utf-8")])
def test_mixed_encodings_are_refused(save, first, second, copies):
    with pytest.raises(DataError, match="--encoding") as caught:
        text_of(save(SIMPLIFIED.encode(first) * copies + SIMPLIFIED.encode(second)))
    assert copies == 5 or caught.value.line == 2 * copies + 1


@pytest.mark.parametrize(
    ("codec", "bad"), [("utf-8", b"\xe9"), ("gb18030", b"\xff"), ("utf-16-le", b"\0\xd8")]
)
def test_a_damaged_byte_names_its_line(save, codec, bad):
    path = save(SIMPLIFIED.encode(codec) + bad + SIMPLIFIED.encode(codec))
    with pytest.raises(DataError, match=r"corpus.txt:3: .*not valid"):
        text_of(path, None if codec == "utf-8" else codec)


def test_a_named_encoding_yields_to_plain_utf8(save, caplog):
    assert text_of(save(SIMPLIFIED), "gbk") == SIMPLIFIED
    assert "UTF-8" in caplog.text


@pytest.mark.parametrize("encoding", ["klingon", "base64", "rot13", "a\0"])
def test_an_unknown_encoding_is_a_usage_error(save, encoding):
    with pytest.raises(UsageError, match="--encoding"):
        text_of(save("a"), encoding)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("final", [True, False])
def test_line_ends(save, end, final):
    assert list(read_lines(save(f"a{end}{end}b" + end * final))) == ["a", "", "b"]


@pytest.mark.parametrize("line", ["a\0b", "a\0", "\0", "\0\0\0\0\0\0\0", "中\0文", "a\v\f\x1c\x85\u2028b"])
def test_nothing_else_ends_a_line(save, line):
    assert list(read_lines(save(line + "\n"))) == [line]


def test_marks_of_joined_files_are_dropped(save):
    assert list(read_lines(save("\ufeffa\n\ufeffb\n"))) == ["a", "b"]


@given(st.text("a中😀\r\n"), st.sampled_from(["utf-8", "utf-16", "gb18030"]), st.integers(1, 9), st.data())
def test_where_chunks_end_does_not_matter(save, text, codec, size, data):
    text = "the start" + text
    pack = data.draw(st.sampled_from([bytes, gzip.compress, bz2.compress]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "CHUNK_BYTES", size)
        assert list(read_lines(save(pack(text.encode(codec))), codec)) == text.splitlines()


@pytest.mark.parametrize("pack", PACKERS)
def test_compression(save, pack):
    data = pack(SIMPLIFIED.encode() * 1500)
    assert text_of(save(data + data + bytes(8))) == SIMPLIFIED * 3000
    with pytest.raises(DataError, match="cut short"):
        text_of(save(data[:-5]))
    with pytest.raises(DataError, match="damaged"):
        text_of(save(data + b"the remains of a second stream"))


@pytest.mark.parametrize("reader", [read_corpus, read_dictionary])
def test_a_decompression_bomb_is_refused(save, monkeypatch, reader):
    monkeypatch.setattr(compression, "COMPRESSION_ALLOWANCE", 2**10)
    path = save(gzip.compress((b"a" * 1023 + b"\n") * 2**11))
    with pytest.raises(DataError, match="times its size"):
        reader(path)
    assert len(text_of(path)) == 2**21  # streaming holds nothing, so it needs no limit


def test_the_line_limit_holds_after_decompression(save):
    line = b"a" * MAX_LINE_BYTES
    assert len(text_of(save(line))) == MAX_LINE_BYTES + 1
    with pytest.raises(DataError, match=r":2: .*limit"):
        text_of(save(gzip.compress(b"ok\n" + line + b"a\n", 1)))


def test_archives_are_refused(save):
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.txt", "a b")
    with tarfile.open(fileobj=tarred, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.txt"))
    for stream in zipped, tarred:
        with pytest.raises(DataError, match="unpack"):
            text_of(save(stream.getvalue()))


@pytest.mark.parametrize(
    "data", [b"a\n", b"\n", b"a\r", "中\n".encode(), "中\n".encode("utf-16"), gzip.compress(b"a\n")[:-8]]
)
def test_a_pipe_gives_a_line_at_once(pipe, data):
    pipe(data)
    assert next(read_blocks("-")).count(b"\n") == 1


def test_a_pipe_is_detected_from_what_has_arrived(pipe):
    pipe(SIMPLIFIED.encode("gbk"))
    assert next(read_blocks("-")).decode() == SIMPLIFIED


@pytest.mark.parametrize(
    "text", ["a b\n", "a/DT b/NN\n", "(ROOT (X a) (Y b))\n", "1 a _ X _ _ 0 root\n2 b _ X _ _ 1 dep\n\n"]
)
def test_a_pipe_gives_a_sentence_at_once(pipe, text):
    pipe(text.encode())
    reader = Reader()
    assert next(reader.read(reader.open("-", None, limit_ratio=False))).words == ["a", "b"]


def test_a_folder_is_read_in_order(tmp_path, caplog):
    folder = tmp_path / "语料 é"
    (folder / "b").mkdir(parents=True)
    (folder / "a.txt").write_bytes(b"one 1")
    (folder / "b" / "二.gz").write_bytes(gzip.compress(b"two 2\n"))
    (folder / "c.txt").write_bytes("three 3\n".encode("utf-16"))
    for clutter in ".hidden", "a.txt~", "README.md":
        (folder / clutter).write_bytes(b"no words")
    (folder / "empty").write_bytes(b"")
    corpus = read_corpus(folder)
    assert [sentence.words[0] for sentence in corpus] == ["one", "two", "three"]
    assert corpus[1].origin.path == str(folder / "b" / "二.gz")
    assert "left out README.md" in caplog.text
    (folder / "d.txt").write_bytes(b"a/DT b/NN\n")
    with pytest.raises(DataError, match=r"d.txt: .*--format"):
        read_corpus(folder)


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(DataError, match="folder is empty"):
        text_of(tmp_path)
    with pytest.raises(DataError, match="missing: cannot read"):
        text_of(tmp_path / "missing")


def test_the_locale_does_not_matter(tmp_path):
    path = tmp_path / "语料.txt"
    path.write_bytes(SIMPLIFIED.encode())
    script = "import sys; from annoadapt.corpus.reading import read_corpus as r; r(sys.argv[1]).write('-')"
    environment = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([sys.executable, "-c", script, path], env=environment, capture_output=True)
    assert (done.stdout, done.stderr) == (SIMPLIFIED.encode(), b"")


@pytest.mark.parametrize(
    ("name", "data", "text"),
    [
        ("shift_jis", (JAPANESE.replace("〜", "①髙")).encode("cp932"), JAPANESE.replace("〜", "①髙")),
        ("big5", TRADITIONAL.encode("big5") * 2 + b"\xa1\x45\xa3\xe1\x9d\xef\n", TRADITIONAL * 2 + "‧€嘅\n"),
        ("gbk", SIMPLIFIED.encode("gbk") + b"\x805\n", SIMPLIFIED + "€5\n"),
        ("gb18030", "猫 māo 吃 chī 鱼 yú 了 lē\n".encode("gb18030"), "猫 māo 吃 chī 鱼 yú 了 lē\n"),
    ],
    ids=range(4),
)
def test_one_decoder_whether_named_or_detected(save, name, data, text):
    assert text_of(save(data)) == text_of(save(data), name) == text


def test_the_memory_limit_of_xz_is_named(save, monkeypatch):
    monkeypatch.setattr("annoadapt.corpus.io.compression.MAX_XZ_MEMORY", 2**20)
    with pytest.raises(DataError, match="limit of 1 MiB"):
        text_of(save(lzma.compress(b"a b\n")))


def test_a_bomb_of_short_lines_is_refused(read):
    with pytest.raises(DataError, match="limit of 5 lines"):
        read(gzip.compress(b"\n" * 10**6 + b"a\n"))
