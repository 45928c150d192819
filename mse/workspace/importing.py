"""Importing another program's files."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mse.errors import InputError, warn
from mse.importers.frasyr import import_frasyr
from mse.importers.imported import Imported
from mse.importers.jabba import import_jabba
from mse.importers.lowestoft import import_ices, import_lowestoft
from mse.importers.recognising import identify
from mse.importers.vpa2box.run import import_vpa2box
from mse.output.places import OutputFolder
from mse.simulation.study import Study
from mse.workspace.checking import check
from mse.workspace.imported_files import as_files, collecting_warnings, trying
from mse.workspace.importing_reports import import_reports

_ASSESSMENTS: dict[str, Callable[[Path, float | None], Imported]] = {
    "vpa2box": import_vpa2box,
    "lowestoft": import_lowestoft,
    "ices": import_ices,
    "frasyr": import_frasyr,
    "jabba": import_jabba,
}
_CLOSE_SSB = 0.01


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
        program: "ss3", "vpa2box", "lowestoft", "ices", "frasyr" or "jabba", if the name of the file
            does not tell.
        numbers_in: The fish that one unit of the catch at age stands for.
        natural_mortality: For frasyr, one M for all ages and years.
        first_year: For Stock Synthesis, the first year of the history.
        groups: For Stock Synthesis, fleets to merge, as {"longline": ["LL*", "F7"]}.
        overwrite: Whether to replace the files of an earlier import.

    Examples:
        >>> mse.import_files("Report.sso", "imported")
    """
    if numbers_in is not None and not 0 < numbers_in < math.inf:
        raise InputError(
            f"{numbers_in:g} is not allowed", "give 1, 1000 or the like", key="numbers_in"
        )
    if first_year is not None and not 1800 <= first_year <= 2200:
        raise InputError(f"{first_year} is not allowed", "give a year in full", key="first_year")
    program, main = identify(Path(source), program)
    for key, given, programs in (
        ("natural_mortality", natural_mortality, ["frasyr"]),
        ("numbers_in", numbers_in, list(_ASSESSMENTS)),
        ("first_year", first_year, ["ss3"]),
        ("groups", groups or None, ["ss3"]),
    ):
        if given is not None and program not in programs:
            problem = f"this is only for {', '.join(programs)}, and the files are of {program}"
            raise InputError(problem, "leave it out, and change the YAML if need be", key=key)
    with _naming_damage(main):
        if program == "ss3":
            merged = {
                k: [own] if isinstance(own, str) else own for k, own in (groups or {}).items()
            }
            files, notes = import_reports(main, first_year, merged)
        else:
            with collecting_warnings() as raised:
                if natural_mortality is None:
                    found = _ASSESSMENTS[program](main, numbers_in)
                else:
                    found = import_frasyr(main, numbers_in, natural_mortality)
            found.notes += raised
            with trying(found, main) as folder:
                found.notes += _checked_assessment(found, folder)
            files, notes = as_files(found, main), found.notes
    is_at_source = Path(output).resolve() == (main if main.is_dir() else main.parent).resolve()
    usual = "model.yaml", "scenario.yaml", "assessment.yaml"
    place = OutputFolder(Path(output), "import", overwrite, [Path(output)] * is_at_source, usual)
    written = place.write(files)
    for note in notes:
        warn(f"{note}.")
    return written


@contextmanager
def _naming_damage(source: Path) -> Iterator[None]:
    """A file with a value missing, or out of all range, can trip a reader anywhere."""
    try:
        yield
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        ArithmeticError,
        TypeError,
        RuntimeError,
        RuntimeWarning,
        StopIteration,
    ) as error:
        problem = f"a value is missing or out of place ({type(error).__name__}: {error})"
        fix = "give the files as their program wrote them, whole and unedited"
        raise InputError(problem, fix, source) from error


def _checked_assessment(found: Imported, folder: Path) -> Iterator[str]:
    """Whether the files can be used as they are, and a history has the source's own SSB."""
    try:
        check(folder / "assessment.yaml")
    except InputError as error:
        yield f"it does not run as it stands ({error.key}: {error.problem}; {error.fix})"
    if "model.yaml" not in found.documents:
        return
    try:
        model = Study.read(folder / "scenario.yaml").base.model
    except InputError as error:
        yield f"the model does not run as it stands ({error.key}: {error.problem}; {error.fix})"
        return
    yield (
        "future recruits vary as the run's do, in the cohorts that its catch shows well: sigma is"
        f" {model.sigma[0]:.2f}, rho is {model.rho[0]:.2f}, and they average"
        f" {model.multiplier[0]:.2f} of the stock-recruit curve"
    )
    theirs, ssb = found.expected["ssb"], [year.ssb[0] for year in model.history]
    gap = (np.maximum(np.abs(ssb - theirs) - found.expected["rounding"], 0) / ssb).max()
    verdict = "is within" if gap <= _CLOSE_SSB else "DOES NOT MATCH: it is off by"
    yield f"beside the run's, the yearly spawning biomass of model.yaml {verdict} {gap:.2%}"
