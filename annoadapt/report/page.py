"""The report of an adaptation or a migration: one HTML page that needs no network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from annoadapt._version import VERSION
from annoadapt.adaptation.history import History
from annoadapt.corpus.feats import join_feats, split_feats
from annoadapt.corpus.io.output import atomic_output
from annoadapt.corpus.io.sources import PathLike
from annoadapt.corpus.sentence import Sentence
from annoadapt.errors import UsageError
from annoadapt.evaluation.breakdown import error_reduction
from annoadapt.evaluation.diff.result import Example, divide
from annoadapt.evaluation.drawing import Drawing, displayed, draw_words
from annoadapt.evaluation.layout import printable
from annoadapt.evaluation.migration import migration_diff, migration_view
from annoadapt.evaluation.pairing.links import Span, cuts, overlapping, same_text
from annoadapt.evaluation.pairing.passages import Sentences
from annoadapt.evaluation.scores.scorer import column_of
from annoadapt.evaluation.views import EntityView, View
from annoadapt.tasks import get_spec

_CONTEXT = 2  # words on each side of the change
_SMALL_TREE, _MOST_WORDS = 12, 30
if TYPE_CHECKING:
    from annoadapt.migration.forecast import ErrorForecast
    from annoadapt.migration.rules import RuleSummary


def draw_example(task: str, layer: str, example: Example) -> tuple[Drawing, Drawing]:
    spec = get_spec(task)
    return draw_change(spec.view(), layer, example, with_tags="tags" in spec.reads + spec.writes)


def draw_change(
    view: View, layer: str, example: Example, *, with_tags: bool = True
) -> tuple[Drawing, Drawing]:
    """Before and after, over the same stretch of text."""
    before, after = example.before, example.after
    window = _window(before, example.before_span, layer in ("brackets", "labels"))
    if same_text(before.words, after.words):
        after_window = overlapping(window, cuts(before.words), cuts(after.words))
    else:
        after_window = _window(after, example.after_span, False)
    after_window = after_window[0], min(after_window[1], after_window[0] + 2 * _MOST_WORDS)
    sides = (before, after, window, example.before_span), (after, before, after_window, example.after_span)
    drawings = []
    for sentence, other, shown, span in sides:
        if layer in ("words", "tags"):
            tags = sentence.tags if with_tags or sentence is before else None
            drawings.append(draw_words(sentence, shown, span, tags))
        elif layer == "feats":
            theirs = example.after_span if sentence is before else example.before_span
            drawings.append(draw_words(sentence, shown, span, _own_features(sentence, span, other, theirs)))
        elif layer in ("other_tags", "lemmas"):
            drawings.append(draw_words(sentence, shown, span, getattr(sentence, layer)))
        elif layer == "entities":  # also beside trees, which the view would draw
            drawings.append(EntityView().draw(sentence, other, shown, span))
        else:
            drawings.append(view.draw(sentence, other, shown, span))
        drawings[-1].description = displayed(" ".join(sentence.words[slice(*span)]))
    return drawings[0], drawings[1]


def _own_features(sentence: Sentence, span: Span, other: Sentence, other_span: Span) -> list[str]:
    """For the changed word alone, the features that its counterpart lacks: whole FEATS would not fit."""
    ours = split_feats(column_of(sentence, "feats")[span[0]]).values()
    theirs = split_feats(column_of(other, "feats")[other_span[0]]).values()
    own = join_feats(item for item in ours if item not in theirs)
    return [own if word == span[0] else "" for word in range(len(sentence.words))]


def _window(sentence: Sentence, span: Span, whole_constituent: bool) -> Span:
    """The words to draw: the next larger constituent if that is small, or else a few on each side."""
    start, end = span
    for _, first, last in reversed(sentence.brackets or ()) if whole_constituent else ():
        if first <= start and end <= last and end - start < last - first <= _SMALL_TREE:
            return first, last
    return max(0, start - _CONTEXT), min(len(sentence.words), end + _CONTEXT, start + _MOST_WORDS)


def require_report_extra() -> None:
    missing = [name for name in ("jinja2", "matplotlib") if find_spec(name) is None]
    if missing:
        raise UsageError(f"the report needs {' and '.join(missing)}; pip install 'annoadapt[report]'")


def write_report(path: PathLike, history: History, pairs: Iterable[tuple[str, Sentences, Sentences]]) -> None:
    """`pairs` holds each converted corpus's name, and its sentences before and after."""
    require_report_extra()
    from annoadapt.report.charts import draw_charts

    _write(
        path,
        "report.html.jinja",
        title=f"Adaptation report: {history.task}",
        history=history,
        charts=draw_charts(history),
        diffs=[(name, get_spec(history.task).diff(before, after)) for name, before, after in pairs],
        draw_example=partial(draw_example, history.task),
        error_reduction=error_reduction,
    )


def write_migration_report(
    path: PathLike,
    name: str,
    before: Sentences,
    after: Sentences,
    estimate: Mapping[str, float],
    untouched: Mapping[str, float],
    notes: Sequence[str],
    forecast: ErrorForecast,
    rules: RuleSummary,
) -> None:
    """`before` and `after` are the sentences of the corpus `name`, one to one."""
    require_report_extra()
    from annoadapt.report.charts import draw_forecast

    _write(
        path,
        "migration.html.jinja",
        title=f"Migration report: {name}",
        name=name,
        diff=migration_diff(before, after),
        draw_example=partial(draw_change, migration_view(before, after)),
        estimate=estimate,
        untouched=untouched,
        notes=notes,
        forecast=forecast,
        rules=rules,
        charts=draw_forecast(forecast),
    )


def _write(path: PathLike, template: str, **values: object) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("annoadapt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"thousands": "{:,}".format, "printable": printable, "divide": divide}
    page = environment.get_template(template).render(version=VERSION, **values)
    with atomic_output(path) as stream:
        stream.write(page.encode(errors="replace"))
