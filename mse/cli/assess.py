"""`mse assess`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption, PluginOption
from mse.cli.output import announcing_compilation, print_csv, print_json, print_table, tell


def assess(
    file: Annotated[Path, typer.Argument(help="An assessment file.")],
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Fit an estimator to real data."""
    with announcing_compilation():
        result = mse.assess(file, plugins=plugin or ())
    header = ["year", *result.series]
    rows = list(zip(result.years, *result.series.values(), strict=True))
    if style == Format.json:
        print_json(result.to_dict())
    elif style == Format.csv:
        print_csv(header, rows)
    else:
        print_table(header, rows)
        if result.parameters:
            print()
            parameters = [(name, *value) for name, value in result.parameters.items()]
            print_table(["parameter", "estimate", "sd"], parameters)
        verdict = "converged" if result.converged else f"FAILED: {result.status.meaning}"
        objective = "" if result.objective is None else f"; objective {result.objective:.4f}"
        print(f"\n{result.name} ({result.estimator}): {verdict}{objective}")
    if not result.converged:
        tell(f"Warning: {result.status.meaning}. Do not use these estimates.")
