"""The commands that take a finished run: `compare`, `report`, `export` and `explain`."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mse
from mse.cli import options as opt
from mse.cli.options import Format, given, output_option
from mse.cli.output import present, print_table, save, tell
from mse.errors import check_choice, warn

if TYPE_CHECKING:
    import xarray as xr

    from mse.results.scores import Scores

_PLAIN = ("mean_catch", "mean_reported_catch", "failed_fits", "mean_profit", "mean_vessels")
_LAST_YEARS = 6  # of the data and the fit, that explain a decision
_KOBE_YEARS = 10  # that the terminal shows

_Results = Annotated[Path, Argument(help="The folder that 'mse run' wrote.")]
_Limit = Annotated[float | None, Option(help="The limit for risk, as a multiple of SSBMSY.")]
_Performance = Annotated[
    Path | None,
    Option(metavar="FILE", help="Take statistics and objectives from this YAML file."),
]
_Scenario = Annotated[
    Path | None, Option(help="The scenario, if the folder has lost its inputs.zip.")
]


def compare(
    folder: _Results,
    limit: _Limit = None,
    performance: _Performance = None,
    operating_model: Annotated[
        list[str] | None, Option(help="Compare over only this one; repeat it for several.")
    ] = None,
    procedure: Annotated[
        list[str] | None, Option(help="Compare only this one; repeat it for several.")
    ] = None,
    table: opt.OneTable = None,
    output: opt.Folder = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Compare the procedures of a finished run."""
    from mse.results.sealing import reading

    options = given(performance=performance, limit=limit, plugins=plugin)
    with mse.open_results(folder) as results, reading(results):
        chosen = _only(results, operating_model) if operating_model else results
        if procedure:
            for name in procedure:
                check_choice("--procedure", name, map(str, results["procedure"].values))
            chosen = chosen.isel(procedure=results["procedure"].isin(procedure).values)
        print_comparison(chosen, style, table, output, overwrite, **options)


def print_comparison(
    results: "xr.Dataset",
    style: Format,
    table: str | None = None,
    output: Path | None = None,
    overwrite: bool = False,
    said: Collection[str] = (),
    **options: Any,
) -> None:
    """The statistics, then any cautions but those that have been `said`."""
    from mse.presentation.findings import findings
    from mse.results.choice import judge
    from mse.results.scores import Scores
    from mse.results.storage import files_of

    briefly = table is None and style == Format.table and output is None
    scores = Scores.of(results, briefly=briefly, **options)
    analysis = judge(scores, results.attrs["name"], mse.cautions(results))
    analysis = replace(analysis, _inputs=files_of(results))
    if table is None and style == Format.table:
        _print_headline(scores, results["year"].values)
        _print_kobe_matrix(scores)
        if sentences := list(findings(scores, analysis.tables)):
            print("", *sentences, sep="\n")
        for warning in analysis.warnings:
            if f"{warning}." not in said:
                warn(f"{warning}.")
    else:
        present(analysis, style, table or "comparison")
    save(analysis, output, overwrite)


def _print_headline(scores: "Scores", years: Any) -> None:
    from mse.results.wording import counted

    criteria, names = scores.criteria, scores.telling
    rows = [
        [procedure + " (sees the truth)" * scores.sees_truth[procedure]]
        + [criteria.statistics[name].show(summary[name].estimate) for name in names]
        for procedure, summary in scores.summaries.items()
    ]
    print_table(["Procedure", *map(criteria.title, names)], rows)
    models = counted(int((scores.weights > 0).sum()), "operating model")
    summaries = next(iter(scores.summaries.values()))
    kinds = "means and quantiles" if any(summaries[name].chances for name in names) else "means"
    kinds = "statistics" if any(summaries[name].across for name in names) else kinds
    print(
        f"\nWeighted {kinds} over {models} of {counted(scores.replicates, 'replicate')},"
        f" {years[0]}-{years[-1]}."
    )
    for name in names:
        is_changed = name in criteria.wording or criteria.statistics[name].years.model_fields_set
        is_plain = name in _PLAIN or (criteria.stocks and criteria.statistics[name].name in _PLAIN)
        if is_changed or not is_plain:
            print(f"{criteria.title(name)}: {criteria.describe(name)}.")


