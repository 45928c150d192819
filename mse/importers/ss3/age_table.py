"""Writing arrays of ours as tables by age."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.importers.ss3.layout import Layout
from mse.numerics.arrays import Floats
from mse.text.csv_text import to_csv

_ALIKE = 2e-5  # as far apart as two values can be that are equal but for the report's rounding


class AgeTable:
    """A table with a column for each age, and with only those labels that tell its rows apart."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._sexes = layout, layout.sexes
        self._rows: list[tuple[dict[str, Any], dict[float, float]]] = []

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, values: Floats, year: int, **labels: str) -> None:
        """One year's values by (season, group, class). NaN is left blank."""
        layout = self._layout
        by_sex = (len(values), len(self._sexes), -1)
        ages: Any = layout.exact_ages if any(layout.births) else layout.ages
        ages, values = np.broadcast_to(ages, values.shape).reshape(by_sex), values.reshape(by_sex)
        for season, sex in np.ndindex(values.shape[:2]):
            age, value = ages[season, sex], values[season, sex]
            if (known := (age >= layout.first_age) & ~np.isnan(value)).any():
                cells = dict(zip(age[known].round(4).tolist(), value[known].tolist(), strict=True))
                row = {"year": year, **labels, "season": season + 1, "sex": self._sexes[sex]}
                self._rows.append((row, cells))

    def add_changes(self, values: Floats, **labels: str) -> None:
        """The first year of an array of ours, and each year that differs from the one before."""
        last = None
        for year, now in enumerate(values, self._layout.first_year):
            if last is None or not np.allclose(now, last, rtol=_ALIKE, atol=1e-9, equal_nan=True):
                self.add(last := now, year, **labels)

    @property
    def is_by_year(self) -> bool:
        """Whether anything in it changes after the first year."""
        return len({labels["year"] for labels, _ in self._rows}) > 1

    def text(self, shorten: bool = True) -> str:
        """As CSV. `shorten` leaves out the year, season or sex if no value depends on it."""
        layout, rows = self._layout, self._rows
        for name, count in (("year", 1), ("season", layout.seasons), ("sex", len(self._sexes))):
            may_go = (shorten or (name != "year" and count == 1)) and len(rows[0][0]) > 1
            if may_go and (fewer := _without(rows, name, count)):
                rows = fewer
        ages = sorted({age for _, cells in rows for age in cells})
        lines = (
            [*labels.values(), *(float(f"{cells[a]:.6g}") if a in cells else "" for a in ages)]
            for labels, cells in rows
        )
        return to_csv([*rows[0][0], *(f"{age:g}" for age in ages)], lines)


def _without(rows: list[Any], name: str, count: int) -> list[Any]:
    """The rows without a label, or none if that would lose anything."""
    if name == "year" and len({labels[name] for labels, _ in rows}) > 1:
        return []
    merged: dict[object, tuple[Mapping[str, Any], dict[float, float]]] = {}
    for labels, cells in rows:
        rest = {key: label for key, label in labels.items() if key != name}
        kept = merged.setdefault(tuple(rest.values()), (rest, {}))[1]
        if any(kept.setdefault(age, value) != value for age, value in cells.items()):
            return []
    return list(merged.values()) if len(merged) * count == len(rows) else []
