"""Importing another program's files."""

import fnmatch
import math
import os
import re
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.errors import InputError, check_choice, warn
from mse.importers.imported import Imported
from mse.importers.lowestoft import import_ices, import_lowestoft
from mse.importers.r_tables import import_frasyr, import_jabba
from mse.importers.ss3.model import import_ss3
from mse.importers.vpa2box import import_vpa2box
from mse.operating.reference_points import reference_points
from mse.settings.yaml_files import to_yaml
from mse.simulation.study import Study
from mse.workspace.checking import check
from mse.workspace.new_files import write_new

# The importer of each program, and the names that its main file may have.
PROGRAMS = {
    "ss3": (import_ss3, ["report*.sso"]),
    "vpa2box": (import_vpa2box, ["*.c[0-9]", "*.c[0-9][0-9]", "*.ctl"]),
    "lowestoft": (import_lowestoft, ["*.idx", "*.ind", "*index.txt", "*index.dat"]),
    "ices": (import_ices, ["cn.dat"]),
    "frasyr": (import_frasyr, ["*caa*.csv"]),
    "jabba": (import_jabba, ["catch*.csv"]),
}
_CLOSE = {"yearly spawning biomass": 0.01, "SSB0": 0.01, "MSY": 0.05}


def import_files(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    program: str | None = None,
    numbers_in: float | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write our YAML and tables into `output`, from a program's main file or its folder.

    `numbers_in` is the fish that one unit of the catch at age stands for. What is not carried over
    is raised as warnings, and listed at the top of the YAML.
    """
    if numbers_in is not None and not 0 < numbers_in < math.inf:
        raise InputError(
            f"{numbers_in:g} is not allowed", "give 1, 1000 or the like", key="numbers_in"
        )
    program, main = _identify(Path(source), program)
    found = PROGRAMS[program][0](main, numbers_in)
    with tempfile.TemporaryDirectory() as scratch:
        write_new(Path(scratch), _files(found, main), True)
        found.notes += _checked(found, Path(scratch))
    files = _files(found, main)
    if Path(output).resolve() == main.resolve().parent:  # so that no source is ever replaced
        overwrite = False
    written = write_new(Path(output), files, overwrite)
    for note in found.notes:
        warn(f"{note}.")
    return written


def _identify(source: Path, program: str | None) -> tuple[str, Path]:
    """VPA-2BOX's data or parameter file stands for the control file of the same name."""
    if program is not None:
        check_choice("program", program, PROGRAMS)
    if not source.exists():
        raise InputError("there is no such file or folder", "check the path", source)
    files = sorted(source.iterdir()) if source.is_dir() else [source]
    if source.is_file() and re.fullmatch(r"\.[dp]\d+", source.suffix.lower()):
        files = [file for file in sorted(source.parent.iterdir()) if file.stem == source.stem]
    found = [
        (name, file)
        for name, (_, patterns) in PROGRAMS.items()
        for file in files
        if program in (None, name) and any(fnmatch.fnmatch(file.name.lower(), p) for p in patterns)
    ]
    if len(found) > 1:
        listed = ", ".join(file.name for _, file in found)
        raise InputError(f"this could be any of {listed}", "name one file, and --from", source)
    if found:
        return found[0]
    if source.is_file() and (program is not None or source.suffix.lower() == ".sso"):
        return program or "ss3", source
    fix = f"name the main file, and give --from with one of: {', '.join(PROGRAMS)}"
    raise InputError("this is not known as a program's main file", fix, source)


def _files(found: Imported, main: Path) -> dict[str, bytes]:
    lines = [f"Imported from {main.name}. Check these before you use it:"]
    for note in found.notes:
        lines += textwrap.wrap(note, 96, initial_indent="- ", subsequent_indent="  ")
    head = "".join(f"# {' '.join(line.splitlines())}\n" for line in lines)
    texts = {name: to_yaml(own) for name, own in found.documents.items()}
    first = next(iter(texts))
    texts[first] = head + texts[first]
    return {name: text.encode() for name, text in (texts | found.tables).items()}


def _checked(found: Imported, folder: Path) -> Iterator[str]:
    """Whether the files can be used as they are, and give the source's own results."""
    try:
        if not found.expected:
            check(folder / "assessment.yaml")
            return
        points = reference_points(folder / "model.yaml")
        ssb = [year.ssb[0] for year in Study.read(folder / "scenario.yaml").base.model.history]
    except InputError as error:
        yield f"it does not run as it stands ({error.key}: {error.problem}; {error.fix})"
        return
    pairs = {"yearly spawning biomass": (ssb, found.expected["ssb"])}
    pairs |= {name: (points[name] or np.nan, found.expected[name]) for name in ("SSB0", "MSY")}  # type: ignore[misc]
    for name, (ours, theirs) in pairs.items():
        if np.isfinite(theirs).all():
            gap = np.abs(np.divide(ours, theirs) - 1).max()
            verdict = "is within" if gap <= _CLOSE[name] else "DOES NOT MATCH: it is off by"
            yield f"beside the source's, {name} {verdict} {gap:.2%}"
