"""A running review: what each sentence looks like now, the queue, and the undoing of each tab's steps.

The methods take and give JSON values. Whoever calls one holds `lock`.
"""

from __future__ import annotations

import hashlib
import os
import shlex
import threading
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

from annoadapt.corpus.editing import edited
from annoadapt.corpus.io.output import check_outputs
from annoadapt.corpus.layouts import CONLLU
from annoadapt.corpus.notices import quote
from annoadapt.corpus.sentence import Sentence
from annoadapt.corpus.table import EMPTY
from annoadapt.errors import AnnoadaptError, UsageError
from annoadapt.migration.files import check_folder, is_folder
from annoadapt.review_page.cells import DEPREL, ENTITY, cell_changes, column, renumbering
from annoadapt.review_page.decisions import decided
from annoadapt.review_page.edits import apply_edit, editable, kept_old, starting_point, without_warning
from annoadapt.review_page.learning import BackgroundLearning
from annoadapt.review_page.packing import pack, unpack
from annoadapt.review_page.project import Project, is_inside
from annoadapt.review_page.runners_up import runners_up
from annoadapt.review_page.snapshot import Snapshot
from annoadapt.review_page.verdicts import Verdicts
from annoadapt.review_page.views import comparison
from annoadapt.review_page.worker import OLD_CHANGED

Json = dict[str, Any]


class SessionConfig(NamedTuple):
    """What a session remembers, and when it advises to stop."""

    remembered: int = 200  # steps to undo in each tab, and versions of sentences that were shown
    ahead: int = 20  # sentences for which the errors are forecast, and behind for which they are counted
    worthwhile: float = 0.2  # wrong words per sentence
    enough_revised: int = 20  # for a forecast to go by
    values: int = 300  # of one column, to complete from
    sampled: int = 2_000  # old sentences that they are taken from


CONFIG = SessionConfig()


class ConflictError(AnnoadaptError):
    """The page acted on something that has changed since it was shown."""


class _Work(NamedTuple):
    """What a person has done to one sentence."""

    checked: Sentence | None
    unfinished: Sentence | None


