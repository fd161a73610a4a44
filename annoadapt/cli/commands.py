"""The Typer application."""

from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from annoadapt._version import VERSION
from annoadapt.cli import adapt, annotate, evaluate, info, migrate, review, select, train
from annoadapt.corpus.notices import notice


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Some options take several files, so a user may not know that the others drop all but the last."""
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(order).items():
            if count > 1 and not option.multiple and option.metavar in ("FILE", "MODEL"):
                last = values[option.name or ""]
                notice(f"{option.opts[0]} takes one file but is given {count} times; only {last} is used")
        return super().parse_args(ctx, args)

    # Typer's own usage and help put braces and Python types around arguments, and show hidden ones.

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = ["[OPTIONS]"]
        for each in self._arguments():
            pieces.append(
                (each.metavar if each.required else f"[{each.metavar}]") + "..." * (each.nargs != 1)
            )
        return pieces

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = (each for each in self.get_params(ctx) if each.param_type_name == "option")
        sections = {
            "Arguments": [(each.metavar, each.help or "") for each in self._arguments()],
            "Options": [row for each in options if (row := each.get_help_record(ctx))],
        }
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[Any]:
        return [each for each in self.params if isinstance(each, TyperArgument) and not each.hidden]


app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    train.train,
    adapt.adapt,
    select.select,
    migrate.migrate,
    review.review,
    annotate.convert,
    annotate.segment,
    annotate.tag,
    annotate.parse,
    evaluate.evaluate,
    evaluate.compare,
    info.info,
):
    app.command(cls=_Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"annoadapt {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Train segmenters, taggers and parsers on corpora annotated under different guidelines."""
