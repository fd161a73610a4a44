"""Running rules on sentences: single rules, strategies, and whole files."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from annoadapt._core.rules.matcher import RuleGraph
from annoadapt.corpus.notices import notice
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import DataError
from annoadapt.rules.commands import RuleRun, compile_command
from annoadapt.rules.graphs import HEAD, Edge, graph_of, layer_of, tree_fault, with_values
from annoadapt.rules.matching import compile_pattern
from annoadapt.rules.syntax import Combinator, GrewRule, Package, Reference, SetFeature, Strategy
from annoadapt.rules.writer import write_rules

MAIN, AFTER, KEEP = "main", "after", "keep"
LEARNED = "Rules learned by annoadapt"  # a saved file begins with this
_MOST_REWRITES = 10_000  # of a sentence under one `Onf`, as in Grew, and one more for each word


class CompiledRule:
    """One rule, ready to match. `name` has its packages before it, as in `pronouns.genitive`."""

    def __init__(self, syntax: GrewRule, name: str | None = None, path: str | None = None) -> None:
        self.syntax, self.name, self.path = syntax, name or syntax.name, path
        try:
            self.pattern, scope = compile_pattern(syntax)
            self.node_names = tuple(scope.nodes)
            self.actions = [compile_command(command, scope) for command in syntax.commands]
        except DataError as error:
            raise DataError(error.cause, path, error.line) from None

    def matches(self, sentence: Sentence | RuleGraph) -> list[dict[str, int]]:
        """Each match from left to right, as the pattern's names and their words, counted from 1."""
        graph = graph_of(sentence) if isinstance(sentence, Sentence) else sentence
        found = sorted({nodes for nodes, _ in self.pattern.all(graph)})
        return [dict(zip(self.node_names, nodes, strict=True)) for nodes in found]

    def apply(self, derivation: Derivation) -> bool:
        """Run the rule at its first match, if it has one."""
        if (match := self.pattern.first(derivation.graph)) is None:
            return False
        derivation.apply_at(self, *match)
        return True

    def error(self, cause: str) -> DataError:
        return DataError(f"the rule `{self.name}` {cause}", self.path, self.syntax.line or None)


class Application(NamedTuple):
    """A rule that ran: where it matched, and the nodes and names of features that it wrote."""

    rule: CompiledRule
    nodes: tuple[int, ...]
    edges: list[Edge]
    written: list[tuple[int, str]]


@dataclass(slots=True)
class Derivation:
    """A graph, and the applications that led to it. It changes no graph that it was given."""

    graph: RuleGraph
    applied: list[Application] = field(default_factory=list)

    def apply_at(self, rule: CompiledRule, nodes: tuple[int, ...], edges: list[Edge]) -> None:
        rewrite = RuleRun(self.graph.copy(), nodes, list(edges), self.graph, edges)
        try:
            for action in rule.actions:
                action(rewrite)
        except DataError as error:
            raise rule.error(error.cause) from None
        self.graph = rewrite.graph
        self.applied.append(Application(rule, nodes, edges, rewrite.written))

    def repeat(self, step: Callable[[Derivation], bool]) -> bool:
        """`Onf`: take the step until it fails."""
        before, start = self.graph, len(self.applied)
        while step(self):
            if self.graph.incoming == before.incoming and self.graph.nodes == before.nodes:
                cause = "never ends: it matches and changes nothing; `without { … }` can exclude its result"
                raise self.applied[-1].rule.error(cause)
            if len(self.applied) - start > _MOST_REWRITES + len(before.nodes):
                (rule, _), *others = Counter(each.rule for each in self.applied[-100:]).most_common(3)
                partners = "".join(f", in turn with `{other.name}`" for other, _ in others)
                raise rule.error(f"never ends{partners}: it still matches after {_MOST_REWRITES:,} rewrites")
            before = self.graph
        return True

    @property
    def written(self) -> dict[tuple[int, str], CompiledRule]:
        """The rule that last wrote each place, which is a node and the name of a feature."""
        return {place: each.rule for each in self.applied for place in each.written}


_Step = Callable[[Derivation], bool]  # False, with the derivation as it was, if it does not apply


