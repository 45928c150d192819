"""`mse cpue`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli import table_options as keys
from mse.cli.analysis import FolderOption, TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption, given
from mse.cli.output import showing_tables, tell


def cpue(
    file: Annotated[Path, typer.Argument(help="A table of trips: year, effort, catch, factors.")],
    factor: Annotated[
        list[str] | None,
        typer.Option(
            help="A column to try.", show_default="month or season, area, vessel_class, vessel"
        ),
    ] = None,
    interaction: Annotated[list[str] | None, typer.Option(help="One to try, as year:area.")] = None,
    constant: Annotated[
        float | None,
        typer.Option(
            help="Added before the log, by the lognormal model.", show_default="10% of mean CPUE"
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(
            help="The share of deviance to explain.",
            show_default="none: keep what is significant or moves the index",
        ),
    ] = None,
    stepwise: Annotated[bool, typer.Option(help="Choose among the terms, or keep all.")] = True,
    name: Annotated[str, typer.Option(help="The index's name.")] = "cpue",
    model: Annotated[
        str | None,
        typer.Option(
            help="quasi_poisson, lognormal or delta_lognormal.", show_default="quasi_poisson"
        ),
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(help="A column whose trips may be alike, or none.", show_default="vessel"),
    ] = None,
    weight_areas: Annotated[
        bool, typer.Option(help="By the column area_size, if there is one.")
    ] = True,
    sheet: keys.SheetOption = None,
    encoding: keys.EncodingOption = None,
    column: keys.ColumnOption = None,
    where: keys.WhereOption = None,
    missing: keys.MissingOption = None,
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    style: FormatOption = Format.table,
) -> None:
    """Standardise CPUE from logbooks. With -o, 'mse assess' can read DIR/index.csv."""
    options = given(
        factors=factor, interactions=interaction, constant=constant, threshold=threshold
    )
    trips = keys.named_table(
        file, sheet=sheet, encoding=encoding, columns=column, where=where, missing=missing
    )
    with showing_tables():
        analysis = mse.standardise_cpue(
            trips,
            stepwise=stepwise,
            name=name,
            model=model,
            cluster=cluster,
            weight_areas=weight_areas,
            progress=tell,
            **options,
        )
    present(analysis, style, table, output, overwrite, ("deviance", "index"))
