"""A folder of runs: which reports are its models, and the grid that they make."""

import re
from functools import partial
from pathlib import Path

from mse.importers.imported import Imported
from mse.importers.importer import Options
from mse.importers.models.sets import Runs, import_runs
from mse.importers.ss3.model import import_report

_FILLER = re.compile(r"\.sso(\.gz)?$|report", re.IGNORECASE)
_REPORT = re.compile(r".*report.*\.sso(\.gz)?", re.IGNORECASE)
_OTHER_OUTPUT = re.compile(r"(?i)(comp|cum|forecast-)report|^(comp|cum|forecast)[-_ ]report")
_COPY = re.compile(
    r"copy of |[-_ ]+(?:copy|kopie|kopi|copie|c[oó]pia|コピー|副本|old|bak|backup)(?: ?\(?\d+\)?)?"
    r"(?=[./])| ?\(\d+\)(?=[./])",
    re.IGNORECASE,
)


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


def import_reports(runs: Runs, options: Options) -> Imported:
    """As one model, or as a set."""
    return import_runs(runs, partial(import_report, options=options), "Report.sso", _FILLER)
