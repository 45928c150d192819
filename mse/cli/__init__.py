"""The `mse` command."""

import gc
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from mse.cli import (
    advise,
    assess,
    biology,
    check,
    compare,
    cpue,
    explain,
    export,
    farm,
    refpoints,
    report,
    run,
    tune,
    workspace,
)
from mse.cli.output import tell
from mse.cli.streams import guarded_streams
from mse.errors import InputError, InputWarning, naming_flags
from mse.settings.exits import without_exiting
from mse.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    run.run,
    check.check,
    compare.compare,
    report.report,
    export.export,
    tune.tune,
    advise.advise,
    explain.explain,
    assess.assess,
    refpoints.refpoints,
    biology.biology,
    cpue.cpue,
    farm.farm,
    workspace.init,
    workspace.import_,
    workspace.list_,
    workspace.schema,
    workspace.compile_,
):
    app.command(command.__name__.rstrip("_"))(without_exiting()(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tuna-mse {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Management strategy evaluation for fisheries."""


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without Python's file and line."""
    shown = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            tell(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _notices() -> Iterator[None]:
    """Show what the package logs, such as the files that it removes."""
    logger, handler = logging.getLogger("mse"), logging.StreamHandler(sys.stderr)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, and no traceback."""
    gc.set_threshold(50_000)  # at the usual 700, collecting takes a tenth of a short run
    with guarded_streams():
        try:
            with _plain_warnings(), _notices(), naming_flags():
                app(arguments, prog_name="mse")
        except InputError as error:
            tell(f"Error: {error}")
            sys.exit(2)
