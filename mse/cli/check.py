"""`mse check`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli import table_options as keys
from mse.cli.options import Format, FormatOption, PluginOption, given
from mse.cli.output import announcing_compilation, print_values, tell
from mse.errors import InputError


def check(
    file: Annotated[Path, typer.Argument(help="A scenario, any other YAML file, or a table.")],
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
    holds: Annotated[
        str | None,
        typer.Option(help="What a table holds, as catch or indices.", show_default="a guess"),
    ] = None,
    sheet: keys.SheetOption = None,
    encoding: keys.EncodingOption = None,
    column: keys.ColumnOption = None,
    where: keys.WhereOption = None,
    sum_over: keys.SumOverOption = None,
    unit: keys.UnitOption = None,
    missing: keys.MissingOption = None,
) -> None:
    """Validate a file, show what is read from its tables, and say how large its run is."""
    from mse.tables.account import recording
    from mse.workspace.bare_tables import is_table

    options = given(sheet=sheet, encoding=encoding, columns=column, where=where)
    options |= given(sum_over=sum_over, unit=unit, missing=missing)
    with recording(print if style == Format.table else tell):
        if is_table(file):
            summary = mse.check(keys.named_table(file, **options), holds=holds)
        elif options or holds:
            fix = "put the keys where the YAML names the table, as {file: PATH, unit: kg}"
            raise InputError("these options are for a table", fix, file)
        else:
            with announcing_compilation():
                summary = mse.check(file, plugins=plugin or ())
    tell(f"{file} is valid.")
    if style != Format.json:
        del summary["tables"]
    print_values(summary, ("quantity", "value"), style)
