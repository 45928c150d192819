"""`mse assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation, print_csv, print_json, print_table, tell

if TYPE_CHECKING:
    from mse import Assessment


def assess(
    file: Annotated[Path, typer.Argument(help="An assessment file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for the JSON, plots and draws.")
    ] = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Fit an estimator to real data."""
    with announcing_compilation():
        result = mse.assess(file, plugins=plugin or ())
    if style == Format.json:
        print_json(result.to_dict())
    elif style == Format.csv:
        print_csv(["year", *result.series], zip(result.years, *result.series.values(), strict=True))
    else:
        _print_tables(result)
    for warning in result.warnings:
        tell(f"Warning: {warning}.")
    if not result.converged:
        tell(f"Warning: {result.status.meaning}. Do not use these estimates.")
    if output is not None:
        written = mse.save_assessment(result, output, overwrite=overwrite)
        tell(f"Wrote {', '.join(file.name for file in written)} in {output}")


def _print_tables(result: "Assessment") -> None:
    shown = {k: v for k, v in result.series.items() if not k.endswith(("_lower", "_upper"))}
    print_table(["year", *shown], zip(result.years, *shown.values(), strict=True))
    if result.parameters:
        rows = {name: value._asdict() for name, value in result.parameters.items()}
        first = next(iter(rows.values()))
        columns = [key for key in first if any(row[key] is not None for row in rows.values())]
        titles = [{"lower": "2.5%", "upper": "97.5%"}.get(key, key) for key in columns]
        print()
        print_table(
            ["parameter", *titles],
            [
                [name, *("" if row[key] is None else row[key] for key in columns)]
                for name, row in rows.items()
            ],
        )
    verdict = "converged" if result.converged else f"FAILED: {result.status.meaning}"
    objective = "" if result.objective is None else f"; objective {result.objective:.4f}"
    print(f"\n{result.name} ({result.estimator}): {verdict}{objective}")
