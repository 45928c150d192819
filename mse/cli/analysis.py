"""Printing and saving a stand-alone analysis."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.options import Format
from mse.cli.output import print_csv, print_json, print_table, tell
from mse.errors import InputError, choose_from

if TYPE_CHECKING:
    from mse import Analysis

FolderOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="A folder for every table and plot.")
]
TableOption = Annotated[
    str | None, typer.Option("--table", metavar="NAME", help="Print only this table.")
]


def present(
    analysis: "Analysis",
    style: Format,
    table: str | None,
    output: Path | None,
    overwrite: bool,
    shown: Sequence[str] = (),
) -> None:
    """Print it, then its warnings, and save it. People get the `shown` tables, or the first."""
    tables = analysis.tables
    if table is not None and table not in tables:
        raise InputError(f"there is no table '{table}'", choose_from(table, tables), key="--table")
    names = [table] if table else [name for name in shown if name in tables] or list(tables)[:1]
    if style == Format.json:
        print_json(tables[table].to_dict("records") if table else analysis.to_dict())
    elif style == Format.csv:
        print_csv(list(tables[names[0]]), tables[names[0]].itertuples(index=False))
    else:
        for name in names:
            filled = tables[name].dropna(axis=1, how="all")
            print_table(list(filled), filled.itertuples(index=False))
            print()
        if analysis.summary and not table:
            print_table([analysis.name, ""], _flattened(analysis.summary))
    for warning in analysis.warnings:
        tell(f"Warning: {warning}.")
    save(analysis, output, overwrite)


def save(analysis: "Analysis", output: Path | None, overwrite: bool) -> None:
    """Write its files, if a folder is named."""
    if output is not None:
        written = analysis.save(output, overwrite=overwrite)
        tell(f"Wrote {', '.join(file.name for file in written)} in {output}")


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
