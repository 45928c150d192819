"""What an importer returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.numerics.arrays import Floats
from mse.text.csv_text import to_csv

_FEWEST_VALUES = 3


@dataclass(frozen=True)
class Proof:
    """The source's own results, which the history of `model.yaml` should give. Series are by year.

    `causes` has what may explain a mismatch, by the kinds of `mse.workspace.import_checks`.
    """

    ssb: Floats
    causes: Mapping[str, Sequence[str]]
    ssb_rounding: float = 0.0
    recruits: Floats | None = None
    dead_catch: Mapping[str, Floats] = field(default_factory=dict)
    landings: Mapping[str, Floats] = field(default_factory=dict)  # of the fleets that discard
    indices: Mapping[str, Mapping[int, float]] = field(default_factory=dict)  # as expected
    ssb0: float | None = None
    msy: float | None = None
    ssb_msy: float | None = None
    benchmark_curve: Mapping[str, float] = field(default_factory=dict)
    """Keys of `stock.recruitment` that differ in the curve behind those three."""


@dataclass
class Imported:
    """YAML documents and the text of tables, by file name; and what could not be carried over."""

    documents: dict[str, dict[str, Any]] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    proof: Proof | None = None
    members: dict[str, tuple[Path, "Imported"]] = field(default_factory=dict)
    """The models of a set and their sources, by the folders that they go into."""


class ImportedIndex(NamedTuple):
    """Its keys in YAML, its values by year, and any errors by year."""

    settings: dict[str, Any]
    values: Mapping[int, float]
    errors: Mapping[int, float] = {}


def rounded(values: Any) -> Any:
    """Plain numbers of six figures."""
    return np.vectorize(lambda x: float(f"{x:.6g}"), otypes=[float])(values).tolist()


def safe_name(text: str) -> str:
    """A name that reads back the same from a table that is safe in a spreadsheet."""
    return " ".join(text.split()).lstrip("=+-@# ")[:90] or "unnamed"


def add_indices(
    result: Imported,
    indices: Mapping[str, ImportedIndex],
    years: Sequence[int],
    table: str = "indices.csv",
) -> dict[str, dict[str, Any]]:
    """Write those that can be fitted as a table, and return their keys."""
    rows, kept, outside, empty = [], {}, set[int](), 0
    for name, index in indices.items():
        outside |= {year for year, value in index.values.items() if year not in years and value > 0}
        usable = {year: v for year, v in index.values.items() if year in years and v > 0}
        empty += sum(value == 0 for year, value in index.values.items() if year in years)
        if len(usable) < _FEWEST_VALUES:
            result.notes.append(
                f"the index {name} has under {_FEWEST_VALUES} values; it is left out"
            )
            continue
        kept[name], stated = index.settings, all(index.errors.get(year, 0) > 0 for year in usable)
        if index.errors and not stated:
            result.notes.append(f"some errors of {name} are missing, so none is carried over")
        rows += [(y, name, v, index.errors[y] if stated else "") for y, v in usable.items()]
    if outside:
        listed = ", ".join(map(str, sorted(outside)))
        result.notes.append(f"index values outside the years of the catch are left out: {listed}")
    if empty:
        result.notes.append(f"{empty} index values of zero become gaps")
    if rows:
        result.tables[table] = to_csv(("year", "fleet", "value", "se"), rows)
    return kept