class RuleFile:
    """The rules and strategies of one file. Read-only, so threads may share it.

    Examples
    --------
    >>> rules = RuleFile.parse('''
    ... rule negation { pattern { X [form="not", upos=ADV] } commands { X.upos = PART } }
    ... strat main { Onf(negation) }''')
    >>> sentence = Sentence(["not", "now"], tags=["ADV", "ADV"])
    >>> rules.rules["negation"].matches(sentence), rules.rewrite(sentence)[0].tags
    ([{'X': 1}], ['PART', 'ADV'])
    """

    def __init__(self, syntax: Package, path: str | None = None, text: str | None = None) -> None:
        self.syntax, self.path, self._text = syntax, path, text
        self.rules: dict[str, CompiledRule] = {}
        self.used: dict[str, dict[str, CompiledRule]] = {}  # the rules of MAIN, AFTER and KEEP
        self._members: dict[tuple[str, ...], GrewRule | Strategy | Package] = {}
        self._declare(syntax, ())
        self._strategies: dict[str, _Step] = {}
        self.missing: list[Reference] = []  # learned rules that were deleted, and are still called
        for names, member in self._members.items():
            if isinstance(member, Strategy) and names in ((MAIN,), (AFTER,)):
                compiler = _StrategyCompiler(self)
                self._strategies[member.name] = compiler.compile(Reference(member.name, member.line), ())
                self.used[member.name] = compiler.used
            elif isinstance(member, Strategy):
                _StrategyCompiler(self).compile(member.body, names[:-1], once=True)
        if isinstance(self._members.get((KEEP,)), Package):
            self.used[KEEP] = {name: rule for name, rule in self.rules.items() if name.startswith(f"{KEEP}.")}

    @classmethod
    def parse(cls, text: str, path: str | None = None) -> RuleFile:
        from annoadapt.rules.parser import parse_rules  # Lark takes a while to load

        return cls(parse_rules(text, path), path, text)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> RuleFile:
        """A file that a migration can use: it has `main`, `after` or `keep`."""
        name = os.fspath(path)
        try:
            with open(name, "rb") as stream:
                data = stream.read()
            found = cls.parse(data.decode("utf-8"), name)
        except OSError as error:
            raise DataError(f"cannot read the rules: {error.strerror}", name) from None
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise DataError("this is not UTF-8, which a rule file must be", name, line) from None
        if not found.used:
            example = next(iter(found.rules), "NAME")
            raise DataError(f"nothing here would run; add `strat main {{ Onf({example}) }}`", name)
        for each in found.missing:
            notice(
                f"{name}:{each.line}: the rule `{each.name}` was deleted; Grew needs this line deleted too"
            )
        return found

    def __reduce__(self) -> tuple[object, ...]:
        return RuleFile, (self.syntax, self.path, self._text)

    @property
    def text(self) -> str:
        return write_rules(self.syntax) if self._text is None else self._text

    def derive(self, graph: RuleGraph, strategy: str = MAIN) -> Derivation:
        """Run `main` or `after`, if the file has it."""
        derivation = Derivation(graph)
        if strategy in self._strategies and not self._strategies[strategy](derivation):
            cause = f"the strategy `{strategy}` gives no result; `Try(…)` lets a part of it fail"
            raise DataError(cause, self.path, self._members[strategy,].line)
        if any(name == HEAD for each in derivation.applied for _, name in each.written):
            _check_tree(graph, derivation)
        return derivation

    def rewrite(
        self, sentence: Sentence, strategy: str = MAIN, kept: Collection[str] = ()
    ) -> tuple[Sentence, Derivation]:
        """The sentence after the strategy, but for the layers `kept`. An error names rule and sentence."""
        try:
            derivation = self.derive(graph_of(sentence), strategy)
        except DataError as error:
            raise DataError(f"{error.cause}\n  in {described(sentence)}", error.path, error.line) from None
        places = [place for place in derivation.written if not kept or layer_of(sentence, *place) not in kept]
        return with_values(sentence, derivation.graph, places), derivation

    def with_rule(self, name: str, rule: GrewRule | None) -> RuleFile:
        """A copy in which the rule `name` is replaced, or dropped for None. A new one runs last in `main`."""
        if name in self.rules:
            return RuleFile(self._with_replaced(self.syntax, (), tuple(name.split(".")), rule), self.path)
        if rule is None:
            raise DataError(f"there is no rule `{name}`", self.path)
        main = self._members.get((MAIN,))
        body = main.body if isinstance(main, Strategy) else Combinator("Seq", ())
        earlier = body.arguments if isinstance(body, Combinator) and body.keyword == "Seq" else (body,)
        last = Strategy(MAIN, Combinator("Seq", (*earlier, Combinator("Onf", (Reference(rule.name),)))))
        members = [each for each in self.syntax.members if not (each is main and isinstance(main, Strategy))]
        return RuleFile(replace(self.syntax, members=(*members, rule, last)), self.path)

    def resolve(self, name: str, package: tuple[str, ...]) -> tuple[str, ...] | None:
        """The full name of what `name` means in a package: its own member, or else one further out."""
        candidates = ((*package[:depth], *name.split(".")) for depth in range(len(package), -1, -1))
        return next((each for each in candidates if each in self._members), None)

    def _declare(self, package: Package, names: tuple[str, ...]) -> None:
        for member in package.members:
            own = (*names, member.name)
            if own in self._members:
                raise DataError(f"`{member.name}` is defined twice", self.path, member.line)
            self._members[own] = member
            if isinstance(member, Package):
                self._declare(member, own)
            elif isinstance(member, GrewRule):
                self.rules[".".join(own)] = CompiledRule(member, ".".join(own), self.path)

    def _with_replaced(
        self, package: Package, names: tuple[str, ...], old: tuple[str, ...], new: GrewRule | None
    ) -> Package:
        def calls(body: Combinator | Reference) -> Iterator[Combinator | Reference]:
            if isinstance(body, Combinator):
                arguments = tuple(each for argument in body.arguments for each in calls(argument))
                if len(arguments) == len(body.arguments) or (arguments and body.keyword != "If"):
                    yield replace(body, arguments=arguments)
            elif self.resolve(body.name, names) != old:
                yield body
            elif new is not None:
                yield replace(body, name=".".join([*body.name.split(".")[:-1], new.name]))

        members: list[GrewRule | Strategy | Package] = []
        for each in package.members:
            if isinstance(each, Package):
                members.append(self._with_replaced(each, (*names, each.name), old, new))
            elif isinstance(each, Strategy):
                members.append(replace(each, body=next(calls(each.body), Combinator("Seq", ()))))
            elif kept := new if (*names, each.name) == old else each:
                members.append(kept)
        return replace(package, members=tuple(members))


