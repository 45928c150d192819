"""Which program wrote a user's files, and which of them is the main one."""

import fnmatch
import re
from pathlib import Path

from mse.errors import InputError, check_choice
from mse.importers.free_format import FreeFormat, beside
from mse.importers.ss3.reference_set import reports_in
from mse.importers.vpa2box.control import is_control_file

# The names that each program's main file may have.
_NAMES = {
    "ss3": ["report*.sso", "report*.sso.gz"],
    "vpa2box": ["*.c[0-9]", "*.c[0-9][0-9]", "*.ctl"],
    "lowestoft": ["*.idx", "*.ind", "*index.txt", "*index.dat"],
    "ices": ["cn.dat"],
    "frasyr": ["*caa*.csv"],
    "jabba": ["catch*.csv"],
}
# Names with a prefix or a suffix, which count only if there is none of those.
_LOOSE_NAMES = {
    "ices": ["*cn.dat", "cn[-_. 0-9]*.dat", "*[-_. ]cn[-_. 0-9]*.dat"],
    "jabba": ["*catch*.csv"],
}


def identify(source: Path, program: str | None) -> tuple[str, Path]:
    """The program and its main file, or else a folder of Stock Synthesis's reports.

    VPA-2BOX's data or parameter file stands for the control file of the same name.
    """
    if program is not None:
        check_choice("program", program, _NAMES)
    if not source.exists():
        raise InputError("there is no such file or folder", "check the path", source)
    files = sorted(source.iterdir()) if source.is_dir() else [source]
    if source.is_file() and re.fullmatch(r"\.[dp]\d+", source.suffix.lower()):
        files = [file for file in sorted(source.parent.iterdir()) if file.stem == source.stem]
    inputs = [file for file in files if _is_ss3_input(file)]
    files = [file for file in files if file not in inputs]
    found = _matching(files, _NAMES, program)
    reports = reports_in(source) if source.is_dir() and program in (None, "ss3") else []
    beside_it = [file for file in reports if file.parent == source]
    if beside_it or (reports and not found):  # subfolders of a run hold its diagnostics
        reports = beside_it or reports
        found = [own for own in found if own[0] != "ss3"]
        found.append(("ss3", source if len(reports) > 1 else reports[0]))
    if not (found or inputs):
        found = _matching(files, _LOOSE_NAMES, program)
    if len(found) > 1:
        listed = ", ".join(file.name for _, file in found)
        raise InputError(f"this could be any of {listed}", "name one file, and --from", source)
    if found:
        return found[0]
    if inputs:
        problem = f"{inputs[0].name} is an input of Stock Synthesis, and holds no results"
        raise InputError(problem, "run Stock Synthesis, and import its Report.sso", source)
    if source.is_file() and (
        program is not None or source.name.lower().endswith((".sso", ".sso.gz"))
    ):
        return program or "ss3", source
    fix = f"name the main file, and give --from with one of: {', '.join(_NAMES)}"
    raise InputError("this is not known as a program's main file", fix, source)


def _matching(
    files: list[Path], names: dict[str, list[str]], program: str | None
) -> list[tuple[str, Path]]:
    return [
        (name, file)
        for name, patterns in names.items()
        for file in files
        if program in (None, name) and any(fnmatch.fnmatch(file.name.lower(), p) for p in patterns)
    ]


def _is_ss3_input(file: Path) -> bool:
    """Both Stock Synthesis and VPA-2BOX may call a control file `.ctl`."""
    suffix = file.suffix.lower() if file.is_file() else ""
    if suffix == ".dat" and (starter := beside(file, "starter.ss")):
        return file.name.lower() == FreeFormat(starter).quoted("the data file").lower()
    return suffix in (".ss", ".ss_new") or (suffix == ".ctl" and not is_control_file(file))
