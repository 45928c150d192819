"""Which of a folder's files holds what."""

import re
from collections.abc import Callable
from itertools import islice
from os.path import commonprefix
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, beside, first_number, number
from mse.importers.importer import files_of


class Kind(NamedTuple):
    """A kind of table."""

    code: int  # the second number on its second line
    holds: str


# By the names that SAM gives them, where it has one. Where there are no discards, landings are all.
KINDS = {
    "la": Kind(1, "landings in tonnes"),
    "cn": Kind(2, "catch at age"),
    "cw": Kind(3, "catch weights"),
    "sw": Kind(4, "stock weights"),
    "nm": Kind(5, "natural mortality"),
    "mo": Kind(6, "maturity"),
    "pf": Kind(7, "F before spawning"),
    "pm": Kind(8, "M before spawning"),
    "discard_tonnes": Kind(21, "discards in tonnes"),
    "discard_numbers": Kind(22, "discards at age"),
    "discard_weights": Kind(23, "discard weights"),
    "total_tonnes": Kind(24, "total catch in tonnes"),
    "total_numbers": Kind(25, "total catch at age"),
    "total_weights": Kind(26, "total catch weights"),
}
_BY_CODE = {kind.code: name for name, kind in KINDS.items()}
_IN_ORDER = tuple(KINDS)[:8]
_SAM_DISCARDS = ("lf", "lw", "dw")
_USUAL_TUNING = ("fleet", "survey")
_SMALL = 2_000_000  # bytes: no larger file is opened to see what it is


class FileSet(NamedTuple):
    """An assessment's files."""

    title: str
    main: Path
    tables: dict[str, Path]  # by their names in `KINDS`
    tuning: Path | None
    notes: list[str]
    how_to_add: Callable[[str], str]  # the fix for a kind of table that is missing


def is_index_file(file: Path) -> bool:
    """It has a title, a sex code, and then the names of tables that lie beside it."""
    head = _head(file, 8)
    if len(head) < 6 or len(head[1]) != 1 or number(head[1][0]) is None:
        return False
    return sum(beside(file, " ".join(words)) is not None for words in head[2:]) >= 3


def listed_set(index: Path, is_m_given: bool) -> FileSet:
    """The files that an index file lists, in any order, and the tuning file beside it."""
    lines = FreeFormat(index)
    title = lines.text("the title")
    if lines.numbers(1, "the sex code") != [1]:
        raise lines.error("data by sex cannot be imported", "pool the sexes")
    listed, absent = list[Path | None](), list[InputError]()
    while lines:
        name = lines.text("a file's name")
        file = None if name.startswith("*") else beside(index, name)
        if file is None and not name.startswith("*"):
            absent.append(lines.error(f"there is no file '{name}'", "put it beside the index file"))
        elif file and len(_head(file, 3)) < 3:
            problem = f"'{name}' is empty, cut short or not text"
            absent.append(lines.error(problem, "put a whole copy in its place"))
            file = None
        listed.append(file)
    tunings = [file for file in listed if file and _is_tuning_file(file)]
    by_place = {place: file for place, file in enumerate(listed) if file and file not in tunings}
    tables = _by_kind(by_place, index)
    kinds = {*tables, "nm"} if is_m_given else {*tables}
    needed = {*_IN_ORDER[1:]}  # a listed file that is not there could be any of these
    if any(kind.startswith(("discard", "total")) for kind in kinds):
        needed |= {"discard_numbers", "discard_weights"}
    if absent and not needed <= kinds:
        problems = ", and ".join(error.problem for error in absent)
        raise InputError(problems, absent[0].fix, index, absent[0].line)
    notes = [f"{error.problem}, though {index.name} lists it" for error in absent]
    used = (*tables.values(), *tunings)
    if unused := ", ".join(file.name for file in listed if file and file not in used):
        notes.append(f"these hold no catch, biology or survey, and are not used: {unused}")
    if len({*tunings}) > 1:
        raise InputError("this lists several tuning files", "join them, or keep one", index)
    tuning = tunings[0] if tunings else _tuning_beside(index, [*tables.values()], notes)
    nearby = {file: _BY_CODE.get(_type_code(file)) for file in files_of(index.parent)}
    if unlisted := ", ".join(
        f"{file.name} ({KINDS[kind].holds})"
        for file, kind in nearby.items()
        if kind and kind not in kinds and file not in listed
    ):
        note = f"these are NOT USED, since {index.name} does not list them: {unlisted}"
        notes.append(f"{note}. To use one, add its name as a line there")

    def how_to_add(kind: str) -> str:
        alike = " or ".join(file.name for file in nearby if nearby[file] == kind)
        return f"list {alike or f'a file with the type code {KINDS[kind].code}'} in {index.name}"

    return FileSet(title, index, tables, tuning, notes, how_to_add)


