"""`mse advise`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.analysis import FolderOption, TableOption, present, save
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation, showing_tables
from mse.errors import collecting_warnings


def advise(
    file: Annotated[Path, typer.Argument(help="Names a scenario, a procedure and real data.")],
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """The TAC that a tested procedure sets from real data."""
    with announcing_compilation(), showing_tables(), collecting_warnings():
        analysis = mse.advise(file, plugins=plugin or ())
    is_for_people = style == Format.table and table is None
    if is_for_people:
        print(*analysis.summary["account"], "", sep="\n")
    shown = replace(analysis, summary={}) if is_for_people else analysis
    present(shown, style, table, None, overwrite, ("advice", "tacs", "fleets", "indices"))
    save(analysis, output, overwrite)
