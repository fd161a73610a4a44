"""A vector for each word or character of a sentence, from a frozen encoder."""

from __future__ import annotations

import hashlib
import json
import os
import sqlite3
import threading
import unicodedata
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from annoadapt.errors import DataError, ModelError
from annoadapt.learning.encoder.loading import DEVICE, can_quantise, load_pretrained, one_thread, quantise
from annoadapt.learning.runtime import Runtime
from annoadapt.storage.state import State

_BUSY_SECONDS = 600  # other runs may share the work folder
_WINDOW = 192  # pieces; attention costs their square, and far context tells little about a word
_UNIT_PIECES = 12  # the rest of a longer unit, such as a URL, is not read
_PLAIN_MARKS = str.maketrans("“”„‘’—–", '"""\'\'--')
Units = Sequence[str]  # a sentence's words, or a string for its characters
Vectors = NDArray[np.float16]  # [unit, width]
_MOVED = "ANNOADAPT_ENCODER"  # where a saved model's encoder is now
_MIXED_LAYERS = 4  # the last ones kept, whose mean is a vector
_BATCH_PIECES = 384 if DEVICE.type == "cpu" else 8192
_ROUND_UNITS = 4_000  # are encoded between two writes to the cache
_RECENT_SENTENCES = 4096  # outside training, only a cascade or a converter reads a sentence again
_SAMPLE = "The quick brown fox , born in 1998 , does n't jump . 我 们 今 天 去 北 京 。 Это пример текста ."
_open: weakref.WeakValueDictionary[str, Encoder] = weakref.WeakValueDictionary()
_opening = threading.RLock()


class VectorCache:
    """Sentences' vectors in SQLite, so that each is computed once and memory does not hold them.

    Without a `path`, in a temporary file. With `most`, the oldest beyond it are dropped.
    """

    def __init__(self, path: Path | None = None, most: int | None = None) -> None:
        self._path, self._most, self._lock = path, most, threading.Lock()
        with self._using():
            if path is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._table = sqlite3.connect(path or "", _BUSY_SECONDS, check_same_thread=False)
            weakref.finalize(self, self._table.close)
            self._table.execute("PRAGMA page_size = 16384")
            self._table.execute("CREATE TABLE IF NOT EXISTS vectors (key BLOB PRIMARY KEY, data BLOB)")

    def __contains__(self, key: bytes) -> bool:
        with self._using():
            return bool(self._table.execute("SELECT 1 FROM vectors WHERE key = ?", (key,)).fetchall())

    def get(self, key: bytes) -> bytes | None:
        with self._using():
            rows = self._table.execute("SELECT data FROM vectors WHERE key = ?", (key,)).fetchall()
        return rows[0][0] if rows else None

    def add(self, entries: Iterable[tuple[bytes, bytes]]) -> None:
        """All or none, so a killed run leaves nothing half written."""
        with self._using(), self._table:
            self._table.executemany("INSERT OR REPLACE INTO vectors VALUES (?, ?)", entries)
            if self._most is not None:
                oldest = "DELETE FROM vectors WHERE rowid <= (SELECT max(rowid) FROM vectors) - ?"
                self._table.execute(oldest, (self._most,))

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError) as error:
            raise DataError(
                f"cannot keep the encoder's vectors: {error}; free some disk space, or delete a damaged file",
                str(self._path or "a temporary file"),
            ) from None


class Window(NamedTuple):
    """Units [start:stop] of a sentence, between pieces of context on both sides."""

    pieces: list[int]
    start: int
    stop: int
    bounds: list[int]  # unit start + i has pieces[bounds[i]:bounds[i + 1]]


