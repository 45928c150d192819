"""`mse tune`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.analysis import TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation, tell
from mse.cli.run import ReplicatesOption, ScenarioArgument, WorkersOption


def tune(
    scenario: ScenarioArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder.", show_default="outputs/NAME/tuning"),
    ] = None,
    replicates: ReplicatesOption = None,
    workers: WorkersOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Tune each procedure under 'tuning'. Exits with 1 if a target is out of reach."""
    with announcing_compilation():
        analysis = mse.tune(
            scenario,
            output,
            replicates=replicates,
            workers=workers,
            overwrite=overwrite,
            plugins=plugin or (),
            progress=tell,
        )
    shown = replace(analysis, summary={"folder": analysis.summary["folder"]})
    present(
        analysis if style == Format.json else shown,
        style,
        table,
        None,
        overwrite,
        ("tuning", "objectives", "robustness"),
    )
    if not analysis.tables["tuning"]["reached"].all():
        raise typer.Exit(1)
