"""The commands that take a scenario: `check`, `run`, `tune` and `value`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import mse
from mse.cli import options as opt
from mse.cli.options import Format, given, named_table, output_option
from mse.cli.output import present, print_values, progress_bar, tell, tell_written
from mse.cli.results import print_comparison
from mse.errors import FailureWarning, InputError

_Scenario = Annotated[Path, Argument(help="A scenario file.")]
_Replicates = Annotated[int | None, Option(help="In place of the scenario's.")]
_Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers, or 'local'.")
]


def check(
    file: Annotated[Path, Argument(help="A scenario, any other YAML file, or a table.")],
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
    output: Annotated[
        Path | None, output_option("A folder for figures of the operating models.")
    ] = None,
    overwrite: opt.Overwrite = False,
    holds: Annotated[
        str | None, Option(help="What a table holds, as catch or indices.", show_default="a guess")
    ] = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    column: opt.Columns = None,
    where: opt.Where = None,
    sum_over: opt.SumOver = None,
    unit: opt.Unit = None,
    missing: opt.Missing = None,
) -> None:
    """Validate a file, show its tables, test its estimators, and size its run."""
    from mse.tables.account import recording
    from mse.workspace.bare_tables import is_table

    options = given(sheet=sheet, encoding=encoding, columns=column, where=where)
    options |= given(sum_over=sum_over, unit=unit, missing=missing)
    with recording(print if style == Format.table else tell):
        if is_table(file):
            summary = mse.check(named_table(file, **options), holds=holds, output=output)
        elif options or holds:
            fix = "put the keys where the YAML names the table, as {file: PATH, unit: kg}"
            raise InputError("these options are for a table", fix, file)
        else:
            summary = mse.check(
                file, plugins=plugin or (), output=output, overwrite=overwrite, progress=tell
            )
    tell(f"{file} is valid.")
    if output is not None:
        tell_written(summary["files"], output)
    if style != Format.json:
        summary.pop("files", None)
        del summary["tables"]
        for test in summary.pop("estimators", ()):
            summary |= _estimator_rows(test, style)
    print_values(summary, ("quantity", "value"), style)


def _estimator_rows(test: dict[str, Any], style: Format) -> dict[str, Any]:
    """People are shown the spread too, and a spreadsheet only numbers."""
    name, failed = ", ".join(test["procedures"]), test["failed"]
    median = test["estimated_over_true"]
    if style == Format.table:
        spread = f"{median:.2f} (80% within {test['low']:.2f} to {test['high']:.2f})"
        median, failed = spread if failed < 1 else "none", f"{failed:.0%} of {test['fits']}"
    return {f"{name}: estimated / true {test['quantity']}": median, f"{name}: failed fits": failed}


def run(
    scenario: _Scenario,
    output: Annotated[Path | None, output_option("The folder for results.", "outputs/NAME")] = None,
    replicates: _Replicates = None,
    workers: opt.Workers = None,
    scheduler: _Scheduler = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Simulate a scenario, write results.nc, and compare its procedures."""
    from mse.results.cautions import notes_of_the_run

    options = given(replicates=replicates, workers=workers, scheduler=scheduler, plugins=plugin)
    totals = []

    def show(done: int, total: int) -> None:
        totals.append(total)
        bar(done, total)

    try:
        with progress_bar("Simulating") as bar, warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=FailureWarning)  # the comparison has them
            results = mse.run(scenario, output, overwrite=overwrite, progress=show, **options)
    except KeyboardInterrupt:
        tell("Stopped. To resume, run the same command again, without --overwrite.")
        raise Exit(130) from None
    verb = "Wrote" if totals else "This run was already finished, in"
    tell(f"{verb} {results.encoding['source']}")
    with results:
        print_comparison(results, style, said=notes_of_the_run(results), plugins=plugin or ())


def tune(
    scenario: _Scenario,
    output: Annotated[Path | None, output_option("The folder.", "outputs/NAME/tuning")] = None,
    replicates: _Replicates = None,
    workers: opt.Workers = None,
    scheduler: _Scheduler = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Tune each procedure under 'tuning'. Exits with 1 if a target is out of reach."""
    options = given(replicates=replicates, workers=workers, scheduler=scheduler, plugins=plugin)
    analysis = mse.tune(scenario, output, overwrite=overwrite, progress=tell, **options)
    if style != Format.json:
        analysis = replace(analysis, summary={"folder": analysis.summary["folder"]})
    present(analysis, style, table, "tuning", "objectives", "robustness")
    if not analysis.tables["tuning"]["reached"].all():
        raise Exit(1)


def value(
    scenario: _Scenario,
    output: Annotated[Path | None, output_option("The folder.", "outputs/NAME/value")] = None,
    replicates: _Replicates = None,
    workers: opt.Workers = None,
    scheduler: _Scheduler = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Find the catch that better knowledge or data would gain, at the same risk."""
    options = given(replicates=replicates, workers=workers, scheduler=scheduler, plugins=plugin)
    present(
        mse.value(scenario, output, overwrite=overwrite, progress=tell, **options), style, table
    )