def _by_kind(files: dict[int, Path], index: Path) -> dict[str, Path]:
    """By their type codes. Those that share one go by their places, if the rest keep theirs."""
    codes, usual = {place: _type_code(files[place]) for place in files}, dict(enumerate(_IN_ORDER))
    told, untold = {}, []
    for place, code in codes.items():
        if code in _BY_CODE and [*codes.values()].count(code) == 1:
            told[place] = _BY_CODE[code]
        elif code in _BY_CODE or (not code and place in usual):
            untold.append(place)
    is_in_order = all(usual.get(place, kind) == kind for place, kind in told.items())
    are_free = all(place in usual and usual[place] not in told.values() for place in untold)
    if untold and not (is_in_order and are_free):
        names = ", ".join(files[place].name for place in untold)
        known = ", ".join(f"{kind.code} for {kind.holds}" for kind in KINDS.values())
        fix = f"make the second number on each one's second line {known}"
        raise InputError(f"the type codes of {names} do not say what each holds", fix, index)
    told |= {place: usual[place] for place in untold}
    return {kind: files[place] for place, kind in told.items()}


def _tuning_beside(index: Path, tables: list[Path], notes: list[str]) -> Path | None:
    """Of several, the one that is named like the tables, or else has a usual name."""
    found = every = [file for file in files_of(index.parent) if _is_tuning_file(file)]
    prefix = commonprefix([file.name.lower() for file in tables])  # noqa: RUF071
    found = [file for file in found if file.name.lower().startswith(prefix)] or found
    found = [file for file in found if file.stem.lower() in _USUAL_TUNING] or found
    if len(found) > 1:
        problem = f"the tuning file could be any of {', '.join(file.name for file in found)}"
        raise InputError(problem, f"add one of those names as a line of {index.name}", index)
    if others := [file.name for file in every if file not in found]:
        notes.append(
            f"the indices are those of {found[0].name}. To use {' or '.join(others)} instead, add"
            f" that name as a line of {index.name}"
        )
    elif found:
        notes.append(f"{index.name} lists no tuning file, so {found[0].name} beside it is used")
    return found[0] if found else None


def _head(file: Path, count: int) -> list[list[str]]:
    """The words of its first lines, or none if it is no small text."""
    try:
        return list(islice(FreeFormat(file, _SMALL), count))
    except InputError:
        return []


def _type_code(file: Path) -> int:
    """0 if it has none."""
    head = _head(file, 3)
    is_table = len(head) == 3 and len(head[1]) > 1 and first_number(head[2]) is not None
    return int(number(head[1][1]) or 0) if is_table else 0


def _is_tuning_file(file: Path) -> bool:
    """Under its title are a count, a fleet's name, two years, four codes and two ages."""
    head = _head(file, 6)
    counts = [sum(number(word) is not None for word in words) for words in head]
    return len(head) == 6 and counts[1] == 1 and counts[3] >= 2 and counts[4] >= 4


def named_set(catch: Path) -> FileSet:
    """The files that are named as SAM names them. Their type codes are often left all alike."""
    places = re.finditer("cn", catch.stem, re.IGNORECASE)
    forms = [(catch.name[: at.start()], catch.name[at.end() :]) for at in places]
    form = max(forms, key=lambda ends: len(_named(catch, *ends)), default=("", ".dat"))
    files, plain, notes = _named(catch, *form), _named(catch, "", ".dat"), []
    borrowed = ", ".join(plain[kind].name for kind in plain if kind not in files)
    if len(files) < 2:
        files = plain | files
    elif borrowed and "cn" not in plain:
        files = plain | files
        notes.append(f"these are used, though not named like {catch.name}: {borrowed}")
    if "survey" not in files:
        notes.append(f"there is no file {'survey'.join(form)}")
    if files.keys() & set(_SAM_DISCARDS):
        notes.append("landings and discards are not told apart")
    title = (form[0] + Path("_" + form[1]).stem).strip("_-. ") or catch.resolve().parent.name
    tables = {name: file for name, file in files.items() if name in KINDS} | {"cn": catch}
    tuning = files.get("survey")
    return FileSet(title, catch, tables, tuning, notes, lambda kind: f"add {kind.join(form)}")


def _named(catch: Path, before: str, after: str) -> dict[str, Path]:
    names = (*_IN_ORDER, *_SAM_DISCARDS, "survey")
    return {name: file for name in names if (file := beside(catch, before + name + after))}
