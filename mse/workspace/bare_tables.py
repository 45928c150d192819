"""Checking a table that no YAML file names, as whichever kind of table it seems to be."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path

from mse.errors import InputError, InputWarning, check_choice, warn
from mse.settings.keys import OpenYears
from mse.settings.stock import Ages
from mse.tables import farm_records
from mse.tables.by_age import Unit, read_values
from mse.tables.catches import BY_AGE, BY_FLEET, read_catch, read_catch_at_age
from mse.tables.finding import Found, find_table
from mse.tables.fish import read_fish
from mse.tables.indices import BY_INDEX, read_indices
from mse.tables.labels import PLUS_GROUP, label
from mse.tables.layouts import Wanted, Wide
from mse.tables.lengths import BY_LENGTH, read_catch_at_length
from mse.tables.names import could_be, heading
from mse.tables.reader import read_table
from mse.tables.sheets import read_sheets
from mse.tables.table import Table

_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_OF_INDICES = re.compile(r"cpue|ind(ex|ice)|survey|índice|指[数數]|지수|индекс", re.I)
_OF_CATCH = re.compile(r"catch|landing|captur", re.I)
_NAMED = {
    "catch_at_age": re.compile(r"at_?age|(^|_)(caa|canum)(_|$)"),
    "catch_at_length": re.compile(r"at_?(length|size)|(^|_)cas(_|$)"),
    "logbooks": re.compile(r"log_?books?"),
}
_SETTINGS: dict[str, tuple[str, Unit, str]] = {  # a reader's name and unit, and words for it
    "weight": ("weight", "kg", "weights?|wt|w|west|weca|waa|peso|poids|体重|масса"),
    "length": ("length", "cm", "mean_lengths?|lengths?_at_age"),
    "maturity": ("maturity", "", "maturity|mature|mat|matprop|madurez|maturité|成熟率"),
    "natural_mortality": ("natural_mortality", "", "natural_mortality|natmor|m"),
    "selectivity": ("selectivity", "", "selectivity|sel"),
    "f": ("f", "", "fishing_mortality|faa|f"),
    "numbers": ("number", "number", "(stock|population)_(numbers?|size)|abundance|naa|資源尾数"),
}
_OF_NUMBERS = re.compile(r"catch(es)?_(at|in|n)|number|caa|canum|尾数")


def is_table(file: Path) -> bool:
    """By its ending. Under any other ending, YAML is told by its keys."""
    if file.suffix.lower() in (*_SUFFIXES, ".yaml", ".yml", ".json") or not file.is_file():
        return file.suffix.lower() in _SUFFIXES
    with file.open("rb") as stream:
        return not re.search(rb"""format["']? *:""", stream.read(500_000).replace(b"\0", b""))


def _at_age(table: Table) -> None:
    with _quietly():
        rows = read_table(table, ("year", "age", "number"), ["fleet"], BY_AGE)
    for row in rows:
        row.cells["age"] = row.text("age").rstrip("+")
    ages = {row.whole("age") for row in rows}
    if not 0 < max(ages) - min(ages) <= 200:
        raise table.error(f"the ages run from {min(ages)} to {max(ages)}", "check the ages")
    read_catch_at_age(table, Ages.model_construct(first=min(ages), last=max(ages)), OpenYears())


def _logbooks(table: Table) -> None:
    from mse.tables.logbooks import read_logbooks

    for note in read_logbooks(table, None)[2]:
        warn(f"{table.file}: {note}.")


_READERS: dict[str, Callable[[Table], object]] = {
    "catch": lambda table: read_catch(table, OpenYears()),
    "indices": lambda table: read_indices(table, None, OpenYears()),
    "catch_at_age": _at_age,
    "catch_at_length": lambda table: read_catch_at_length(table, OpenYears(), None),
    "logbooks": _logbooks,
    "fish": read_fish,
    "farm_totals": farm_records.read_totals,
    "tags": farm_records.read_tags,
    **{
        kind: partial(read_values, name=name, unit=unit)
        for kind, (name, unit, _) in _SETTINGS.items()
    },
}


def check_table(table: Table, holds: str | None) -> str:
    """Read a table, and say what it was taken to hold."""
    if holds is not None:
        check_choice("holds", holds, _READERS)
        _READERS[holds](table)
        return holds
    with _quietly():
        kinds = _likely_kinds(table)
    for kind in kinds:
        try:
            _READERS[kind](table)
        except InputError as error:
            other = "--holds" if table.keys_from == "options" else "'holds'"
            error.fix += f". It was read as {kind}; if it is something else, say so with {other}"
            raise
    return ", ".join(kinds)