class ReviewSession:
    """One project, served to any number of tabs."""

    def __init__(self, project: Project, jobs: int | None = None, warnings: tuple[str, ...] = ()) -> None:
        self.project, self.old, self.lock = project, project.old, threading.RLock()
        self.learning = BackgroundLearning(project, self.lock, jobs, self.forget_verdicts)
        self.old_changed = False
        self._warnings = warnings
        self._skipped: dict[int, None] = {}
        self._shown: OrderedDict[str, Sentence] = OrderedDict()
        self._undo: dict[str, deque[Callable[[], Json]]] = defaultdict(
            lambda: deque(maxlen=CONFIG.remembered)
        )
        self._corrected: dict[int, int] = {}  # words, in the sentences accepted so far

    def refresh(self) -> None:
        if self.project.refresh():
            self.forget_verdicts()
            self.learning.schedule(now=True)

    @property
    def snapshot(self) -> Snapshot:
        if self.learning.snapshot is None:
            raise ConflictError(self.learning.error or "the first conversion is not ready yet")
        return self.learning.snapshot

    @cached_property
    def verdicts(self) -> Verdicts:
        return Verdicts(self.project.decisions.rows, self.old, self.snapshot.matches)

    def forget_verdicts(self) -> None:
        vars(self).pop("verdicts", None)

    def status(self) -> Json:
        project, learning = self.project, self.learning
        summary = learning.snapshot.summary if learning.snapshot else {"order": [], "errors": None}
        checked = project.checked.sentences
        errors = zip(summary["order"], summary["errors"] or (), strict=False)
        left = [count for position, count in errors if position not in checked]
        recent = list(self._corrected.values())[-CONFIG.ahead :]
        forecast = None
        if summary["errors"] is not None and left:
            ahead = left[: CONFIG.ahead]
            # Errors that nothing hinted at are not forecast, but the person has met them.
            rate = max(sum(ahead) / len(ahead), sum(recent) / CONFIG.ahead)
            pays = rate >= CONFIG.worthwhile if summary["revised"] >= CONFIG.enough_revised else None
            forecast = {"wrong": sum(left), "sentences": len(ahead), "ahead": sum(ahead), "pays": pays}
        warnings = [*self._warnings, *[f"{self.old.path} {OLD_CHANGED}."] * self.old_changed]
        if strays := len(project.checked.strays) + len(project.unfinished.strays):
            warnings.append(f"{strays:,} of your sentences are not in OLD. They stay in the project's files.")
        if learning.error:
            warnings.append(f"Learning failed: {learning.error}")
        return {
            "corpus": os.path.basename(os.path.normpath(self.old.path)),
            "ready": learning.snapshot is not None,
            "fits": learning.fits,
            "learning": learning.is_busy,
            "current": learning.is_current,
            "sentences": len(self.old.sentences),
            "open": sum(position not in checked for position in summary["order"]),
            "checked": len(checked),
            "unfinished": sum(1 for _ in self._unfinished()),
            "news": summary.get("news"),
            "forecast": forecast,
            "recent": {"sentences": len(recent), "words": sum(recent)},
            "warnings": warnings,
            "notices": learning.notices,
            "export": learning.export and dict(learning.export),
            "suggestedPath": self._suggested_path,
            "command": shlex.join(["annoadapt", "migrate", *project.migrate_arguments()]),
        }

    @cached_property
    def _suggested_path(self) -> str:
        name = os.path.basename(os.path.normpath(self.old.path)).partition(".")[0] + "-new"
        return name + (os.sep if os.path.isdir(self.old.path) else self.project.settings["ending"])

    def next(self) -> Json:
        """The first sentence of the queue: unfinished ones come first, and skipped ones last."""
        checked, unfinished = self.project.checked.sentences, list(self._unfinished())
        waiting = chain(unfinished, (at for at in self.snapshot.summary["order"] if at not in checked))
        fresh = (at for at in waiting if at not in self._skipped)
        skipped = (at for at in self._skipped if at in unfinished or self._is_open(at))
        position = next(chain(fresh, skipped), None)
        if position is None:
            return {"sentence": None}
        if self.project.format != CONLLU and position not in unfinished:
            # Without ids, a revision stands for the first of equal sentences.
            twins = (at for at in self.old.twins(position) if self._is_open(at) and at not in self._skipped)
            position = next(twins, position)
        return self.sentence(position)

    def find(self, text: str, after: int) -> Json:
        """The sentence with this id or number, or else the next that has this text."""
        sentences, wanted = self.old.sentences, "".join(text.casefold().split())
        if text in self.old.positions:
            return self.sentence(self.old.positions[text])
        if text.isdecimal() and len(text) < 10 and 0 < int(text) <= len(sentences):
            return self.sentence(int(text) - 1)
        for position in (at % len(sentences) for at in range(after + 1, after + 1 + len(sentences))):
            if wanted in sentences[position].characters.casefold():
                return self.sentence(position)
        raise UsageError(f"no sentence has the id, number or text {quote(text)}")

    def sentence(self, position: int) -> Json:
        record, work = self._record(position), self._work(position)
        old, new, format = self.old.sentences[position], self._current(position), self.project.format
        version = self._version(position, new)
        self._shown[version] = new
        self._shown.move_to_end(version)
        if len(self._shown) > CONFIG.remembered:
            self._shown.popitem(last=False)
        state = "checked" if work.checked else "given" if self._is_given(position) else "open"
        view = {
            "position": position,
            "version": version,
            "id": old.sent_id,
            "state": "edited" if position in self._unfinished() else state,
            "comments": list(new.comments),
            "fault": self.old.faults[position],
            "doubts": self._doubts(position, record, new) if state == "open" else [],
            "editable": [] if record.get("recut") else editable(new, format),
            "keepable": not (old.brackets and format == CONLLU),
        }
        return {"sentence": view | comparison(old, new)}

    def runners_up(self, position: int, version: str) -> Callable[[], Json]:
        """It runs the models, so it is to be called once the lock is free."""
        shown, snapshot, old = self._as_shown(position, version), self.snapshot, self.old.sentences[position]

        def find() -> Json:
            found = runners_up(snapshot.pipeline, old, shown) if snapshot.pipeline else []
            allowed = editable(shown, self.project.format)
            return {
                "values": [each._asdict() for each in found if each.attribute.partition(".")[0] in allowed]
            }

        return find

    def vocabulary(self) -> Callable[[], Json]:
        """The values of each column, to complete from: those of the new guideline first, by frequency."""
        project, snapshot = self.project, self.snapshot
        own = [*project.checked.sentences.values(), *project.unfinished.sentences.values()]

        def count() -> Json:
            records = map(snapshot.sentence, snapshot.summary["given"][: CONFIG.values])
            given = [unpack(each["new"], project.format) for each in records if each.get("new")]
            found: dict[str, dict[str, None]] = defaultdict(dict)
            for sentences in [*own, *given], self.old.sentences[: CONFIG.sampled]:
                for name in "upos", "xpos", DEPREL, "feats", ENTITY:
                    values = Counter(chain.from_iterable(column(each, name) for each in sentences))
                    for value, _ in values.most_common():
                        parts = (
                            value.split("|") if name == "feats" else [value[2:] if name == ENTITY else value]
                        )
                        found[name] |= dict.fromkeys(each for each in parts if each not in ("", EMPTY))
            return {name: list(islice(values, CONFIG.values)) for name, values in found.items()}

        return count

    def edit(self, tab: str, position: int, version: str, edit: Mapping[str, Any]) -> Json:
        new = apply_edit(self._as_shown(position, version), edit, self.project.format)
        self._save(tab, position, _Work(self._work(position).checked, self._findable(position, new)))
        return self.sentence(position)

    def accept(self, tab: str, position: int, version: str, keep_old: bool = False) -> Json:
        """The sentence becomes checked as it was shown, whatever a refit has made of it since."""
        shown, old, format = (
            self._as_shown(position, version),
            self.old.sentences[position],
            self.project.format,
        )
        if keep_old and old.brackets and format == CONLLU:
            raise UsageError("the old sentence has brackets, which the new corpus cannot keep")
        new = self._findable(position, without_warning(kept_old(old, shown, format) if keep_old else shown))
        proposed = self._proposed(position)
        self._save(tab, position, _Work(new, None))
        self._corrected[position] = len({each.word for each in cell_changes(proposed, new)})
        self._corrected[position] += proposed.words != new.words
        return self.next()

    def skip(self, tab: str, position: int) -> Json:
        self._record(position)
        self._skipped.pop(position, None)
        self._skipped[position] = None

        def undo() -> Json:
            self._skipped.pop(position, None)
            return self.sentence(position)

        self.remember(tab, undo)
        return self.next()

    def remember(self, tab: str, undo: Callable[[], Json]) -> None:
        self._undo[tab].append(undo)

    def undo(self, tab: str) -> Json:
        """Take back this tab's last step."""
        if not (steps := self._undo[tab]):
            raise UsageError("there is nothing to undo in this tab")
        try:
            answer = steps[-1]()
        except ConflictError:
            steps.pop()
            raise
        steps.pop()  # not after a failed write, which can be tried again
        return answer

    def export(self, path: str, overwrite: bool) -> Json:
        path = os.path.expanduser(path.strip())
        if self.old.has_changed():
            raise UsageError(f"{self.old.path} {OLD_CHANGED}")
        if path in ("", "-") or "\0" in path:
            raise UsageError("name a file or a folder to export to")
        if is_inside(path, self.project.folder) or is_inside(path, self.old.path):
            raise UsageError("that is inside OLD or the project; export to another place")
        if is_folder(path):
            check_folder(self.old.corpus, path, [self.project.folder])
        else:
            check_outputs([path], [self.old.path])
        if os.path.lexists(path) and not overwrite:
            return {"exists": True}
        self.learning.start_export(path)
        return {"exists": False}

    def _record(self, position: int) -> Json:
        if not 0 <= position < len(self.old.sentences):
            raise UsageError("there is no such sentence")
        return self.snapshot.sentence(position)

    def _work(self, position: int) -> _Work:
        return _Work(
            *(each.sentences.get(position) for each in (self.project.checked, self.project.unfinished))
        )

    def _unfinished(self) -> Iterator[int]:
        """A server that was killed while it accepted a sentence leaves that in both files."""
        checked, format = self.project.checked.sentences, self.project.format
        for position, sentence in self.project.unfinished.sentences.items():
            if position not in checked or _content(checked[position], format) != _content(sentence, format):
                yield position

    def _is_given(self, position: int) -> bool:
        return bool(self._record(position).get("given")) and position not in self.snapshot.summary["learned"]

    def _is_open(self, position: int) -> bool:
        return position not in self.project.checked.sentences and not self._is_given(position)

    def _proposed(self, position: int) -> Sentence:
        old, packed, format = (
            self.old.sentences[position],
            self._record(position).get("new"),
            self.project.format,
        )
        if packed is None:
            return starting_point(old, format)
        new = unpack(packed, format)
        return new if self._is_given(position) else decided(old, new, self.verdicts[position])

    def _current(self, position: int) -> Sentence:
        work = self._work(position)
        return work.unfinished or work.checked or self._proposed(position)

    def _version(self, position: int, shown: Sentence | None) -> str:
        """Digests of the person's work on the sentence, and of what is shown."""
        parts = [_content(each, self.project.format) for each in (*self._work(position), shown)]
        return f"{position}-{_digest(parts[:2])}-{_digest(parts[2])}"

    def _as_shown(self, position: int, version: str) -> Sentence:
        if self._record(position).get("recut"):
            raise UsageError("a revised file splits or merges this sentence, so edit it there")
        if version.rpartition("-")[0] != self._version(position, None).rpartition("-")[0]:
            raise ConflictError(
                "this sentence was changed in another tab or on disk; here it is as it is now"
            )
        if version in self._shown:
            return self._shown[version]
        if version != self._version(position, current := self._current(position)):
            raise ConflictError("this sentence was converted anew; here it is as it is now")
        return current

    def _doubts(self, position: int, record: Json, shown: Sentence) -> list[Json]:
        """Without the columns that have been edited or decided since the fit."""
        if not record.get("doubts"):
            return []
        old, converted = self.old.sentences[position], unpack(record["new"], self.project.format)
        from_old, numbers = renumbering(old, converted), renumbering(converted, shown)
        settled = {(each.word, each.attribute.partition(".")[0]) for each in cell_changes(converted, shown)}
        settled |= {
            (from_old.get(each.word, 0), each.attribute.partition(".")[0])
            for _, each in self.verdicts[position]
        }
        doubts = []
        for word, chances in record["doubts"]:
            total = chances.pop("any")
            left = {name: chance for name, chance in chances.items() if (word, name) not in settled}
            if word in numbers and left:
                doubts.append(
                    {"word": numbers[word], "chance": min(total, sum(left.values())), "columns": left}
                )
        return doubts

    def _findable(self, position: int, sentence: Sentence) -> Sentence:
        """The sentence such that `migrate` will take it for a revision of the one at this position."""
        old, format, name = self.old.sentences[position], self.project.format, self.old.names[position]
        recut = sentence.characters != old.characters
        unclear = (
            format == CONLLU and sentence.sent_id != name and (recut or len(self.old.twins(position)) > 1)
        )
        if unclear and (sentence.sent_id is None or self.old.locate([sentence]) != [position]):
            sentence = edited(sentence, sent_id=name)
        if recut and self.old.locate([sentence])[0] not in self.old.twins(position):
            raise UsageError("that changes the text so much that the sentence would not be found in OLD")
        return unpack(pack(sentence, format), format)

    def _save(self, tab: str, position: int, work: _Work) -> None:
        before = self._work(position)
        self._put(position, work)
        version = self._version(position, None)

        def undo() -> Json:
            if self._version(position, None) != version:
                raise ConflictError("that sentence has been changed elsewhere since, so it stays as it is")
            self._put(position, before)
            self._corrected.pop(position, None)
            return self.sentence(position)

        self.remember(tab, undo)

    def _put(self, position: int, work: _Work) -> None:
        """What is added goes first, so that a crash between the two writes loses nothing."""
        checked, unfinished = self.project.checked, self.project.unfinished
        writes = [(checked, work.checked), (unfinished, work.unfinished)]
        for file, sentence in reversed(writes) if work.unfinished else writes:
            file.put(position, sentence)
        if not self.learning.is_current:
            self.learning.schedule()


def _content(sentence: Sentence | None, format: str) -> object:
    packed = None if sentence is None else pack(sentence, format)
    return {**packed, "record": None} if isinstance(packed, dict) else packed


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]