def in_order(rules: Sequence[GrewRule], header: str = "") -> Package:
    """A file whose `main` runs each rule in turn, until it no longer matches."""
    calls = tuple(Combinator("Onf", (Reference(rule.name),)) for rule in rules)
    return Package("", (*rules, Strategy(MAIN, Combinator("Seq", calls))), header)


def described(sentence: Sentence) -> str:
    text = " ".join(sentence.words)
    origin = f" at {sentence.origin.path}:{sentence.origin.line}" if sentence.origin else ""
    name = f" {sentence.sent_id}" if sentence.sent_id else ""
    return f"the sentence{name}{origin}: {text[:80]}{'…' * (len(text) > 80)}"


class _StrategyCompiler:
    """Strategies as functions with one result. Where Grew would list several, this takes the first."""

    def __init__(self, file: RuleFile) -> None:
        self.file = file
        self.used: dict[str, CompiledRule] = {}
        self.open: list[tuple[str, ...]] = []
        self.compiled: dict[tuple[tuple[str, ...], bool, bool], _Step] = {}

    def compile(
        self, body: Combinator | Reference, package: tuple[str, ...], once: bool = False, loop: bool = False
    ) -> _Step:
        """`once`: a choice among results is asked for. `loop`: this is inside `Onf` or `Iter`."""
        if isinstance(body, Reference):
            return self._call(body, package, once, loop)
        keyword, repeats = body.keyword, body.keyword in ("Onf", "Iter")
        if loop and (keyword not in ("Seq", "Alt", "Pick") or (keyword == "Seq" and not body.arguments)):
            name = keyword if body.arguments else "Empty"
            raise self._error(
                f"`{name}` inside `Onf` or `Iter` is outside the subset: it need never fail", body
            )
        if keyword == "Alt" and not once:
            raise self._error("`Alt` has several results; put it inside `Onf` or `Pick`", body)
        steps = [
            self.compile(each, package, once or repeats or keyword == "Pick" or is_test, loop or repeats)
            for number, each in enumerate(body.arguments)
            for is_test in [keyword == "If" and not number]
        ]
        if repeats:
            return _repeated(steps[0])
        if keyword == "Try":
            return lambda derivation: steps[0](derivation) or True
        if keyword == "If":
            return lambda derivation: steps[1 if steps[0](Derivation(derivation.graph)) else 2](derivation)
        return _sequence(steps) if keyword == "Seq" else _first_of(steps)

    def _call(self, reference: Reference, package: tuple[str, ...], once: bool, loop: bool) -> _Step:
        file = self.file
        if (names := file.resolve(reference.name, package)) is None:
            if not (loop and file.syntax.comment.startswith(LEARNED)):
                raise self._error(f"there is no rule, package or strategy `{reference.name}`", reference)
            file.missing.append(reference)
            return _first_of([])
        member = file._members[names]
        if isinstance(member, Strategy):
            if names in self.open or len(self.open) > _DEEPEST_CALL:
                raise self._error(f"the strategy `{member.name}` calls itself, or is too deep", reference)
            if (names, once, loop) not in self.compiled:
                self.open.append(names)
                self.compiled[names, once, loop] = self.compile(member.body, names[:-1], once, loop)
                self.open.pop()
            return self.compiled[names, once, loop]
        if not once:
            cause = f"`{reference.name}` alone has a result for each match; write `Onf({reference.name})`"
            raise self._error(cause, reference)
        own = [(*names, each.name) for each in member.members] if isinstance(member, Package) else [names]
        rules = [file.rules[name] for name in map(".".join, own) if name in file.rules]
        self.used.update((rule.name, rule) for rule in rules)
        if len(rules) == 1:
            return rules[0].apply
        return _first_of([rule.apply for rule in rules])

    def _error(self, cause: str, where: Combinator | Reference) -> DataError:
        return DataError(cause, self.file.path, where.line)


