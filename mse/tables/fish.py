"""A table of sampled fish. Any measurement may be missing for any fish."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats
from mse.tables.reader import read_table
from mse.tables.rows import Row
from mse.tables.table import Source

_OPTIONAL = ("age", "weight_kg", "sex", "maturity")
FEMALE = 0.0
MALE = 1.0
_SEX_WORDS = (
    (FEMALE, "female f hembra femelle fêmea ♀ 雌 メス 암 암컷 самка"),
    (MALE, "male m macho mâle ♂ 雄 オス 수 수컷 самец"),
    (np.nan, "unknown u indeterminate i immature ? indeterminado indéterminé 不明"),
)
_SEXES = {word: sex for sex, words in _SEX_WORDS for word in words.split()}
_MATURE = dict.fromkeys(("1", "1.0", "mature", "true", "yes"), 1.0)
_MATURE |= dict.fromkeys(("0", "0.0", "immature", "false", "no"), 0.0)


class Fish(NamedTuple):
    """Each array is by fish, with NaN where a value is not known."""

    age: Floats
    length: Floats
    weight: Floats
    sex: Floats
    mature: Floats
    readings: Floats  # (fish, reading)
    line: Floats

    def of_sex(self, name: str) -> Booleans:
        """The females, the males, or for `both` every fish."""
        return np.full(self.sex.size, True) if name == "both" else self.sex == _SEXES[name]


def read_fish(source: Source) -> Fish:
    """From `length_cm`, and any of `age`, `weight_kg`, `sex`, `maturity` and `reading_1`..."""
    rows = read_table(source, ["length_cm"], _OPTIONAL)
    readings = [name for name in rows[0].cells if re.fullmatch(r"(age_)?reading_?\d+", name)]

    def measured(column: str) -> Floats:
        read = Row.positive if column in ("length_cm", "weight_kg") else Row.number
        return np.array([np.nan if row.is_gap(column) else read(row, column) for row in rows])

    others = rows[0].other_columns(("length_cm", *_OPTIONAL, *readings)).values()
    if others and (absent := [name for name in _OPTIONAL if name not in rows[0].cells]):
        rows[0].log.warn(f"it has no {', '.join(absent)}; these are not used: {', '.join(others)}")
    for row in rows:
        if not row.is_gap("age") and row.number("age") > 200:
            raise row.error("age", f"{row.cells['age']} is too old", "give ages in years")
    spanish = rows[0].heading("sex").lower() == "sexo"  # elsewhere H is both sexes
    sexes = _SEXES | ({"h": FEMALE} if spanish else {})
    fish = Fish(
        age=measured("age"),
        length=measured("length_cm"),
        weight=measured("weight_kg"),
        sex=np.array([_coded(row, "sex", sexes, "female, male or unknown") for row in rows]),
        mature=np.array([_coded(row, "maturity", _MATURE, "1 if mature, else 0") for row in rows]),
        readings=np.array([measured(name) for name in readings]).reshape(-1, len(rows)).T,
        line=np.array([float(row.line) for row in rows]),
    )
    named = [name for name in (*_OPTIONAL, *readings) if name in rows[0].cells]
    rows[0].log.report(f"{len(rows):,} sampled fish", fish.length, "cm", columns=named)
    return fish


def _coded(row: Row, column: str, codes: Mapping[str, float], wanted: str) -> float:
    if row.is_gap(column):
        return np.nan
    if row.cells[column].lower() not in codes:
        raise row.error(column, f"'{row.cells[column]}' is not a known code", f"write {wanted}")
    return codes[row.cells[column].lower()]
