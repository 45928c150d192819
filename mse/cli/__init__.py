"""The `mse` command."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from mse.cli import analyses, assess, results, studies, workspace
from mse.cli.output import tell
from mse.cli.process import import_xarray_alone, tune_process
from mse.cli.streams import guarded_streams
from mse.errors import InputError, InputWarning, naming_flags
from mse.numerics.compiler.notices import on_compiling
from mse.settings.exits import without_exiting
from mse.version import __version__

_WITH_RESULTS = "run", "compare", "report", "export", "tune", "value", "advise", "review", "explain"

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    *(studies.run, studies.check, results.compare, results.report, results.export, studies.tune),
    *(analyses.advise, analyses.review, results.explain, studies.value, assess.assess),
    *(analyses.refpoints, analyses.biology, analyses.cpue, analyses.farm),
    *(workspace.init, workspace.import_, workspace.list_, workspace.schema, workspace.compile_),
):
    app.command(command.__name__.rstrip("_"))(without_exiting()(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tuna-mse {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Management strategy evaluation for fisheries."""
    if context.invoked_subcommand in _WITH_RESULTS:
        import_xarray_alone()


@contextmanager
def _telling() -> Iterator[None]:
    """Show what the package logs, and each warning or wait for the compiler once."""
    told: set[str] = set()

    def tell_once(message: str) -> None:
        if message not in told:
            told.add(message)
            tell(message)

    def announce(module: str) -> None:
        _, package, part, *_ = [*module.split("."), ""]
        tell_once("Compiling the numerical code for its first use. This takes up to a minute.")
        tell_once(f"  Compiling {part if package == 'estimation' else package}...")

    logger, handler = logging.getLogger("mse"), logging.StreamHandler(sys.stderr)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(), on_compiling(announce):
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: tell_once(f"Warning: {message}")
            yield
    finally:
        logger.removeHandler(handler)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, and no traceback."""
    if arguments is None:
        tune_process()
    with guarded_streams():
        try:
            with _telling(), naming_flags():
                app(arguments, prog_name="mse")
        except InputError as error:
            tell(f"Error: {error}")
            sys.exit(2)
