"""`mse run`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.compare import print_comparison
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation, progress_bar, tell
from mse.errors import FailureWarning

ScenarioArgument = Annotated[Path, typer.Argument(help="A scenario file.")]
ReplicatesOption = Annotated[int | None, typer.Option(help="In place of the scenario's.")]
WorkersOption = Annotated[int | None, typer.Option(help="Cores to use.", show_default="all")]


def run(
    scenario: ScenarioArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder for results.", show_default="outputs/NAME"),
    ] = None,
    replicates: ReplicatesOption = None,
    workers: WorkersOption = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers, or 'local'."),
    ] = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Simulate a scenario, write results.nc, and compare its procedures."""
    totals = []

    def show(done: int, total: int) -> None:
        totals.append(total)
        bar(done, total)

    try:
        with progress_bar("Simulating") as bar, announcing_compilation(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=FailureWarning)  # the comparison has them
            results = mse.run(
                scenario,
                output,
                replicates=replicates,
                workers=workers,
                scheduler=scheduler,
                overwrite=overwrite,
                plugins=plugin or (),
                progress=show,
            )
    except KeyboardInterrupt:
        tell("Stopped. To resume, run the same command again, without --overwrite.")
        raise typer.Exit(130) from None
    verb = "Wrote" if totals else "This run was already finished, in"
    tell(f"{verb} {results.encoding['source']}")
    with results:
        print_comparison(results, style, plugins=plugin or ())
