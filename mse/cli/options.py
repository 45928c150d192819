"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mse.errors import InputError

if TYPE_CHECKING:
    from mse.tables.table import Table


class Format(StrEnum):
    """How results are printed."""

    table = "table"
    csv = "csv"
    json = "json"


def output_option(text: str, default: str | bool = True) -> Any:
    """`--output`, with its help."""
    return Option("--output", "-o", help=text, show_default=default)


def _reading(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel="How to read a table")


Style = Annotated[Format, Option("--format", help="How to print the results.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python file of estimators or rules."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the earlier work in the folder.")]
Folder = Annotated[Path | None, output_option("A folder for every table and plot.")]
OneTable = Annotated[str | None, Option("--table", metavar="NAME", help="Print only this table.")]
Workers = Annotated[int | None, Option(help="Cores to use.", show_default="all")]

Sheet = Annotated[str | None, _reading("--sheet", "NAME", "The sheet of a workbook.")]
Encoding = Annotated[str | None, _reading("--encoding", "NAME", "As big5 or cp1251.")]
Columns = Annotated[
    list[str] | None, _reading("--column", "NAME=HEADING", "A column's heading, as year=YearC.")
]
Where = Annotated[
    list[str] | None, _reading("--where", "HEADING=VALUE", "Keep only such rows, as Species=ALB.")
]
SumOver = Annotated[
    list[str] | None, _reading("--sum-over", "HEADING", "Add up the rows that differ in this.")
]
Unit = Annotated[str | None, _reading("--unit", "UNIT", "The values' unit, as kg.")]
Missing = Annotated[list[str] | None, _reading("--missing", "CODE", "A code for a gap.")]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the function called keeps its own defaults."""
    return {name: value for name, value in options.items() if value is not None}


def named_table(file: Path, **options: Any) -> "Table":
    """The table that a command's argument and options name."""
    from mse.settings.tables import table_from

    keys = given(**options)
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