def _likely_kinds(table: Table) -> list[str]:
    """The kinds that the sheets are named for, or else the one that the headings suggest."""
    wides = {
        "catch": BY_FLEET,
        "indices": BY_INDEX,
        "catch_at_age": BY_AGE,
        "catch_at_length": BY_LENGTH,
    }
    sheets = read_sheets(table)
    names = [table.sheet] if table.sheet else [own.name for own in sheets if not own.hidden]
    if named := [kind for kind, own in wides.items() if {*own.sheets} & {*map(heading, names)}]:
        return named
    given = {heading(key) for key in table.columns}

    def found(columns: tuple[str, ...], wide: Wide | None = None) -> Found | None:
        try:
            return find_table(table, Wanted(columns, ("fleet", "season"), wide), sheets)
        except InputError:
            return None

    if found(("year", "official_weight_kg")):
        return ["farm_totals"]
    if found(("release_length_cm",)):
        return ["tags"]
    if (trips := found(("year", "effort", "catch"))) and not table.sum_over:
        years = trips.columns.cells(trips.records[0].places["year"])
        if len(years) > 12 * len({*years}) or (
            len(years) > len({*years}) and "fleet" not in trips.records[0].places
        ):
            return ["logbooks"]
    if found(("year", "length_cm", "number")):
        return ["catch_at_length"]
    if found(("year", "age", "number")):
        return [_setting_named(table, found(("year", "age", "number"))) or "catch_at_age"]
    for kind in ("catch_at_age", "catch_at_length"):
        if (own := found(("year", wides[kind].key, "number"), wides[kind])) and (
            labels := _labels(own, wides[kind].key)
        ):
            steps = {b - a for a, b in pairwise(labels)}
            if (kind == "catch_at_age") == (steps == {1} and labels[0] < 10):
                named_for = _setting_named(table, own) if kind == "catch_at_age" else None
                return ["indices" if _OF_INDICES.search(table.file.stem) else named_for or kind]
    for kind, (name, unit, _) in _SETTINGS.items():
        column = f"{name}_{unit}" if unit else name
        if (
            kind not in ("length", "numbers")
            and found(("age", column))
            and not found(("length_cm",))
        ):
            return [kind]
    if measured := found(("length_cm",)):
        return ["catch_at_length" if _is_frequency(measured) else "fish"]
    if hinted := _by_name(table, found(("year", "fleet", "value"), BY_INDEX)):
        return [hinted]
    if given & {"value", "se", "cpue", "index"}:
        return ["indices"]
    spread = found(("year", "fleet", "value"), BY_INDEX)
    header = [*spread.header.names, *(own for _, own in spread.header.titles)] if spread else []
    header += [own for several in spread.header.others for own in several] if spread else []
    if _OF_INDICES.search(table.file.stem) and not _OF_CATCH.search(table.file.stem):
        return ["indices"]
    if _OF_CATCH.search(table.file.stem) or any(could_be(own, "catch_t") for own in header):
        return ["catch"]
    of_indices = any(_OF_INDICES.search(own) or heading(own) in ("value", "se") for own in header)
    return ["indices" if of_indices else "catch"]


def _setting_named(table: Table, found: Found | None) -> str | None:
    """The setting that a table by age is of, by its titles, its sheet or else its file's name."""
    titles = [title for _, title in found.header.titles] + [found.sheet.name] if found else []
    for text in map(heading, [*titles, table.file.stem]):
        for kind, (_, _, words) in _SETTINGS.items():
            named = re.search(rf"(?<![^\W_])({words})(?![^\W_])", text)
            is_initial = named and len(named[0]) == 1 and text.removesuffix("_at_age") != named[0]
            if named and not is_initial and not _OF_NUMBERS.search(text[: named.start()]):
                return kind
        if _OF_NUMBERS.search(text):
            break
    return None


def _is_frequency(found: Found) -> bool:
    """Bins run in order beside their counts, whatever those are called. Sampled fish do not."""
    head, places = found.columns, found.records[0].places
    lengths = [(len(cell), cell) for cell in head.cells(places["length_cm"])]
    is_ordered = sum(a < b for a, b in pairwise(lengths)) > 0.7 * len(lengths)
    traits = head.find(["age", "weight_kg", "maturity"], ["age", "weight_kg"])
    return (
        is_ordered and not traits and bool(head.year_columns() and head.candidates("number", set()))
    )


def _by_name(table: Table, spread: Found | None) -> str | None:
    """A table that fails as what its name says must not pass as the catch of some fleets."""
    stem, header = heading(table.file.stem), spread.header.names if spread else []
    kind = next((kind for kind, name in _NAMED.items() if name.search(stem)), None)
    if kind is None or _OF_INDICES.search(stem) or table.sum_over:
        return None
    if kind == "logbooks":
        return kind if any(could_be(own, "effort") for own in header) else None
    return None if any(could_be(own, "catch_t") for own in header) else kind


def _labels(found: Found, key: str) -> list[float]:
    """The ages or lengths of a wide table, in order."""
    if key in found.records[0].labels:
        written = [record.labels[key] for record in found.records]
    else:
        written = found.columns.cells(found.records[0].places[key])
    known = {label(key, cell) for cell in written} - {PLUS_GROUP}
    return sorted({float(own.rstrip("+")) for own in known if own})


@contextmanager
def _quietly() -> Iterator[None]:
    """A trial reading does not warn, since the real one will."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield
