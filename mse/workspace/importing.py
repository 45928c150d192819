"""Importing another program's files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from mse.errors import InputError, collecting_warnings, warn
from mse.importers.importer import Options
from mse.importers.recognising import identify, importers
from mse.output.places import OutputFolder
from mse.workspace.proving import proved_files


def import_files(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    program: str | None = None,
    numbers_in: float | None = None,
    natural_mortality: float | None = None,
    first_year: int | None = None,
    groups: Mapping[str, str | Sequence[str]] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write our YAML and tables from another program's files.

    What is not carried over is raised as warnings, and listed at the top of the YAML.

    Args:
        source: The program's main file, or its folder.
        output: The folder to write.
        program: The name of its importer, such as "ss3", if the files do not tell.
        numbers_in: The fish that one unit of the catch at age stands for.
        natural_mortality: One M for all ages and years, in place of a file of M.
        first_year: For Stock Synthesis, the first year of the history.
        groups: For Stock Synthesis, fleets to merge, as {"longline": ["LL*", "F7"]}.
        overwrite: Whether to replace the files of an earlier import.

    Examples:
        >>> mse.import_files("Report.sso", "imported")
    """
    merged = {
        name: [fleets] if isinstance(fleets, str) else fleets
        for name, fleets in (groups or {}).items()
    }
    options = Options(numbers_in, natural_mortality, first_year, merged or None)
    importer, main = identify(Path(source), program)
    for key, given in vars(options).items():
        if given is not None and key not in importer.takes:
            takers = ", ".join(name for name, other in importers().items() if key in other.takes)
            problem = f"this is only for {takers}, and the files are of {importer.name}"
            raise InputError(problem, "leave it out, and change the YAML if need be", key=key)
    with collecting_warnings() as raised:
        found = importer.read(main, options)
    found.notes += raised
    files = proved_files(found, main)
    is_at_source = Path(output).resolve() == (main if main.is_dir() else main.parent).resolve()
    usual = "model.yaml", "scenario.yaml", "assessment.yaml"
    place = OutputFolder(Path(output), "import", overwrite, [Path(output)] * is_at_source, usual)
    written = place.write(files)
    for note in found.notes:
        warn(f"{note}.")
    return written
