"""A folder of runs: which reports are its models, and the grid that they make."""

import re
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError
from mse.importers.imported import Imported
from mse.importers.importer import Options
from mse.importers.models.scenario import add_scenario
from mse.importers.models.sets import model_names, set_scenario
from mse.importers.ss3.model import import_report
from mse.tables.account import listed

_FILLER = re.compile(r"\.sso(\.gz)?$|report", re.IGNORECASE)
_REPORT = re.compile(r".*report.*\.sso(\.gz)?", re.IGNORECASE)
_OTHER_OUTPUT = re.compile(r"(?i)(comp|cum|forecast-)report|^(comp|cum|forecast)[-_ ]report")
_COPY = re.compile(
    r"copy of |[-_ ]+(?:copy|kopie|kopi|copie|c[oó]pia|コピー|副本|old|bak|backup)(?: ?\(?\d+\)?)?"
    r"(?=[./])| ?\(\d+\)(?=[./])",
    re.IGNORECASE,
)


class Runs(NamedTuple):
    """What a folder holds, at any depth."""

    folder: Path
    reports: list[Path]
    others: list[Path]  # reports that are copies, or a run's diagnostics
    unfinished: list[Path]  # folders of runs with no report

    def named(self, paths: list[Path]) -> str:
        """Some of those, for a message."""
        names = (path.relative_to(self.folder).as_posix() for path in paths)
        return listed(["this folder" if name == "." else name for name in names], 10)


def is_report(file: Path) -> bool:
    """Every run also writes a CompReport, a CumReport and a Forecast-report."""
    is_named = _REPORT.fullmatch(file.name) and not _OTHER_OUTPUT.search(file.name)
    return bool(is_named) and not file.name.startswith("._") and file.is_file()


def runs_in(folder: Path) -> Runs:
    """A run has one report, and its subfolders hold its diagnostics."""
    files = sorted(file for file in folder.rglob("*") if not file.name.startswith("._"))
    found = [file for file in files if is_report(file)]
    written = {f.parent for f in files if f.name.lower().endswith(".sso") and not is_report(f)}
    prepared = {file.parent for file in files if file.name.lower() == "starter.ss"}
    reported = {file.parent for file in found}
    paths = {file: file.relative_to(folder).as_posix().lower() for file in found}
    plain = {file.parent for file in found if _is_plain(file)} & (written | prepared)
    reports = [
        file
        for file, path in paths.items()
        if reported.isdisjoint(file.parent.parents)
        and (_is_plain(file) or file.parent not in plain)
        and ({path.removesuffix(".gz"), _COPY.sub("", path)} - {path}).isdisjoint(paths.values())
    ]
    above = {parent for file in found for parent in file.parents}
    unfinished = [
        run
        for run in sorted((written - reported) | (prepared - above))
        if reported.isdisjoint(run.parents)
    ]
    return Runs(folder, reports, [file for file in found if file not in reports], unfinished)


def _is_plain(report: Path) -> bool:
    return report.name.lower() in ("report.sso", "report.sso.gz")


def import_runs(runs: Runs, options: Options) -> Imported:
    """As one model, or as a set. A set that lacked a run would give the others its weight."""
    if runs.unfinished:
        problem = f"there is no Report.sso from the run in {runs.named(runs.unfinished)}"
        fix = "run it again, or move it out of this folder, or name the report to import"
        raise InputError(problem, fix, runs.folder)
    result, starts, names = Imported(), {}, model_names(runs.folder, runs.reports, _FILLER)
    for name, report in zip(names, runs.reports, strict=True):
        model, starts[name] = import_report(report, options)
        result.members[name] = report, model
    indices = [pair for start in starts.values() for pair in start.indices.items()]
    fitted = {name for name, index in indices if index.is_fitted}  # by any of the models
    for name, (_, model) in result.members.items():
        starts[name] = add_scenario(model, starts[name], fitted)
    if len(starts) > 1:
        result.documents["scenario.yaml"] = set_scenario(runs.folder, starts, result.notes)
    else:
        result = model
    if runs.others:
        note = "these are taken for copies or for a run's diagnostics, and are not imported"
        result.notes.append(f"{note}: {runs.named(runs.others)}")
    return result
