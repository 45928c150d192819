"""`mse biology`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli import table_options as keys
from mse.cli.analysis import FolderOption, TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption, SeedOption, given
from mse.cli.output import announcing_compilation, showing_tables
from mse.errors import InputError


def biology(
    file: Annotated[Path, typer.Argument(help="A table of fish, or an assessment's YAML file.")],
    growth: Annotated[
        str | None, typer.Option(help="For stock.yaml: von_bertalanffy, gompertz or richards.")
    ] = None,
    mortality: Annotated[
        str | None, typer.Option(help="For stock.yaml: hoenig, pauly or modified_pauly.")
    ] = None,
    temperature: Annotated[
        float | None, typer.Option(help="Mean sea temperature in Celsius, for Pauly's M.")
    ] = None,
    pooled: Annotated[bool, typer.Option("--pooled", help="Ignore the sexes.")] = False,
    bootstrap: Annotated[int | None, typer.Option(help="Resamples.", show_default="1000")] = None,
    seed: SeedOption = None,
    sheet: keys.SheetOption = None,
    encoding: keys.EncodingOption = None,
    column: keys.ColumnOption = None,
    where: keys.WhereOption = None,
    missing: keys.MissingOption = None,
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Growth, maturity and M from sampled fish; or an assessment's reproductive potential."""
    options = given(
        growth=growth,
        mortality=mortality,
        temperature=temperature,
        pooled=pooled or None,
        bootstrap=bootstrap,
        seed=seed,
    )
    reading = given(sheet=sheet, encoding=encoding, columns=column, where=where, missing=missing)
    if file.suffix.lower() in (".yaml", ".yml"):
        for name in options | reading:
            raise InputError(
                "this is for a table of fish",
                "leave it out",
                key=f"--{name.replace('columns', 'column')}",
            )
        with announcing_compilation(), showing_tables():
            analysis = mse.reproductive_potential(file, plugins=plugin or ())
    else:
        with showing_tables():
            analysis = mse.fit_biology(keys.named_table(file, **reading), **options)
    present(analysis, style, table, output, overwrite, ("parameters", "growth_models", "sex_tests"))
