"""`mse farm`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.analysis import FolderOption, TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption
from mse.cli.output import announcing_compilation, showing_tables, tell


def farm(
    file: Annotated[Path, typer.Argument(help="A farm file, which names the tables.")],
    wild_growth: Annotated[
        bool, typer.Option("--wild-growth", help="Assume that caged fish grow as wild ones do.")
    ] = False,
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    style: FormatOption = Format.table,
) -> None:
    """Estimate the catch behind a farm's harvest, under an assumed growth."""
    with announcing_compilation(), showing_tables():
        analysis = mse.estimate_farm_catch(file, wild_growth=wild_growth)
    present(analysis, style, table, output, overwrite)
    tell("The excess is an inference from the growth assumed, not a measurement.")
