"""Stock Synthesis's reports, as operating models."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, beside
from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options, files_of
from mse.importers.models.sets import Runs
from mse.importers.ss3 import remedies
from mse.importers.ss3.reference_set import import_reports, is_report, runs_in
from mse.text.user_text import read_bytes


class StockSynthesis(Importer):
    """From a Report.sso, or from a folder of them as a reference set."""

    name = "ss3"
    takes = ("first_year", "groups")

    def recognise(self, source: Path) -> dict[Path, Likeness]:
        """Its inputs count too, so that their user is told what to import instead."""
        if source.is_file() and source.name.lower().endswith((".sso", ".sso.gz")):
            return {source: Likeness.SURE}
        if (runs := runs_in(source)).reports:
            likeness = Likeness.SURE if any(map(is_report, files_of(source))) else Likeness.CLOSE
            is_alone = len(runs.reports) == 1 and not (runs.others or runs.unfinished)
            return {runs.reports[0] if is_alone else source: likeness}
        if inputs := [*filter(_is_input, files_of(source))]:
            return {source if runs.unfinished else inputs[0]: Likeness.CLOSE}
        return {source: Likeness.ALONE} if runs.unfinished else {}

    def read(self, main: Path, options: Options) -> Imported:
        if main.is_file() and _is_input(main):
            problem = f"{main.name} is an input of Stock Synthesis, and holds no results"
            raise InputError(problem, _how_to_run(main.parent), main)
        runs = runs_in(main) if main.is_dir() else Runs(main, [main], [], [])
        if runs.unfinished and not runs.reports:
            problem = f"there is no Report.sso from the run in {runs.named(runs.unfinished)}"
            problem += ", and no input of Stock Synthesis holds results"
            raise InputError(problem, _how_to_run(runs.unfinished[0]), main)
        return import_reports(runs, options)


def _how_to_run(folder: Path) -> str:
    """The inputs that a run has rewritten name its release."""
    if reports := [*filter(is_report, files_of(folder))]:
        return f"import {reports[0].name}, which is beside it"
    starter = beside(folder / "starter.ss", "starter.ss")
    if starter and re.match(rb"\s*#V3\.[012]", read_bytes(starter)):
        return f"these are of a release before 3.30, so {remedies.CONVERT}"
    return remedies.RUN


def _is_input(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix == ".dat" and (starter := beside(file, "starter.ss")):
        return file.name.lower() == FreeFormat(starter).quoted("the data file").lower()
    return suffix in (".ss", ".ss_new", ".ctl")
