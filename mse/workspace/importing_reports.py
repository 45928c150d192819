"""Importing Stock Synthesis's reports, and proving each against its own results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mse.csv_text import to_csv
from mse.errors import InputError
from mse.importers.imported import Imported
from mse.importers.ss3.model import Groups, import_ss3
from mse.importers.ss3.reference_set import model_names, reports_in, set_scenario
from mse.importers.ss3.scenario import Start
from mse.tables.account import listed
from mse.workspace.import_checks import COLUMNS, Check, check_import, checks_notes
from mse.workspace.import_figure import checks_figure
from mse.workspace.imported_files import as_files, collecting_warnings, trying

Files = dict[str, bytes]


def import_reports(source: Path, first_year: int | None, groups: Groups) -> tuple[Files, list[str]]:
    """The files and the notes of one report, or of a folder of them as a reference set."""
    if source.is_file():
        files, notes, _, _ = _one(source, first_year, groups)
        return files, notes
    reports = reports_in(source)
    reports = [own for own in reports if own.parent == source] or reports
    files, starts, rows, said = {}, {}, [], dict[str, list[str]]()
    for name, report in zip(model_names(source, reports), reports, strict=True):
        own, notes, checks, starts[name] = _one(report, first_year, groups)
        files |= {f"{name}/{file}": contents for file, contents in own.items()}
        rows += [(name, *check.row()) for check in checks]
        for note in notes:
            said.setdefault(note, []).append(name)
    whole = Imported(notes=_merged(said, len(starts)))
    whole.documents["scenario.yaml"] = set_scenario(source, starts, whole.notes)
    whole.tables["checks.csv"] = to_csv(("model", *COLUMNS), rows)
    return as_files(whole, source) | files, whole.notes


def _one(
    report: Path, first_year: int | None, groups: Groups
) -> tuple[Files, list[str], list[Check], Start]:
    with collecting_warnings() as raised:
        found, reported = import_ss3(report, first_year, groups)
    found.notes += raised
    checks = []
    with trying(found, report) as folder:
        try:
            checks = check_import(folder, reported)
        except InputError as error:
            found.notes.append(
                f"it DOES NOT RUN as it stands ({error.key}: {error.problem}; {error.fix})"
            )
        found.notes += checks_notes(checks)
    files = as_files(found, report)
    if checks:
        files["checks.csv"] = to_csv(COLUMNS, (own.row() for own in checks)).encode()
        files["checks.png"] = checks_figure(checks)
    return files, found.notes, checks, reported.start


def _merged(said: Mapping[str, Sequence[str]], count: int) -> list[str]:
    """A note that is not true of every model names those of which it is."""
    return [
        note if len(names) == count else f"in {listed(names)}, {note}"
        for note, names in said.items()
        if len(names) == count or "the largest gaps are" not in note
    ]
