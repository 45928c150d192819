"""`mse run`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.compare import print_comparison
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import announcing_compilation, tell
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
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Simulate a scenario, write results.nc, and compare its procedures."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    bar = Progress(
        *Progress.get_default_columns(), TimeElapsedColumn(), console=Console(stderr=True)
    )
    task = bar.add_task("Simulating")

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        with announcing_compilation(), warnings.catch_warnings():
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
    finally:
        if bar.live.is_started:
            bar.stop()
    verb = "Wrote" if bar.finished else "This run was already finished, in"
    tell(f"{verb} {results.encoding['source']}")
    with results:
        print_comparison(results, style, plugins=plugin or ())
