"""The keys of a table, as options of the commands that take a bare one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.errors import InputError

if TYPE_CHECKING:
    from mse.tables.table import Table


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="How to read a table")


SheetOption = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
EncodingOption = Annotated[str | None, _option("--encoding", "NAME", "As big5 or cp1251.")]
ColumnOption = Annotated[
    list[str] | None, _option("--column", "NAME=HEADING", "A column's heading, as year=YearC.")
]
WhereOption = Annotated[
    list[str] | None, _option("--where", "HEADING=VALUE", "Keep only such rows, as Species=ALB.")
]
SumOverOption = Annotated[
    list[str] | None, _option("--sum-over", "HEADING", "Add up the rows that differ in this.")
]
UnitOption = Annotated[str | None, _option("--unit", "UNIT", "The values' unit, as kg.")]
MissingOption = Annotated[list[str] | None, _option("--missing", "CODE", "A code for a gap.")]


def named_table(file: Path, **options: Any) -> "Table":
    """The table that a command's argument and options name."""
    from mse.settings.tables import table_from

    keys = {key: value for key, value in options.items() if value is not None}
    for key in keys.keys() & {"columns", "where"}:
        pairs: dict[str, list[str]] = {}
        for pair in keys[key]:
            name, sign, value = pair.partition("=")
            if not sign:
                flag = f"--{key.removesuffix('s')}"
                raise InputError(f"'{pair}' has no '='", f"write {flag} NAME=VALUE", key=flag)
            pairs.setdefault(name.strip(), []).append(value.strip())
        keys[key] = pairs
    return table_from({"file": file, **keys}, "options")
