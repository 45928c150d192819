"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class Format(StrEnum):
    """How results are printed."""

    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the results.")]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A Python file of estimators or rules."),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace the earlier work in the folder.")
]
SeedOption = Annotated[int | None, typer.Option(help="The random seed.", show_default="1")]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the function called keeps its own defaults."""
    return {name: value for name, value in options.items() if value is not None}
