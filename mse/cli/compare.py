"""`mse compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption
from mse.cli.output import print_csv, print_json, print_table, tell

if TYPE_CHECKING:
    import xarray as xr


def compare(
    folder: Annotated[Path, typer.Argument(help="The folder that 'mse run' wrote.")],
    limit: Annotated[
        float | None, typer.Option(help="The limit for risk, as a multiple of SSBMSY.")
    ] = None,
    style: FormatOption = Format.table,
) -> None:
    """Compare the procedures of a finished run."""
    with mse.open_results(folder) as results:
        print_comparison(results, style, limit)


def print_comparison(results: "xr.Dataset", style: Format, limit: float | None = None) -> None:
    """The statistics, then any cautions."""
    from mse.results.statistics import DEFAULT_LIMIT, STATISTICS

    limit = DEFAULT_LIMIT if limit is None else limit
    table = mse.compare(results, limit=limit).reset_index()
    records = table.to_dict("records")
    if style == Format.json:
        print_json(records)
    elif style == Format.csv:
        print_csv(list(table.columns), [list(record.values()) for record in records])
    else:
        rows = [
            [record["procedure"] + " (sees the truth)" * record["sees_truth"]]
            + [format(record[name], statistic.style) for name, statistic in STATISTICS.items()]
            for record in records
        ]
        print_table(["Procedure", *(statistic.title for statistic in STATISTICS.values())], rows)
        sizes, years = results.sizes, results["year"].values
        print(
            f"\nWeighted means over {sizes['operating_model']} operating model(s) of"
            f" {sizes['replicate']} replicate(s), {years[0]}-{years[-1]}."
        )
        for statistic in STATISTICS.values():
            print(f"{statistic.title}: {statistic.definition.format(limit=limit)}.")
    for caution in mse.cautions(results):
        tell(f"Warning: {caution}")
