"""What an importer returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.text.csv_text import to_csv

_FEWEST = 3  # values of an index that can be fitted


class Proof(NamedTuple):
    """The source's own results, which the history of `model.yaml` should give. Series are by year.

    `causes` has the likely cause of a mismatch, by the kinds of `mse.workspace.import_checks`.
    """

    ssb: Floats
    causes: Mapping[str, str]
    ssb_rounding: float = 0.0
    recruits: Floats | None = None
    survivors: Mapping[str, Floats] = {}
    """By area, the tonnes of all but recruits as each of the last years starts."""
    unfished_ssb: Floats | None = None
    dead_catch: Mapping[str, Floats] = {}
    landings: Mapping[str, Floats] = {}  # of the fleets that discard
    indices: Mapping[str, Mapping[int, float]] = {}  # as expected
    iterations: Floats | None = None  # the SSB of each, if there are several
    ssb0: float | None = None
    msy: float | None = None
    ssb_msy: float | None = None
    benchmark_curve: Mapping[str, float] = {}
    """Keys of `stock.recruitment` that differ in the curve behind those three."""
    unlike_msy: float | None = None
    """An MSY that the source defines in another way. Ours is set beside it, with no verdict."""


class ImportedIndex(NamedTuple):
    """Its keys in YAML, and its series by year."""

    settings: dict[str, Any]
    values: Mapping[int, float]
    errors: Mapping[int, float] = {}
    expected: Mapping[int, float] = {}  # by the source's fit
    is_fitted: bool = True  # False if the source gave it next to no weight


@dataclass
class Imported:
    """YAML documents and the text of tables, by file name; and what could not be carried over."""

    documents: dict[str, dict[str, Any]] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    proof: Proof | None = None
    members: dict[str, tuple[Path, "Imported"]] = field(default_factory=dict)
    """The models of a set and their sources, by the folders that they go into."""

    def add_indices(
        self, indices: Mapping[str, ImportedIndex], years: Sequence[int], table: str = "indices.csv"
    ) -> dict[str, dict[str, Any]]:
        """Write those that can be fitted as a table, and return their keys."""
        rows, kept, outside, zeros = [], {}, set[int](), 0
        for name, (settings, values, errors, *_) in indices.items():
            outside |= {year for year, value in values.items() if year not in years and value > 0}
            usable = [year for year, value in values.items() if year in years and value > 0]
            zeros += sum(value == 0 for year, value in values.items() if year in years)
            if len(usable) < _FEWEST:
                self.notes.append(f"the index {name} has under {_FEWEST} values; it is left out")
                continue
            kept[name], has_errors = settings, all(errors.get(year, 0) > 0 for year in usable)
            if errors and not has_errors:
                self.notes.append(f"some errors of {name} are missing, so none is carried over")
            for year in usable:
                rows.append((year, name, values[year], errors[year] if has_errors else ""))
        if outside:
            left = ", ".join(map(str, sorted(outside)))
            self.notes.append(f"index values outside the years of the catch are left out: {left}")
        if zeros:
            self.notes.append(f"{zeros} index values of zero become gaps")
        if rows:
            self.tables[table] = to_csv(("year", "fleet", "value", "se"), rows)
        return kept


def scenario(name: str, indices: dict[str, Any], procedures: dict[str, Any]) -> dict[str, Any]:
    """One to start from, for the `model.yaml` beside it."""
    return {
        "format": 1,
        "name": name,
        "replicates": 100,
        "operating_model": "model.yaml",
        "projection": {"years": 30, "interval": 3},
        "observation": {"indices": indices},
        "procedures": procedures,
    }


def first_and_last(years_or_ages: Sequence[int] | Integers) -> dict[str, Any]:
    """A span, as YAML gives it."""
    return {"first": int(years_or_ages[0]), "last": int(years_or_ages[-1])}


def rounded(values: Any) -> Any:
    """Plain numbers of six figures."""
    return np.vectorize(lambda value: float(f"{value:.6g}"), otypes=[float])(values).tolist()


def safe_name(text: str) -> str:
    """A name that reads back the same from a table that is safe in a spreadsheet."""
    return " ".join(text.split()).lstrip("=+-@# ")[:90] or "unnamed"
