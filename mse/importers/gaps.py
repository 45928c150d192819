"""Missing values in tables by (year, age), where they are NaN."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Booleans, Floats, Integers
from mse.tables.account import listed


def recorded_years(catch: Floats, years: Sequence[int], file: Path, notes: list[str]) -> slice:
    """From the first year that has a catch to the last."""
    known = np.flatnonzero(~np.isnan(catch).all(axis=1))
    if not known.size:
        raise InputError("every catch is missing", "fill in the catch at age", file)
    if left := [*years[: known[0]], *years[known[-1] + 1 :]]:
        notes.append(f"the catch is missing in {listed(left, 10)}, so those years are left out")
    return slice(int(known[0]), int(known[-1]) + 1)


def filled(
    values: Floats, years: Integers, ages: Integers, what: str, file: Path, notes: list[str]
) -> Floats:
    """Each gap lies on the line between its age's nearest years, or takes the only near one."""
    missing, result = np.isnan(values), values.copy()
    if not missing.any():
        return values
    state = "missing or 0" if what.endswith("weight") else "missing"
    for age, gaps, own in zip(ages, missing.T, result.T, strict=True):
        if gaps.all():
            problem = f"the {what} of age {age} is {state} in every year"
            raise InputError(problem, "fill it in, or leave that age out", file)
        own[gaps] = np.interp(years[gaps], years[~gaps], own[~gaps])
    places = [
        f"{year} ({'all ages' if gaps.all() else 'age ' + ', '.join(map(str, ages[gaps]))})"
        for year, gaps in zip(years, missing, strict=True)
        if gaps.any()
    ]
    notes.append(
        f"the {what} is {state} in {listed(places, 10)}. These {missing.sum()} values are FILLED IN"
        " from the same age in the nearest years, and are no data. Put better ones in their place,"
        f" or narrow the years, as with {_longest_run(years, missing)} under 'data'"
    )
    return result


def _longest_run(years: Integers, missing: Booleans) -> str:
    """The key for the most years in a row that have no gap."""
    ends = np.r_[-1, np.flatnonzero(missing.any(axis=1)), years.size]
    place = np.diff(ends).argmax()
    run = years[ends[place] + 1 : ends[place + 1]]
    return f"'years: {{first: {run[0]}, last: {run[-1]}}}'" if run.size else "'years'"
