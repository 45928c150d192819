"""`mse check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli import table_options as keys
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption, given
from mse.cli.output import announcing_compilation, print_values, tell
from mse.errors import InputError


def check(
    file: Annotated[Path, typer.Argument(help="A scenario, any other YAML file, or a table.")],
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder for figures of the operating models."),
    ] = None,
    overwrite: OverwriteOption = False,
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
    """Validate a file, show its tables, test its estimators, and size its run."""
    from mse.tables.account import recording
    from mse.workspace.bare_tables import is_table

    options = given(sheet=sheet, encoding=encoding, columns=column, where=where)
    options |= given(sum_over=sum_over, unit=unit, missing=missing)
    with recording(print if style == Format.table else tell):
        if is_table(file):
            summary = mse.check(keys.named_table(file, **options), holds=holds, output=output)
        elif options or holds:
            fix = "put the keys where the YAML names the table, as {file: PATH, unit: kg}"
            raise InputError("these options are for a table", fix, file)
        else:
            with announcing_compilation():
                summary = mse.check(file, plugins=plugin or (), output=output, overwrite=overwrite)
    tell(f"{file} is valid.")
    if output is not None:
        tell(f"Wrote {', '.join(Path(own).name for own in summary['files'])} in {output}")
    if style != Format.json:
        summary.pop("files", None)
        del summary["tables"]
        for test in summary.pop("estimators", ()):
            summary |= _estimator_rows(test, style)
    print_values(summary, ("quantity", "value"), style)


def _estimator_rows(test: dict[str, Any], style: Format) -> dict[str, Any]:
    """People are shown the spread too, and a spreadsheet only numbers."""
    name, median, failed = (
        ", ".join(test["procedures"]),
        test["estimated_over_true"],
        test["failed"],
    )
    if style == Format.table:
        spread = f"{median:.2f} (80% within {test['low']:.2f} to {test['high']:.2f})"
        median, failed = spread if failed < 1 else "none", f"{failed:.0%} of {test['fits']}"
    return {f"{name}: estimated / true {test['quantity']}": median, f"{name}: failed fits": failed}
