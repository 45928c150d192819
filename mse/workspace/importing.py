"""Importing another program's files."""

import os
import tempfile
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from mse.errors import InputError, collecting_warnings, warn
from mse.importers.imported import Imported
from mse.importers.importer import Options, identify, importers
from mse.output.paths import without_folders
from mse.output.places import OutputFolder
from mse.settings.yaml_files import to_yaml
from mse.simulation.study import Study
from mse.tables.account import listed
from mse.text.csv_text import to_csv
from mse.workspace.checking import check
from mse.workspace.import_checks import COLUMNS, Check, check_import, checks_figure


def import_files(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    program: str | None = None,
    numbers_in: float | None = None,
    natural_mortality: float | None = None,
    first_year: int | None = None,
    groups: Mapping[str, str | Sequence[str]] | None = None,
    objects: str | Sequence[str] | None = None,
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
        groups: For "ss3" or "mfcl", fleets to merge, as {"longline": ["LL*", "F7"]}.
        objects: For a file from R that holds several stocks or indices, the names of those wanted.
        overwrite: Whether to replace the files of an earlier import.

    Examples:
        >>> mse.import_files("Report.sso", "imported")
    """
    merged = {name: [of] if isinstance(of, str) else of for name, of in (groups or {}).items()}
    named = [objects] if isinstance(objects, str) else objects
    options = Options(numbers_in, natural_mortality, first_year, merged or None, named or None)
    importer, main = identify(Path(source), program)
    for key, given in vars(options).items():
        if given is not None and key not in importer.takes:
            takers = ", ".join(name for name, other in importers().items() if key in other.takes)
            problem = f"this is only for {takers}, and the files are of {importer.name}"
            raise InputError(problem, "leave it out, and change the YAML if need be", key=key)
    with collecting_warnings() as raised:
        found = importer.read(main, options)
    found.notes += raised
    files = _proved_set(found, main) if found.members else _proved(found, main)[0]
    is_at_source = Path(output).resolve() == (main if main.is_dir() else main.parent).resolve()
    usual = "model.yaml", "scenario.yaml", "assessment.yaml"
    place = OutputFolder(Path(output), "import", overwrite, [Path(output)] * is_at_source, usual)
    written = place.write(files)
    for note in found.notes:
        warn(f"{note}.")
    return written


def _proved(found: Imported, main: Path) -> tuple[dict[str, bytes], list[Check]]:
    """Its files are tried before any is kept. What that shows is added to them and to its notes."""
    checks: list[Check] = []
    with tempfile.TemporaryDirectory() as scratch, collecting_warnings() as raised:
        place = OutputFolder(Path(scratch), "import", True, elsewhere="set TMPDIR to another disk")
        place.write(_as_files(found, main))
        for name in ("assessment.yaml", "model.yaml"):
            try:
                if name == "assessment.yaml" and name in found.documents:
                    check(place.folder / name)
                elif name == "model.yaml" and found.proof:
                    checks = check_import(place.folder, found.proof, found.notes)
                elif name == "model.yaml" and name in found.documents:
                    Study.read(place.folder / "scenario.yaml")
            except InputError as error:
                cause = ": ".join(filter(None, (error.key, error.problem)))
                found.notes.append(f"{name} DOES NOT RUN as it stands ({cause}; {error.fix})")
    notes = (note.replace(scratch + os.sep, "") for note in (*found.notes, *raised))
    found.notes = list(dict.fromkeys(map(without_folders, notes)))
    files = _as_files(found, main)
    if checks:
        files["checks.csv"] = to_csv(COLUMNS, map(Check.row, checks)).encode()
        files["checks.png"] = checks_figure(checks)
    return files, checks


def _proved_set(found: Imported, main: Path) -> dict[str, bytes]:
    """A note that is not true of every model names those of which it is."""
    files, rows, said = dict[str, bytes](), [], dict[str, list[str]]()
    for name, (source, member) in found.members.items():
        contents, checks = _proved(member, source)
        files |= {f"{name}/{file}": raw for file, raw in contents.items()}
        rows += [(name, *result.row()) for result in checks]
        for note in member.notes:
            said.setdefault(note, []).append(name)
    found.notes[:0] = [
        note if len(names) == len(found.members) else f"in {listed(names)}, {note}"
        for note, names in said.items()
        if len(names) == len(found.members) or "the largest gaps are" not in note
    ]
    if rows:
        found.tables["checks.csv"] = to_csv(("model", *COLUMNS), rows)
    return _as_files(found, main) | files


def _as_files(found: Imported, main: Path) -> dict[str, bytes]:
    """With the notes at the head of the main YAML files."""
    lines = [f"Imported from {main.name}. Check these before you use it:"]
    for note in without_folders(found.notes):
        lines += textwrap.wrap(note, 96, initial_indent="- ", subsequent_indent="  ")
    head = "".join(f"# {' '.join(line.splitlines())}\n" for line in lines)
    texts = {name: to_yaml(document) for name, document in found.documents.items()} | found.tables
    for name in {next(iter(texts)), "model.yaml"} & texts.keys():
        texts[name] = head + texts[name]
    return {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
