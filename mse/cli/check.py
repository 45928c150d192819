"""`mse check`."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Format, FormatOption, PluginOption
from mse.cli.output import announcing_compilation, print_values, tell


def check(
    file: Annotated[Path, typer.Argument(help="A scenario, or any other YAML file.")],
    plugin: PluginOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Validate a file, and say how large its run is."""
    with announcing_compilation():
        summary = mse.check(file, plugins=plugin or ())
    tell(f"{file} is valid.")
    print_values(summary, ("quantity", "value"), style)
