"""Measuring statistics in results, a slice at a time."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.numerics.arrays import Floats
from mse.results.bootstrap import summarise_across
from mse.results.statistics.estimation import pools_decisions
from mse.results.statistics.statistic import Statistic
from mse.results.summaries import Summary, summarise
from mse.settings.plugins import is_built_in

_SLICE_VALUES = 250_000  # of a variable, that are in memory at once
_AXES = ("operating_model", "replicate")


def summary_of(statistic: Statistic, values: Floats, weights: Floats) -> Summary:
    """From the values that `measure` gives, and the operating models' weights."""
    if statistic.is_across:
        return summarise_across(statistic, values, weights)
    return summarise(values, weights, statistic.quantile)


def measure(results: xr.Dataset, statistics: Mapping[str, Statistic]) -> dict[str, Floats]:
    """One procedure's values by (operating model, replicate), read a slice at a time.

    Those for a median of all decisions are by year too, as those for `across` may be.
    """
    shape = [results.sizes[axis] for axis in _AXES]
    found: dict[str, Any] = {}
    across = max(_SLICE_VALUES // results.sizes["year"], 1)  # replicates
    down = max(across // shape[1], 1)  # operating models
    alike: dict[object, dict[str, Statistic]] = {}
    for name, statistic in statistics.items():
        alike.setdefault((statistic.stock, statistic.tac), {})[name] = statistic
    for model, replicate in itertools.product(range(0, shape[0], down), range(0, shape[1], across)):
        at = slice(model, model + down), slice(replicate, replicate + across)
        part = results.isel(operating_model=at[0], replicate=at[1])
        for name, values in (pair for some in alike.values() for pair in _measured(part, some)):
            if name not in found:
                found[name] = np.empty((*shape, *values.shape[2:]), np.float32)
            found[name][at] = values
    return found


def _measured(part: xr.Dataset, alike: Mapping[str, Statistic]) -> Iterator[tuple[str, Floats]]:
    """Statistics of the same stock or TAC. They have no value for a TAC that is never set."""
    part = (first := next(iter(alike.values()))).within(part)
    for variable in {variable for statistic in alike.values() for variable in statistic.needs}:
        part.variables[variable].load()
    is_unset = first.tac is not None and not part["advice_due"].any()
    bare = part.reset_coords(drop=True)  # comparing labels slows every operation
    bare = bare.drop_vars(_AXES, errors="ignore")
    for name, statistic in alike.items():
        is_ours = is_built_in(statistic)
        values = _values(name, statistic, bare if is_ours else part)
        if not is_ours:
            _check_unmixed(name, statistic, part, values)
        yield name, np.full_like(values, np.nan) if is_unset else values


def _values(name: str, statistic: Statistic, part: xr.Dataset) -> Floats:
    try:
        if pools_decisions(statistic):
            values = statistic.by_decision(part).transpose(*_AXES, "year").values
        else:
            axes = (*_AXES, ...) if statistic.is_across else _AXES
            values = statistic.of(part).astype(float).transpose(*axes).values
        return np.where(np.isfinite(values), values.clip(-1e38, 1e38), np.nan)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        fix = "its measure must give one number for each operating model and replicate"
        raise InputError(f"the statistic '{name}' fails: {error!r}", fix) from error


def _check_unmixed(name: str, statistic: Statistic, part: xr.Dataset, values: Floats) -> None:
    """A measure that pools replicates would have no error, and would depend on the slices."""
    for place in (0, -1) if part.sizes["replicate"] > 1 else ():
        alone = _values(name, statistic, part.isel(replicate=[place]))
        if not np.allclose(alone, values[:, [place]], rtol=1e-3, atol=1e-6, equal_nan=True):
            problem = f"the statistic '{name}' gives a replicate a value that depends on the others"
            fix = "measure each replicate alone, and combine them in the method 'across'"
            raise InputError(problem, f"{fix}. The highest yearly risk is 'risk_worst_year'")
