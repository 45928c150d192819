"""`mse refpoints`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.analysis import FolderOption, TableOption, present
from mse.cli.options import Format, FormatOption, OverwriteOption, PluginOption, SeedOption, given
from mse.cli.output import announcing_compilation, print_values, tell


def refpoints(
    model: Annotated[Path, typer.Argument(help="An operating model.")],
    spr: Annotated[
        list[float] | None, typer.Option(help="Also give F at this SPR, in percent.")
    ] = None,
    per_recruit: Annotated[
        bool, typer.Option("--per-recruit", help="By sex, with intervals, curves and isopleths.")
    ] = False,
    draws: Annotated[
        int | None, typer.Option(help="Draws for the intervals.", show_default="500")
    ] = None,
    seed: SeedOption = None,
    output: FolderOption = None,
    table: TableOption = None,
    overwrite: OverwriteOption = False,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Exact reference points. The options from --draws to --table imply --per-recruit."""
    options = given(draws=draws, seed=seed)
    if per_recruit or options or output or table:
        with announcing_compilation():
            analysis = mse.per_recruit(model, spr=spr or (), plugins=plugin or (), **options)
        present(analysis, style, table, output, overwrite)
        return
    with announcing_compilation():
        points = mse.reference_points(model, spr=spr or (), plugins=plugin or ())
    print_values(points, ("reference_point", "value"), style)
    for name, value in points.items():
        if value is None and name.startswith("F"):
            reason = "SPR stays above that level" if name.endswith("%") else "yield keeps rising"
            tell(f"There is no {name}: {reason} at every F searched.")
