"""Stock Synthesis's reports, as operating models."""

from pathlib import Path

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, beside
from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options, files_of
from mse.importers.models.sets import Runs
from mse.importers.ss3.reference_set import import_reports, is_report, runs_in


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
        return dict.fromkeys([*filter(_is_input, files_of(source))][:1], Likeness.CLOSE)

    def read(self, main: Path, options: Options) -> Imported:
        if main.is_file() and _is_input(main):
            problem = f"{main.name} is an input of Stock Synthesis, and holds no results"
            raise InputError(problem, "run Stock Synthesis, and import its Report.sso", main)
        runs = runs_in(main) if main.is_dir() else Runs(main, [main], [], [])
        return import_reports(runs, options)


def _is_input(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix == ".dat" and (starter := beside(file, "starter.ss")):
        return file.name.lower() == FreeFormat(starter).quoted("the data file").lower()
    return suffix in (".ss", ".ss_new", ".ctl")
