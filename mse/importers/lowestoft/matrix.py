"""A file of values by year and age."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, warn
from mse.importers.free_format import FreeFormat, number
from mse.numerics.arrays import Floats, dense

_WHOLE, _BY_AGE, _ONE_VALUE, _BY_YEAR = 1, 2, 3, 5


class Matrix(NamedTuple):
    """Its values have one row if they hold in every year, and one column if at every age."""

    file: Path
    title: str
    years: range
    ages: range
    values: Floats  # NaN in a gap
    form: int

    @property
    def is_by_age(self) -> bool:
        """Whether it has a column for each of its ages."""
        return self.form in (_WHOLE, _BY_AGE)

    def over(self, years: range, ages: range, other_ages: float | None = None) -> Floats:
        """By (year, age). A year that it lacks is a gap, and an age needs `other_ages`."""
        values = self.values
        if self.is_by_age:
            if other_ages is None and not {*ages} <= {*self.ages}:
                problem = f"this lacks some of the ages of the catch, {ages[0]}-{ages[-1]}"
                raise InputError(problem, "add them", self.file)
            columns = dict(zip(self.ages, values.T, strict=True))
            other = np.full(len(values), other_ages)
            values = np.column_stack([columns.get(age, other) for age in ages])
        if self.form in (_WHOLE, _BY_YEAR):
            rows, gap = dict(zip(self.years, values, strict=True)), np.full(values.shape[1], np.nan)
            values = dense([rows.get(year, gap) for year in years])
        return dense(values, (len(years), len(ages))).copy()


def read_matrix(file: Path) -> Matrix:
    """In any of the suite's four layouts."""
    lines = FreeFormat(file)
    title = lines.text("the title")
    lines.text("the file's codes")
    years, ages = lines.span("the years"), lines.span("the ages")
    (form,) = lines.numbers(1, "the layout code")
    if form not in (_WHOLE, _BY_AGE, _ONE_VALUE, _BY_YEAR):
        raise lines.error(f"the layout code {form:g} is not known", "use 1, 2, 3 or 5")
    columns, rows = len(ages) if form in (_WHOLE, _BY_AGE) else 1, []
    for year in years if form in (_WHOLE, _BY_YEAR) else years[:1]:
        if not lines:
            fix = "add the rows, or correct the years at the top of the file"
            raise lines.error(f"the file ends before the row of {year}", fix)
        rows.append(lines.numbers(columns, f"the row of {year}", gaps=True))
        if form == _WHOLE and lines.rest and number(lines.rest[0]) is not None:
            raise lines.error(f"there are more values than the {columns} ages")
    if form == _WHOLE and len(lines.peek()) >= columns and None not in map(number, lines.peek()):
        warn(
            f"{file.name} has more rows than the years {years[0]}-{years[-1]}; the last are unused."
        )
    table = dense(rows)
    return Matrix(file, title, years, ages, np.where(table < 0, np.nan, table), int(form))
