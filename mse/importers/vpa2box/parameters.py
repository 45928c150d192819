"""The parameter file, and the file of estimates, which has the same layout.

They list in order: terminal values, F ratios, M, mixing, recruitment, and variances.
"""

from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.free_format import FreeFormat, first_number, number
from mse.importers.vpa2box.control import Control
from mse.numerics.arrays import Floats, dense

_CURVE_PARAMETERS = 5  # of recruitment
_AS_THE_LAST = -0.1  # the method of a parameter that takes the value of the one before


class Parameters(NamedTuple):
    """Those that our VPA has a use for."""

    ratios: Floats  # (year): F of the last age over that of the one before
    natural_mortality: Floats  # (age)
    variances: int  # how many of the indices' variances are estimated


def read_parameters(control: Control, years: int, ages: int, notes: list[str]) -> Parameters:
    """The run's estimates, unless the fixed values show that those are of another run."""
    table = _values_and_methods(FreeFormat(control.parameters), years, ages)
    used = slice(ages - 1, 2 * ages - 1 + years)
    for place in range(1, used.stop):
        if (method := table[place, 1]) == _AS_THE_LAST:
            table[place] = table[place - 1]
        elif -len(table) <= method <= -1:  # it takes the value of the parameter of that number
            table[place] = table[int(-method) - 1]
    values, is_fixed = table[used, 0], table[used, 1] == 0
    starting = "so estimated F ratios or M are fixed at their STARTING values"
    if not is_fixed.all() and (file := control.estimates):
        try:
            fitted = _values_and_methods(FreeFormat(file), years, ages)[used, 0]
            if not np.allclose(fitted[is_fixed], values[is_fixed], rtol=1e-3):
                problem = "its fixed values are not those of the parameter file"
                raise InputError(problem, "run VPA-2BOX again", file)
            values = np.where(is_fixed, values, fitted)
            what = "F ratios or M that the run estimates"
            notes.append(f"{what} are fixed at their values in {file.name}")
        except InputError as error:
            notes.append(f"the file of estimates cannot be used ({error.problem}), {starting}")
    elif not is_fixed.all():
        notes.append(f"there is no file of estimates, {starting}")
    variances = table[used.stop + ages + _CURVE_PARAMETERS :, 1]
    return Parameters(values[:years], values[years:], int((variances > 0).sum()))


def _values_and_methods(lines: FreeFormat, years: int, ages: int) -> Floats:
    """A row for each parameter. A line that starts with '$ 3' stands for three."""
    rows, needed = list[tuple[float, float]](), 2 * ages - 1 + years
    while len(rows) < needed or (lines and not lines.peek()[0].startswith("@")):
        words = lines.text("the natural mortality").replace("$", "$ ").split()
        count, words = (first_number(words[1:]), words[2:]) if words[0] == "$" else (1, words)
        values = [value for word in words[:4] if (value := number(word)) is not None]
        if len(values) < 4 or count is None or not 0 < count <= 10_000:
            if len(rows) >= needed:
                break
            parts = "its lower bound, value, upper bound and method"
            raise lines.error(f"a parameter should be {parts}")
        if len(rows) < ages - 1 + years < len(rows) + count:
            raise lines.error(f"there are more F ratios than the {years} years", "count them again")
        rows += [(values[1], values[3])] * int(count)
    return dense(rows)
