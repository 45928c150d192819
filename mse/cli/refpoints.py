"""`mse refpoints`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption, PluginOption
from mse.cli.output import announcing_compilation, print_values, tell


def refpoints(
    model: Annotated[Path, typer.Argument(help="An operating model.")],
    spr: Annotated[
        list[float] | None, typer.Option(help="Also give F at this SPR, in percent.")
    ] = None,
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Exact reference points: apical F a year, and tonnes."""
    with announcing_compilation():
        points = mse.reference_points(model, spr=spr or (), plugins=plugin or ())
    print_values(points, ("reference_point", "value"), style)
    for name, value in points.items():
        if value is None and name.startswith("F"):
            reason = "SPR stays above that level" if name.endswith("%") else "yield keeps rising"
            tell(f"There is no {name}: {reason} at every F searched.")
