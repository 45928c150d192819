"""The parameter file, and the file of estimates, which has the same layout."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, first_number, number
from mse.numerics.arrays import Booleans, Floats, dense

_CURVE_PARAMETERS = 5  # of recruitment
_AS_THE_LAST = -0.1  # the method of a parameter that takes the value of the one before


class Parameters(NamedTuple):
    """The values, and which of them the run estimates."""

    ratios: Floats  # (year): F of the last age over that of the one before
    natural_mortality: Floats  # (age)
    is_estimated: Booleans  # for each of those
    variances: int  # how many of the indices' variances are estimated

    def with_estimates(self, file: Path) -> "Parameters":
        """Refused if the file is of another run, which the fixed values show."""
        years = self.ratios.size
        fitted = read_parameters(file, years, self.natural_mortality.size, are_fitted=True)
        ours, theirs = (np.r_[run.ratios, run.natural_mortality] for run in (self, fitted))
        if not np.allclose(theirs[~self.is_estimated], ours[~self.is_estimated], rtol=1e-3):
            problem = "its fixed values are not those of the parameter file"
            raise InputError(problem, "run VPA-2BOX again", file)
        values = np.where(self.is_estimated, theirs, ours)
        return self._replace(ratios=values[:years], natural_mortality=values[years:])


def read_parameters(file: Path, years: int, ages: int, are_fitted: bool = False) -> Parameters:
    """They come in order: terminal values, F ratios, M, mixing, recruitment, and variances."""
    lines, rows, end = FreeFormat(file), list[tuple[float, float]](), 2 * ages - 1 + years
    while len(rows) < end or (lines and not lines.peek()[0].startswith("@")):
        words = lines.text("the natural mortality").replace("$", "$ ").split()
        count, words = (first_number(words[1:]), words[2:]) if words[0] == "$" else (1, words)
        values = [value for word in words[:4] if (value := number(word)) is not None]
        if len(values) < 4 or count is None or not 0 < count <= 10_000:
            if len(rows) >= end:
                break
            parts = "its lower bound, value, upper bound and method"
            raise lines.error(f"a parameter should be {parts}")
        if len(rows) < ages - 1 + years < len(rows) + count:
            raise lines.error(f"there are more F ratios than the {years} years", "count them again")
        rows += [(values[1], values[3])] * int(count)
    table = dense(rows)
    for place in () if are_fitted else range(1, end):
        if (method := table[place, 1]) == _AS_THE_LAST:
            table[place] = table[place - 1]
        elif -len(table) <= method <= -1:  # it takes the value of the parameter of that number
            table[place] = table[int(-method) - 1]
    found, methods = table[ages - 1 : end].T
    variances = table[end + ages + _CURVE_PARAMETERS :, 1]
    return Parameters(found[:years], found[years:], methods != 0, int((variances > 0).sum()))
