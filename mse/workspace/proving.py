"""Trying what an importer gives, before any of it is kept."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mse.errors import InputError
from mse.importers.imported import Imported
from mse.tables.account import listed
from mse.text.csv_text import to_csv
from mse.workspace.checking import check
from mse.workspace.import_checks import COLUMNS, Check, check_import, checks_notes
from mse.workspace.import_figure import checks_figure
from mse.workspace.imported_files import as_files, trying

Files = dict[str, bytes]


def proved_files(found: Imported, main: Path) -> Files:
    """Its files, with those of its checks. What the checks show is added to its notes."""
    if not found.members:
        return _proved(found, main)[0]
    files, rows, said = Files(), [], dict[str, list[str]]()
    for name, (source, member) in found.members.items():
        contents, checks = _proved(member, source)
        files |= {f"{name}/{file}": raw for file, raw in contents.items()}
        rows += [(name, *result.row()) for result in checks]
        for note in member.notes:
            said.setdefault(note, []).append(name)
    found.notes[:0] = _merged(said, len(found.members))
    if rows:
        found.tables["checks.csv"] = to_csv(("model", *COLUMNS), rows)
    return as_files(found, main) | files


def _proved(found: Imported, main: Path) -> tuple[Files, list[Check]]:
    checks: list[Check] = []
    with trying(found, main) as folder:
        for name in ("assessment.yaml", "model.yaml"):
            try:
                if name == "assessment.yaml" and name in found.documents:
                    check(folder / name)
                elif name == "model.yaml" and found.proof:
                    checks = check_import(folder, found.proof, found.notes)
            except InputError as error:
                cause = ": ".join(filter(None, (error.key, error.problem)))
                found.notes.append(f"{name} DOES NOT RUN as it stands ({cause}; {error.fix})")
        found.notes += checks_notes(checks)
    files = as_files(found, main)
    if checks:
        files["checks.csv"] = to_csv(COLUMNS, (result.row() for result in checks)).encode()
        files["checks.png"] = checks_figure(checks)
    return files, checks


def _merged(said: Mapping[str, Sequence[str]], count: int) -> list[str]:
    """A note that is not true of every model names those of which it is."""
    return [
        note if len(names) == count else f"in {listed(names)}, {note}"
        for note, names in said.items()
        if len(names) == count or "the largest gaps are" not in note
    ]