_DEEPEST_CALL = 20  # strategies that call strategies


def _repeated(step: _Step) -> _Step:
    if isinstance(rule := getattr(step, "__self__", None), CompiledRule):
        first = rule.pattern.first  # most rules match nowhere in a sentence, and one call can tell
        return lambda derivation: first(derivation.graph) is None or derivation.repeat(step)
    return lambda derivation: derivation.repeat(step)


def _first_of(steps: Sequence[_Step]) -> _Step:
    return lambda derivation: any(step(derivation) for step in steps)


def _sequence(steps: Sequence[_Step]) -> _Step:
    def run(derivation: Derivation) -> bool:
        graph, count = derivation.graph, len(derivation.applied)
        for step in steps:
            if not step(derivation):
                derivation.graph = graph
                del derivation.applied[count:]
                return False
        return True

    return run


def _check_tree(given: RuleGraph, derivation: Derivation) -> None:
    """A graph may be no tree between rules, so the one to blame is that after which it never was again."""
    roots = max(1, len(given.outgoing[0]))
    fault = tree_fault(derivation.graph, roots)
    if fault is None or (tree_fault(given, roots) and set(map(len, derivation.graph.incoming[1:])) == {1}):
        return
    replay, blamed = Derivation(given), None
    for each in derivation.applied:
        replay.apply_at(each.rule, each.nodes, each.edges)
        if tree_fault(replay.graph, roots) is None:
            blamed = None
        elif not all(isinstance(command, SetFeature) for command in each.rule.syntax.commands):
            blamed = blamed or each.rule
    raise (blamed or derivation.applied[-1].rule).error(f"leaves no tree: {fault}")