class SubwordSplitter:
    """Units (words or characters) to subword pieces in windows. Each unit is cut alone, into one at least."""

    def __init__(self, tokenizer: Any, positions: int | None) -> None:
        self._tokenizer = tokenizer
        probe = tokenizer("a", return_special_tokens_mask=True)
        added, pieces = probe["special_tokens_mask"], probe["input_ids"]
        self._opening = pieces[: added.index(0)]
        self._closing = pieces[len(added) - added[::-1].index(0) :]
        self._unknown: int = tokenizer.unk_token_id or 0
        self._space: int | None = tokenizer.convert_tokens_to_ids("▁")
        # XLNet's -1 means no limit, and RoBERTa's first two positions are not for text.
        positions = positions if positions and positions > 0 else _WINDOW
        limit = min(_WINDOW, positions - 2, tokenizer.model_max_length)
        self._room: int = limit - len(self._opening) - len(self._closing)
        self._pieces = lru_cache(maxsize=2**16)(self._cut)

    def windows(self, units: Sequence[str]) -> Iterator[Window]:
        """They cover each unit once. A sentence that fits is one window."""
        cut = list(map(self._pieces, units))
        bounds = [0]
        for pieces in cut:
            bounds.append(bounds[-1] + len(pieces))
        flat = [piece for pieces in cut for piece in pieces]
        start = 0
        while start < len(units):
            left = max(0, bounds[start] - self._room // 8)
            right = left + self._room
            stop, last = start + 1, right if right >= len(flat) else right - self._room // 8
            while stop < len(units) and bounds[stop + 1] <= last:
                stop += 1
            own = [bound - left + len(self._opening) for bound in bounds[start : stop + 1]]
            yield Window([*self._opening, *flat[left:right], *self._closing], start, stop, own)
            start = stop

    def _cut(self, unit: str) -> list[int]:
        text = unit[: 20 * _UNIT_PIECES].encode("utf-8", "replace").decode()
        pieces = self._encode(text)
        if self._unknown in pieces:
            pieces = self._encode(unicodedata.normalize("NFKC", text).translate(_PLAIN_MARKS))
        if len(pieces) > 1 and pieces[0] == self._space != self._unknown:
            del pieces[0]  # running text has no space before a comma, or a Japanese word
        return pieces[: min(_UNIT_PIECES, max(1, self._room // 2))] or [self._unknown]

    def _encode(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(" " + text, add_special_tokens=False, split_special_tokens=True))


class Encoder:
    """A frozen pretrained transformer. Threads may share it. Its `repr` says all that decides its vectors."""

    def __init__(self, name: str, cache: VectorCache, layers: int | None = None) -> None:
        with _opening, one_thread(), torch.inference_mode():
            tokenizer, network, self.layers, self.digest = load_pretrained(name, layers)
            self.name = os.path.abspath(name) if os.path.isdir(name) else name
            self._cutter = SubwordSplitter(
                tokenizer, getattr(network.config, "max_position_embeddings", None)
            )
            self._network, self._cache, self._lock = network.to(DEVICE), cache, threading.Lock()
            self._precision = "int8" if DEVICE.type == "cpu" and can_quantise() else "float32"
            sample = next(self._cutter.windows(_SAMPLE.split()))
            try:
                if self._precision == "int8":
                    quantise(network, torch.tensor([sample.pieces]))
                self.width: int = self._run([sample])[0].shape[1]
            except (AttributeError, IndexError, RuntimeError, TypeError, ValueError) as error:
                raise DataError(
                    f"this model cannot encode text ({error}); give one like BERT", name
                ) from None
            _open[self.digest] = self

    @classmethod
    def for_training(cls, name: str, work_dir: Path | None) -> Encoder:
        return cls(name, VectorCache(work_dir and work_dir / "vectors.sqlite"))

    def __repr__(self) -> str:
        return f"Encoder({self.name!r}, {self.digest}, {self._precision})"

    def state(self) -> State:
        return State("encoder", {"name": self.name, "layers": self.layers, "digest": self.digest})

    @classmethod
    def restore(cls, state: State) -> Encoder:
        """All parts of a model, and all stages of a run, share one copy."""
        name, layers, digest = (
            state.value("name", str),
            state.value("layers", int),
            state.value("digest", str),
        )
        if not name or "\0" in name or layers < 1:
            raise state.damaged("no valid name or layers")
        with _opening:
            if (found := _open.get(digest)) is not None:
                return found
            place = os.environ.get(_MOVED) or name
            try:
                found = cls(place, VectorCache(most=_RECENT_SENTENCES), layers)
            except DataError as error:
                raise ModelError(
                    f"the model needs its encoder: {error}. If it has moved, set {_MOVED} to its folder"
                ) from None
        if found.digest != digest:
            raise ModelError(
                f"the encoder {place} is not the one that the model was trained with: its weights have "
                f"changed. Set {_MOVED} to a folder with the earlier ones, or train the model again"
            )
        return found

    def prepare(self, texts: Sequence[Units], runtime: Runtime) -> None:
        """Fill the cache. Sorted by length, texts make fuller batches than in the order they are needed."""
        missing = {key: text for text in texts if (key := self._key(text)) not in self._cache and text}
        if not missing:
            return
        waiting, total = sorted(missing.values(), key=len), sum(map(len, missing.values()))
        rounds: list[list[Units]] = [[]]
        size = 0
        for text in waiting:
            if size > _ROUND_UNITS:
                rounds.append([])
                size = 0
            rounds[-1].append(text)
            size += len(text)
        with runtime.progress("encoding", total) as advance:

            def encode(chosen: list[Units]) -> None:
                fresh = [text for text in chosen if self._key(text) not in self._cache]
                self._keep(fresh, self._encode(fresh, runtime))
                advance(sum(map(len, chosen)))

            runtime.map(encode, rounds)

    def vectors(self, texts: Sequence[Units]) -> list[Vectors]:
        found = [self._cached(text) for text in texts]
        missing = [text for text, own in zip(texts, found, strict=True) if own is None]
        encoded = self._encode(missing)
        with suppress(DataError):  # a model outlives the work folder that it was trained in
            self._keep(missing, encoded)
        fresh = iter(encoded)
        return [next(fresh) if own is None else own for own in found]

    def _key(self, text: Units) -> bytes:
        return hashlib.sha256(json.dumps([self.digest, self._precision, *text]).encode()).digest()[:16]

    def _cached(self, text: Units) -> Vectors | None:
        data = self._cache.get(self._key(text)) if text else b""
        if data is None or len(data) != 2 * len(text) * self.width:
            return None
        return np.frombuffer(data, "<f2").reshape(len(text), self.width)

    def _keep(self, texts: Sequence[Units], vectors: Sequence[Vectors]) -> None:
        if texts:
            self._cache.add(zip(map(self._key, texts), map(np.ndarray.tobytes, vectors), strict=True))

    def _encode(self, texts: Sequence[Units], runtime: Runtime | None = None) -> list[Vectors]:
        """A batch has windows of one length: nothing is padded, so no text changes another's vectors."""
        if not texts:
            return []
        found = {tuple(text): np.empty((len(text), self.width), "<f2") for text in texts}
        by_length: defaultdict[int, list[tuple[Window, Vectors]]] = defaultdict(list)
        with self._lock:  # a tokenizer is for one thread
            for text, vectors in found.items():
                for window in self._cutter.windows(text):
                    by_length[len(window.pieces)].append((window, vectors))
        with one_thread(), torch.inference_mode():
            for length, waiting in by_length.items():
                size = max(1, _BATCH_PIECES // length)
                for start in range(0, len(waiting), size):
                    if runtime is not None:
                        runtime.check()
                    windows, places = zip(*waiting[start : start + size], strict=True)
                    for window, place, own in zip(windows, places, self._run(windows), strict=True):
                        place[window.start : window.stop] = own
        return [found[tuple(text)] for text in texts]

    def _run(self, windows: Sequence[Window]) -> list[NDArray[np.float64]]:
        """A unit's vector is the mean over its pieces of the last layers, each scaled to one length."""
        pieces = torch.tensor([window.pieces for window in windows], device=DEVICE)
        layers = self._network(input_ids=pieces, output_hidden_states=True).hidden_states[-_MIXED_LAYERS:]
        mixed = (
            torch.stack([torch.layer_norm(each, each.shape[-1:]) for each in layers]).mean(0).cpu().numpy()
        )
        return [
            np.add.reduceat(rows[: window.bounds[-1]], window.bounds[:-1]) / np.diff(window.bounds)[:, None]
            for rows, window in zip(mixed, windows, strict=True)
        ]
