"""The view of changes: listing kinds and their matches, deciding on them, and writing rules."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from annoadapt.errors import UsageError
from annoadapt.review_page.cells import CellChange, cell_changes
from annoadapt.review_page.decisions import ACCEPT, REJECT, DecisionRow
from annoadapt.review_page.kinds import YOURS, ChangeMatch
from annoadapt.review_page.packing import unpack
from annoadapt.review_page.rule_matches import rule_places, with_edited_rule
from annoadapt.review_page.session import ConflictError, Json, ReviewSession
from annoadapt.review_page.views import match_view
from annoadapt.rules.rewriting import AFTER, RuleFile
from annoadapt.rules.writer import write_member

OPEN = "open"
_PAGE = 50  # matches


class ChangeReview:
    """Whoever calls a method holds the session's lock."""

    def __init__(self, session: ReviewSession) -> None:
        self._session, self._project, self._old = session, session.project, session.old

    def kinds(self) -> Json:
        """The user's rules, and then the kinds in which the most errors are expected."""
        listed = self._session.snapshot.kinds
        found = [self._summary(name) for name, kind in listed.items() if kind["origin"] != YOURS]
        found = sorted(
            (each for each in found if each["count"]), key=lambda each: (-each["doubt"], -each["open"])
        )
        return {"kinds": [*map(self._summary, self._own_rules()), *found]}

    def matches(self, kind: str, start: int) -> Json:
        matches, verdicts = self._matches(kind), self._session.verdicts
        views = [
            self._view(match.position, match.word, match.changes)
            | {"made": match.made, "probability": match.probability, "accepted": verdicts.on(match)}
            for match in matches[start : start + _PAGE]
        ]
        return {"kind": self._summary(kind), "matches": views}

    def decide(self, tab: str, kind: str, version: str, verdict: str, match: int | None) -> Json:
        """On the match with this number or, without one, on the kind and those of its matches that are open.

        The verdict "open" takes back earlier ones.
        """
        summary, matches = self._summary(kind), self._matches(kind)
        if summary["version"] != version:
            raise ConflictError("the matches of this kind have changed; here they are as they are now")
        if verdict not in (ACCEPT, REJECT, OPEN) or summary["origin"] == YOURS:
            raise UsageError("there is no such decision")
        before = rows = list(self._project.decisions.rows)
        if match is not None:
            if not 0 <= match < len(matches):
                raise UsageError("there is no such match")
            if verdict == OPEN and summary["verdict"] == REJECT:
                raise UsageError("the whole kind is rejected; accept this match, or reopen the kind")
            chosen = [matches[match]]
        elif verdict == OPEN or summary["verdict"] not in (None, verdict):
            chosen, rows = matches, [row for row in rows if row.kind != kind]
        else:
            chosen = [each for each in matches if self._session.verdicts.on(each) is None]
            rows = [row for row in rows if row.change or row.kind != kind]
        added = list(self._rows(verdict, kind, chosen))
        replaced = {(row.sentence, row.change) for row in added}
        rows = [row for row in rows if (row.sentence, row.change) not in replaced]
        if verdict != OPEN:
            rows += [DecisionRow(verdict, kind)] * (match is None) + added
        self._put_decisions(rows)

        def undo() -> Json:
            if self._project.decisions.rows != rows:
                raise ConflictError("other decisions have been made elsewhere since, so this one stays")
            self._put_decisions(before)
            return {"kind": kind}

        self._session.remember(tab, undo)
        return {"kind": self._summary(kind)}

    def preview(self, name: str | None, text: str) -> Callable[[], Json]:
        """What the rule would do. It reads the whole corpus, so it is to be called once the lock is free."""
        file, name = with_edited_rule(self._rules_text, name, text)
        if name is None:
            raise UsageError("write a rule first")
        snapshot, checked = self._session.snapshot, self._project.checked.sentences
        revised, format = {*snapshot.summary["given"], *checked}, self._project.format

        def new(position: int) -> Any:
            packed = snapshot.sentence(position).get("new")
            return checked.get(position) or (
                unpack(packed, format) if packed else self._old.sentences[position]
            )

        def run() -> Json:
            matches, right, judged = [], 0, 0
            for position, old in enumerate(self._old.sentences):
                places = [each[1:] for each in rule_places(file, old) if each[0] == name]
                if name in file.used.get(AFTER, ()) and position not in revised:
                    applied = file.rewrite(new(position), AFTER)[1].applied
                    places += [(0, []) for each in applied if each.rule.name == name]
                if position not in revised:
                    matches += [(position, *each) for each in places]
                elif places := [each for each in places if each[1]]:
                    wanted = set(cell_changes(old, new(position)))
                    right += sum(wanted.issuperset(changes) for _, changes in places)
                    judged += len(places)
            views = [self._view(*each) for each in matches[:_PAGE]]
            return {"count": len(matches), "right": right, "judged": judged, "matches": views}

        return run

    def save_rule(self, tab: str, name: str | None, original: str, text: str) -> Json:
        """`original` is the rule as the page had it. An empty `text` deletes the rule."""
        if name is not None and self._own_rules().get(f"{YOURS}: {name}", original) != original:
            raise ConflictError("this rule was changed in another tab or on disk; open it again")
        before, (file, name) = self._project.rules.data, with_edited_rule(self._rules_text, name, text)
        data = file.text.encode() if file.rules or file.syntax.comment else b""
        self._put_rules(data)

        def undo() -> Json:
            if self._project.rules.data != data:
                raise ConflictError("the rules have been changed elsewhere since, so they stay as they are")
            self._put_rules(before)
            return {"kind": None}

        self._session.remember(tab, undo)
        return {"kind": name and f"{YOURS}: {name}"}

    @property
    def _rules_text(self) -> str:
        return self._project.rules.data.decode("utf-8-sig")

    def _own_rules(self) -> dict[str, str]:
        """The text of each, from the file and not from the last fit."""
        rules = (
            RuleFile.parse(self._rules_text, str(self._project.rules.path)).rules if self._rules_text else {}
        )
        return {f"{YOURS}: {name}": write_member(rule.syntax) for name, rule in rules.items()}

    def _matches(self, kind: str) -> list[ChangeMatch]:
        """Those in sentences that nobody has worked on."""
        checked, unfinished = self._project.checked.sentences, self._project.unfinished.sentences
        matches = self._session.snapshot.matches(kind)
        return [each for each in matches if each.position not in checked and each.position not in unfinished]

    def _summary(self, name: str) -> Json:
        kind, verdicts = self._session.snapshot.kinds.get(name), self._session.verdicts
        if name.startswith(f"{YOURS}: ") and (text := self._own_rules().get(name)):
            blank = {"origin": YOURS, "title": name.partition(": ")[2], "right": 0, "judged": 0}
            kind = (kind or blank) | {"rule": text, "waiting": kind is None or kind["rule"] != text}
        if kind is None:
            raise ConflictError("the last refit no longer has this kind of change")
        matches = self._matches(name)
        waiting = [each for each in matches if verdicts.on(each) is None]
        known = [each.probability for each in matches if each.probability is not None]
        places = repr([(each.position, each.word, each.made, len(each.changes)) for each in matches])
        return kind | {
            "name": name,
            "version": hashlib.sha256(places.encode()).hexdigest()[:16],
            "count": len(matches),
            "made": sum(each.made for each in matches),
            "open": len(waiting),
            "doubt": sum(each.doubt for each in waiting),
            "precision": sum(known) / len(known) if known else None,
            "verdict": verdicts.on_kinds.get(name),
        }

    def _view(self, position: int, word: int, changes: Sequence[CellChange]) -> Json:
        return {"position": position} | match_view(self._old.sentences[position], word, changes)

    def _rows(self, verdict: str, kind: str, matches: Sequence[ChangeMatch]) -> Iterator[DecisionRow]:
        for position, _, changes, _, _ in sorted(matches, key=lambda each: each[:2]):
            name, words = self._old.names[position], self._old.sentences[position].words
            yield from (DecisionRow(verdict, kind, name, words[each.word - 1], each) for each in changes)

    def _put_decisions(self, rows: Sequence[DecisionRow]) -> None:
        self._project.decisions.put(rows)
        self._session.forget_verdicts()
        self._session.learning.schedule()

    def _put_rules(self, data: bytes) -> None:
        self._project.rules.write(data)
        self._session.learning.schedule(now=True)
