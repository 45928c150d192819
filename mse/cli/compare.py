"""`mse compare`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.analysis import FolderOption, TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption
from mse.cli.output import print_table, tell
from mse.errors import check_choice, warn

if TYPE_CHECKING:
    import xarray as xr

    from mse.results.scores import Scores

_PLAIN = ("mean_catch", "mean_reported_catch", "failed_fits", "mean_profit", "mean_vessels")

ResultsArgument = Annotated[Path, typer.Argument(help="The folder that 'mse run' wrote.")]
LimitOption = Annotated[
    float | None, typer.Option(help="The limit for risk, as a multiple of SSBMSY.")
]
PerformanceOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Take statistics and objectives from this YAML file."),
]


def compare(
    folder: ResultsArgument,
    limit: LimitOption = None,
    performance: PerformanceOption = None,
    operating_model: Annotated[
        list[str] | None, typer.Option(help="Compare over only this one; repeat it for several.")
    ] = None,
    table: TableOption = None,
    output: FolderOption = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Compare the procedures of a finished run."""
    options = {"performance": performance, "plugins": plugin or (), "limit": limit}
    from mse.results.sealing import reading

    with mse.open_results(folder) as results, reading(results):
        print_comparison(
            _chosen(results, operating_model or []), style, table, output, overwrite, **options
        )


def print_comparison(
    results: "xr.Dataset",
    style: Format,
    table: str | None = None,
    output: Path | None = None,
    overwrite: bool = False,
    **options: Any,
) -> None:
    """The statistics, then any cautions."""
    from mse.presentation.findings import findings
    from mse.results.choice import judge
    from mse.results.scores import Scores
    from mse.results.storage import files_of

    briefly = table is None and style == Format.table and output is None
    scores = Scores.of(results, briefly=briefly, **options)
    analysis = judge(scores, results.attrs["name"], mse.cautions(results))
    analysis = replace(analysis, _inputs=files_of(results))
    if table is not None or style != Format.table:
        present(analysis, style, table or "comparison", output, overwrite)
        return
    _print_headline(scores, results["year"].values)
    if sentences := list(findings(scores, analysis.tables)):
        print("", *sentences, sep="\n")
    for warning in analysis.warnings:
        warn(f"{warning}.")  # which shows none that reading the study has just shown
    if output is not None:
        tell(f"Wrote {len(analysis.save(output, overwrite=overwrite))} files in {output}")


def _print_headline(scores: "Scores", years: Any) -> None:
    from mse.results.wording import counted

    criteria, names = scores.criteria, scores.telling
    rows = [
        [procedure + " (sees the truth)" * scores.sees_truth[procedure]]
        + [criteria.statistics[name].show(own[name].estimate) for name in names]
        for procedure, own in scores.summaries.items()
    ]
    print_table(["Procedure", *map(criteria.title, names)], rows)
    models = counted(int((scores.weights > 0).sum()), "operating model")
    summaries = next(iter(scores.summaries.values()))
    kinds = "means and quantiles" if any(summaries[name].chances for name in names) else "means"
    print(
        f"\nWeighted {kinds} over {models} of {counted(scores.replicates, 'replicate')},"
        f" {years[0]}-{years[-1]}."
    )
    for name in names:
        if (
            name not in _PLAIN
            or name in criteria.wording
            or criteria.statistics[name].years.model_fields_set
        ):
            print(f"{criteria.title(name)}: {criteria.describe(name)}.")


def _chosen(results: "xr.Dataset", names: list[str]) -> "xr.Dataset":
    weighted = results["operating_model"].values[results["weight"].values > 0]
    for name in names:
        check_choice("--operating-model", name, map(str, weighted))
    return (
        results.sel(operating_model=[name for name in weighted if name in names])
        if names
        else results
    )
