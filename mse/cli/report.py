"""`mse report`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.compare import LimitOption, PerformanceOption, ResultsArgument
from mse.cli.options import PluginOption
from mse.cli.output import tell


def report(
    folder: ResultsArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The file.", show_default="DIR/report.html"),
    ] = None,
    limit: LimitOption = None,
    performance: PerformanceOption = None,
    plugin: PluginOption = None,
) -> None:
    """Write a run's comparison as one HTML file."""
    file = mse.report(folder, output, performance=performance, limit=limit, plugins=plugin or ())
    tell(f"Wrote {file}")
