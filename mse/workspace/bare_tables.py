"""Checking a table that no YAML file names."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from mse.errors import InputError, InputWarning, check_choice, warn
from mse.settings.keys import OpenYears
from mse.settings.stock import Ages
from mse.tables import farm_records, matches
from mse.tables.by_age import read_values
from mse.tables.catches import BY_AGE, BY_FLEET, read_catch, read_catch_at_age
from mse.tables.finding import Found, find_table
from mse.tables.fish import read_fish
from mse.tables.indices import BY_INDEX, read_indices
from mse.tables.layouts import Wanted, Wide
from mse.tables.lengths import BY_LENGTH, read_catch_at_length, read_length_samples
from mse.tables.names import heading
from mse.tables.reader import read_table
from mse.tables.sheets import read_sheets
from mse.tables.table import Table

_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_TRAITS = ("maturity", "natural_mortality", "selectivity", "f")  # settings by age, with no unit
_AT_AGE = ("year", "age", "number")
_AT_LENGTH = ("year", "length_cm", "number")
_ANY_YEAR, _ANY_AGE = np.array([0, 9999]), Ages.model_construct(first=0, last=200, plus_group=True)
_MOST_FLEETS = 12  # more rows of catch and effort in a year are trips
_WIDE = {
    "catch": BY_FLEET,
    "indices": BY_INDEX,
    "catch_at_age": BY_AGE,
    "catch_at_length": BY_LENGTH,
}
_COLUMNS = {  # those that show what a table holds; the first that fit are taken
    "parent_offspring": ("adult_age",),
    "half_siblings": ("later_cohort",),
    "gene_tagging": ("released", "scanned"),
    "farm_totals": ("year", "official_weight_kg"),
    "tags": ("release_length_cm",),
    "catch_at_length": _AT_LENGTH,
    "catch_at_age": _AT_AGE,
    "fish": ("length_cm",),
    "weight": ("age", "weight_kg"),
    **{trait: ("age", trait) for trait in _TRAITS},
}
_WORDS = {  # failing those, words in its name or its title
    "logbooks": "log_?book",
    "indices": "cpue|ind(ex|ice)|survey|índice|指[数數]|지수|индекс|^(value|se)$",
    "weight": "^(mean_)?weight|(^|_)(waa|weca|west)$",
    "numbers": "^(stock|population)_numbers",
    **{trait: f"^{trait}(_at_age)?$" for trait in _TRAITS},
    "catch_at_age": "at_?age|(^|_)(caa|canum)(_|$)",
    "catch_at_length": "at_?(length|size)|(^|_)cas(_|$)",
}


def is_table(file: Path) -> bool:
    """By its ending. Under any other ending, YAML is told by its keys."""
    if file.suffix.lower() in (*_SUFFIXES, ".yaml", ".yml", ".json") or not file.is_file():
        return file.suffix.lower() in _SUFFIXES
    with file.open("rb") as stream:
        return not re.search(rb"""format["']? *:""", stream.read(500_000).replace(b"\0", b""))


def _at_age(table: Table) -> None:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # it is read again
        rows = read_table(table, _AT_AGE, ["fleet"], BY_AGE)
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
    "length_samples": read_length_samples,
    "logbooks": _logbooks,
    "fish": read_fish,
    "parent_offspring": partial(matches.read_parent_offspring, years=_ANY_YEAR, ages=_ANY_AGE),
    "half_siblings": partial(matches.read_half_siblings, years=_ANY_YEAR),
    "gene_tagging": partial(matches.read_gene_tags, years=_ANY_YEAR, ages=_ANY_AGE),
    "farm_totals": farm_records.read_totals,
    "excess": partial(read_values, name="excess", unit=""),
    "tags": farm_records.read_tags,
    "weight": partial(read_values, name="weight", unit="kg"),
    "length": partial(read_values, name="length", unit="cm"),
    "numbers": partial(read_values, name="number", unit="number"),
    **{trait: partial(read_values, name=trait, unit="") for trait in _TRAITS},
}


def check_table(table: Table, holds: str | None) -> str:
    """Read a table, and say what it was taken to hold."""
    if holds is not None:
        check_choice("holds", holds, _READERS)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # it is read again
        kinds = [holds] if holds else _likely_kinds(table)
    for kind in kinds:
        try:
            _READERS[kind](table)
        except InputError as error:
            if holds is None:
                key = "--holds" if table.keys_from == "options" else "'holds'"
                error.fix += f". It was read as {kind}; if it is something else, say so with {key}"
            raise
    return ", ".join(kinds)


def _likely_kinds(table: Table) -> list[str]:
    """Those that its sheets are named for, or else the one that its headings or name suggest."""
    sheets = read_sheets(table)
    shown = [table.sheet] if table.sheet else [sheet.name for sheet in sheets if not sheet.hidden]
    names = {*map(heading, shown)}
    named = [kind for kind, wide in _WIDE.items() if names.intersection(wide.sheets)]
    if "length_samples" in {*names, heading(table.file.stem)}:
        named.append("length_samples")
    if named:
        return named

    def found(columns: tuple[str, ...], wide: Wide | None = None) -> Found | None:
        with suppress(InputError):
            return find_table(table, Wanted(columns, ("fleet", "season"), wide), sheets)
        return None

    if found((*_AT_AGE, "reported_number")):  # a farm's corrected ages, which have lengths too
        return ["catch_at_age"]
    if found(("year", "excess")) and not found(("year", "catch_t")):
        return ["excess"]
    for kind, columns in _COLUMNS.items():
        if found(columns):
            return [kind]
    if (trips := found(("year", "effort", "catch"))) and not table.sum_over:
        years = trips.columns.cells(trips.places["year"])
        if len(years) > len({*years}) * (_MOST_FLEETS if "fleet" in trips.places else 1):
            return ["logbooks"]
    series = found(("year", "fleet", "value"), BY_INDEX)
    titles, headings = (series.header.titles, series.header.names) if series else ([], [])
    texts = map(heading, [table.file.stem, *(title for _, title in titles)])
    for text, (kind, words) in product(texts, _WORDS.items()):
        if re.search(words, text):
            return [kind]
    if wide := found(_AT_LENGTH, BY_LENGTH) or found(_AT_AGE, BY_AGE):
        labels = wide.columns.cells(0) if wide.is_across else wide.header.names
        if classes := [int(size[0]) for label in labels if (size := re.match(r"\d+", label))]:
            return ["catch_at_age" if min(classes) < 10 else "catch_at_length"]
    of_indices = any(re.search(_WORDS["indices"], heading(h)) for h in (*headings, *table.columns))
    return ["indices" if of_indices and "catch" not in heading(table.file.stem) else "catch"]
