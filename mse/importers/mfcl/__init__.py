"""MULTIFAN-CL's runs, as operating models."""

import re
from functools import partial
from itertools import groupby
from pathlib import Path

from mse.errors import InputError
from mse.importers.imported import Imported
from mse.importers.importer import Importer, Likeness, Options, files_of
from mse.importers.mfcl.model import import_report
from mse.importers.mfcl.sections import sibling
from mse.importers.models.sets import Runs, import_runs

_REPORT = re.compile(r"plot(?!q0)-?(.*?)(\.par)?\.rep(\.gz)?", re.IGNORECASE)
_PARAMETERS = re.compile(r"(.*\.par)(\.gz)?", re.IGNORECASE)
_INPUT = re.compile(r".*\.(par|frq)(\.gz)?", re.IGNORECASE)
_FILLER = re.compile(r"(?<=/)plot[^/]*$|^plot-?|(\.par)?\.rep(\.gz)?$|\bMFCL/", re.IGNORECASE)


class MultifanCl(Importer):
    """From a run's last plot-*.par.rep, or from a folder of runs as a reference set."""

    name = "mfcl"
    takes = ("groups",)

    def recognise(self, source: Path) -> dict[Path, Likeness]:
        """Its inputs count too, so that their user is told what to import instead."""
        if source.is_file() and _REPORT.fullmatch(source.name):
            return {source: Likeness.SURE}
        if (runs := _runs_in(source)).reports:
            is_here = any(report.parent == source for report in runs.reports)
            is_alone = len(runs.reports) == 1 and not (runs.others or runs.unfinished)
            likeness = Likeness.SURE if is_here else Likeness.CLOSE
            return {runs.reports[0] if is_alone else source: likeness}
        inputs = [file for file in files_of(source) if _INPUT.fullmatch(file.name)][:1]
        beside = (at.name for file in inputs for at in file.parent.iterdir())
        is_a_run = any(".frq" in name.lower() or _REPORT.fullmatch(name) for name in beside)
        return dict.fromkeys(inputs * is_a_run, Likeness.LOOSE)  # other programs write a .par too

    def read(self, main: Path, options: Options) -> Imported:
        if main.is_file() and _INPUT.fullmatch(main.name):
            main = _report_of(main)
        runs = _runs_in(main) if main.is_dir() else Runs(main, [main], [], [])
        return import_runs(runs, partial(import_report, options=options), "plot-*.par.rep", _FILLER)


def _report_of(file: Path) -> Path:
    """That of a parameter file."""
    named = _PARAMETERS.fullmatch(file.name)
    if report := named and sibling(file, f"plot-{named[1]}.rep"):
        return report
    problem = f"{file.name} is an input of MULTIFAN-CL, and does not hold its results"
    fix = (
        "import the run's last plot-*.par.rep; a run of no iterations from its last .par writes one"
    )
    raise InputError(problem, fix, file)


def _runs_in(folder: Path) -> Runs:
    """A run's subfolders hold its diagnostics."""
    files = [at for at in folder.rglob("*") if at.is_file() and not at.name.startswith("._")]
    found = sorted(filter(lambda file: _REPORT.fullmatch(file.name), files), key=_by_folder)
    reported = {file.parent for file in found}
    reports = [
        report
        for parent, beside in groupby(found, lambda file: file.parent)
        if reported.isdisjoint(parent.parents)
        for report in _final([*beside])
    ]
    above = {parent for file in found for parent in file.parents}
    begun = {file.parent for file in files if _PARAMETERS.fullmatch(file.name)} - above
    unfinished = sorted(run for run in begun if reported.isdisjoint(run.parents))
    return Runs(folder, reports, [file for file in found if file not in reports], unfinished)


def _by_folder(file: Path) -> tuple[Path, str]:
    return file.parent, file.name


def _final(reports: list[Path]) -> list[Path]:
    """Numbered reports are the phases of one run, and one with a name comes after them."""
    labelled: dict[str, Path] = {}
    for report in reports:
        labelled.setdefault(_REPORT.sub(r"\1", report.name), report)
    named = [report for label, report in labelled.items() if label and not label.isdecimal()]
    return named or [labelled[max(labelled, key=lambda label: int(label or 0))]]
