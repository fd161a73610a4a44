"""`select`: which sentences of an old corpus to revise."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral

from annoadapt.api.inputs import CorpusLike, PathLike
from annoadapt.api.migration import migrate
from annoadapt.api.migration_converter import as_old_corpus
from annoadapt.conversion.preparing import repair_tree
from annoadapt.corpus.corpus import Corpus
from annoadapt.corpus.summary import announce
from annoadapt.errors import DataError, UsageError
from annoadapt.review.selection import choose


def select(
    old: CorpusLike,
    words: int,
    *,
    revised: CorpusLike | Sequence[CorpusLike] | None = None,
    parallel: CorpusLike | Sequence[CorpusLike] | None = None,
    keep: str | Iterable[str] = (),
    encoder: PathLike | None = None,
    work_dir: PathLike | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> Corpus:
    """The sentences of `old` that `migrate` would learn most from, the best first: `words` words at the most.

    With `revised`, those are left out, and a migration shows where it is unsure. The other arguments are that
    migration's. docs/guides/review.md has the rest.

    Examples
    --------
    >>> old = [["dogs", "bark"], ["dogs", "bark", "too"], ["hush"], ["cats", "bark"], ["dogs", "purr"]]
    >>> [sentence.words for sentence in select(old, 2)]
    [['dogs', 'bark']]
    """
    if not isinstance(words, Integral) or words < 1:
        raise UsageError(f"words must be a whole number of at least 1, not {words!r}")
    if revised is None and (parallel is not None or keep or encoder is not None):
        raise UsageError("--parallel, --keep and --encoder are for learning from --revised; give that too")
    source = as_old_corpus(old)
    if not source:
        raise DataError("the old corpus is empty, so there is nothing to select", source.path)
    if revised is None:
        announce(source)
        left = set(range(len(source)))
        chosen = choose([repair_tree(sentence)[0] for sentence in source], int(words))
    else:
        migration = migrate(
            source,
            revised=revised,
            parallel=parallel,
            keep=keep,
            encoder=encoder,
            work_dir=work_dir,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )._migration
        left = set(migration.drafts)
        chosen = choose(migration.old, int(words), migration.drafts, migration.forecast.chances)
    if left and not chosen:
        shortest = min(len(source[position].words) for position in left)
        raise UsageError(f"no sentence fits {words:,} words; the shortest to revise has {shortest:,}")
    return Corpus((source[position] for position in chosen), format=source.format)
