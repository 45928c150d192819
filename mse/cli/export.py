"""`mse export`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.compare import LimitOption, PerformanceOption, ResultsArgument
from mse.cli.options import OverwriteOption, PluginOption
from mse.cli.output import tell


def export(
    folder: ResultsArgument,
    to: Annotated[str, typer.Option(help="The program that is to read it: slick.")] = "slick",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The file.", show_default="DIR/results.slick"),
    ] = None,
    limit: LimitOption = None,
    performance: PerformanceOption = None,
    plugin: PluginOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write a run's results for Slick."""
    file = mse.export(
        folder,
        output,
        to=to,
        performance=performance,
        limit=limit,
        plugins=plugin or (),
        overwrite=overwrite,
    )
    tell(f"Wrote {file}")
