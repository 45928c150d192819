"""The parameter file, and the file of estimates, which has the same layout."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, number
from mse.numerics.arrays import Booleans, Floats, dense

_CURVE_PARAMETERS = 5
_AS_THE_LAST = -0.1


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
        ours, theirs = (np.r_[own.ratios, own.natural_mortality] for own in (self, fitted))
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
        count, words = (number("".join(words[1:2])), words[2:]) if words[0] == "$" else (1, words)
        values = [value for word in words[:4] if (value := number(word)) is not None]
        if len(values) < 4 or count is None or not 0 < count <= 10_000:
            if len(rows) >= end:
                break
            raise lines.error(
                "a parameter should be its lower bound, value, upper bound and method"
            )
        if len(rows) < ages - 1 + years < len(rows) + count:
            raise lines.error(f"there are more F ratios than the {years} years", "count them again")
        rows += [(values[1], values[3])] * int(count)
    table = dense(rows)
    for place in () if are_fitted else range(1, end):
        table[place] = table[_followed(table, place)]
    own, variances = table[ages - 1 : end], table[end + ages + _CURVE_PARAMETERS :, 1]
    return Parameters(own[:years, 0], own[years:, 0], own[:, 1] != 0, int((variances > 0).sum()))


def _followed(table: Floats, place: int) -> int:
    """The parameter whose value this one takes."""
    method = table[place, 1]
    if method == _AS_THE_LAST:
        return place - 1
    return int(-method) - 1 if -len(table) <= method <= -1 else place
