"""Writing arrays of ours as tables by age."""

from typing import Any

import numpy as np
import pandas as pd

from mse.importers.models.frame import Frame
from mse.numerics.arrays import Floats
from mse.text.csv_text import to_csv

_ALIKE = 2e-5  # as far apart as two values can be that are equal but for the report's rounding


class AgeTable:
    """A table with a column for each age, and with only those labels that tell its rows apart."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._rows: list[tuple[dict[str, Any], dict[float, float]]] = []

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, values: Floats, year: int, **labels: str) -> None:
        """One year's values by (season, group, class). NaN is left blank."""
        frame = self._frame
        by_sex = (len(values), len(frame.sexes), -1)
        ages: Any = frame.exact_ages if any(frame.births) else frame.ages
        ages, values = np.broadcast_to(ages, values.shape).reshape(by_sex), values.reshape(by_sex)
        for season, sex in np.ndindex(values.shape[:2]):
            age, value = ages[season, sex], values[season, sex]
            if (known := (age >= frame.first_age) & ~np.isnan(value)).any():
                cells = dict(zip(age[known].round(4).tolist(), value[known].tolist(), strict=True))
                row = {"year": year, **labels, "season": season + 1, "sex": frame.sexes[sex]}
                self._rows.append((row, cells))

    def add_changes(self, values: Floats, **labels: str) -> None:
        """The first year of an array of ours, and each year that differs from the one before."""
        last = None
        for year, now in enumerate(values, self._frame.first_year):
            if last is None or not np.allclose(now, last, rtol=_ALIKE, atol=1e-9, equal_nan=True):
                self.add(last := now, year, **labels)

    @property
    def is_by_year(self) -> bool:
        """Whether anything in it changes after the first year."""
        return len({labels["year"] for labels, _ in self._rows}) > 1

    def text(self, shorten: bool = True) -> str:
        """As CSV. `shorten` leaves out the year, season or sex if no value depends on it."""
        labels, cells = map(pd.DataFrame, zip(*self._rows, strict=True))
        table = cells.set_index(pd.MultiIndex.from_frame(labels)).sort_index(axis=1)
        counts = {"year": 1, "season": self._frame.seasons, "sex": len(self._frame.sexes)}
        for name, count in counts.items():
            others = [label for label in table.index.names if label != name]
            if others and (shorten or (name != "year" and count == 1)):
                alike = table.groupby(others, sort=False)
                is_whole = labels[name].nunique() == count and (alike.size() == count).all()
                if is_whole and (count == 1 or alike.min().equals(alike.max())):
                    table = alike.first()
        table = table.map(lambda value: float(f"{value:.6g}"), na_action="ignore")
        table = table.rename(columns="{:g}".format).reset_index()
        return to_csv(list(table), table.itertuples(index=False))
