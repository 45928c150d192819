"""`mse cpue`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.analysis import FolderOption, TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption, given


def cpue(
    file: Annotated[Path, typer.Argument(help="A table of trips: year, effort, catch, factors.")],
    factor: Annotated[
        list[str] | None,
        typer.Option(help="A column to try.", show_default="month or season, area, vessel_class"),
    ] = None,
    interaction: Annotated[list[str] | None, typer.Option(help="One to try, as year:area.")] = None,
    constant: Annotated[
        float | None, typer.Option(help="Added before the log.", show_default="10% of mean CPUE")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="The share of deviance to explain.", show_default="0.01")
    ] = None,
    stepwise: Annotated[bool, typer.Option(help="Choose among the terms, or keep all.")] = True,
    name: Annotated[str, typer.Option(help="The index's name.")] = "cpue",
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    style: FormatOption = Format.table,
) -> None:
    """Standardise CPUE from logbooks. With -o, 'mse assess' can read DIR/index.csv."""
    options = given(
        factors=factor, interactions=interaction, constant=constant, threshold=threshold
    )
    analysis = mse.standardise_cpue(file, stepwise=stepwise, name=name, **options)
    present(analysis, style, table, output, overwrite, ("deviance", "index"))
