"""`mse explain`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.analysis import FolderOption, TableOption, present, save
from mse.cli.compare import ResultsArgument
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation

_LAST_YEARS = 6


def explain(
    folder: ResultsArgument,
    procedure: Annotated[str, typer.Option(help="The procedure's name.")],
    replicate: Annotated[int, typer.Option(help="Its number, from 0.")],
    year: Annotated[int, typer.Option(help="The first year of the TAC.")],
    operating_model: Annotated[
        str | None, typer.Option(help="Its name, or its place from 0.", show_default="the first")
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(help="The scenario, if the folder has lost its inputs.zip.")
    ] = None,
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Replay one decision of one replicate, and say how it reached its TAC."""
    with announcing_compilation():
        analysis = mse.explain(
            folder,
            procedure,
            replicate,
            year,
            operating_model=operating_model,
            scenario=scenario,
            plugins=plugin or (),
        )
    if style == Format.table and table is None:
        print(analysis.name, "", *analysis.summary["account"], "", sep="\n")
        tables = {
            name: own.tail(_LAST_YEARS)
            for name, own in analysis.tables.items()
            if name in ("data", "fit")
        }
        paired = [
            key
            for name in tables["fit"]
            if f"true_{name}" in tables["fit"]
            for key in (name, f"true_{name}")
        ]
        tables["fit"] = tables["fit"][["year", *paired]] if paired else tables["fit"]
        present(
            replace(analysis, summary={}, tables=analysis.tables | tables),
            style,
            None,
            None,
            False,
            ("tacs", "fleets", "data", "fit"),
        )
        save(analysis, output, overwrite)
    else:
        present(analysis, style, table, output, overwrite)