def _print_kobe_matrix(scores: "Scores") -> None:
    """If the procedures hold several constant TACs."""
    table = scores.kobe_matrix.dropna(subset="constant_tac")
    if table["constant_tac"].nunique() < 2:
        return
    years = table["year"].unique()
    years = years[:: -math.ceil(years.size / _KOBE_YEARS)][::-1]
    keys = [key for key in ("constant_tac", "procedure", "stock") if key in table]
    chances = table.pivot(index=keys, columns="year", values="p_green")[years]
    rows = [
        [*names, f"{tac:,.0f}", *(f"{chance:.0%}" for chance in row)]
        for (tac, *names), row in chances.iterrows()
    ]
    print("\nKobe II matrix: the chance of green in each year.")
    print_table([*map(str.title, keys[1:]), "TAC (t)", *map(str, years)], rows)


def _only(results: "xr.Dataset", names: list[str]) -> "xr.Dataset":
    weighted = results["operating_model"].values[results["weight"].values > 0]
    for name in names:
        check_choice("--operating-model", name, map(str, weighted))
    is_chosen = results["operating_model"].isin(names)
    if "trial_of" in results:
        is_chosen |= results["trial_of"].isin(names)
    return results.isel(operating_model=is_chosen.values)


def report(
    folder: _Results,
    output: Annotated[Path | None, output_option("The file.", "DIR/report.html")] = None,
    limit: _Limit = None,
    performance: _Performance = None,
    plugin: opt.Plugins = None,
    specification: Annotated[
        bool,
        Option("--specification", help="Write specification.html: the equations and their values."),
    ] = False,
    scenario: _Scenario = None,
) -> None:
    """Write a run's comparison, or its specification, as one HTML file."""
    options = given(performance=performance, limit=limit, plugins=plugin, scenario=scenario)
    file = mse.report(folder, output, specification=specification, **options)
    tell(f"Wrote {file}")


def export(
    folder: _Results,
    to: Annotated[str, Option(help="The program that is to read it: slick.")] = "slick",
    output: Annotated[Path | None, output_option("The file.", "DIR/results.slick")] = None,
    limit: _Limit = None,
    performance: _Performance = None,
    plugin: opt.Plugins = None,
    overwrite: opt.Overwrite = False,
) -> None:
    """Write a run's results for Slick."""
    options = given(performance=performance, limit=limit, plugins=plugin)
    tell(f"Wrote {mse.export(folder, output, to=to, overwrite=overwrite, **options)}")


def explain(
    folder: _Results,
    procedure: Annotated[str, Option(help="The procedure's name.")],
    replicate: Annotated[int, Option(help="Its number, from 0.")],
    year: Annotated[int, Option(help="The first year of the TAC.")],
    operating_model: Annotated[
        str | None, Option(help="Its name, or its place from 0.", show_default="the first")
    ] = None,
    tac: Annotated[
        str | None, Option(help="One of several TACs, or its stock.", show_default="the first")
    ] = None,
    scenario: _Scenario = None,
    output: opt.Folder = None,
    table: opt.OneTable = None,
    overwrite: opt.Overwrite = False,
    plugin: opt.Plugins = None,
    style: opt.Style = Format.table,
) -> None:
    """Replay one decision of one replicate, and say how it reached its TAC."""
    options = given(operating_model=operating_model, tac=tac, scenario=scenario, plugins=plugin)
    analysis = mse.explain(folder, procedure, replicate, year, **options)
    if style == Format.table and table is None:
        print(analysis.name, "", *analysis.summary["account"], "", sep="\n")
        data, fit = (analysis.tables[name].tail(_LAST_YEARS) for name in ("data", "fit"))
        if pairs := [(name, f"true_{name}") for name in fit if f"true_{name}" in fit]:
            fit = fit[["year", *chain(*pairs)]]
        brief = replace(analysis, summary={}, tables=analysis.tables | {"data": data, "fit": fit})
        present(brief, style, None, "tacs", "fleets", "quotas", "data", "fit")
    else:
        present(analysis, style, table)
    save(analysis, output, overwrite)
