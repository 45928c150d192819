"""Each real index, mean length and count of matches, with its simulations in the same units."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mse.decisions.advice_task import AdviceTask
from mse.decisions.real_indices import SAME_UNITS
from mse.errors import warn
from mse.management.procedure import Procedure
from mse.numerics.arrays import Booleans, Floats, Integers, ratio
from mse.observation.data import mean_length
from mse.results.narrowing import each_stock
from mse.results.summaries import weighted_quantile
from mse.settings.plugins import is_built_in

INDICES, LENGTHS, MATCHES = "indices", "lengths", "matches"
_COLUMNS = {INDICES: ("index", "value"), LENGTHS: ("fleet", "value"), MATCHES: ("table", "matches")}
_RANGE = (0.025, 0.975)
_FLOOR = 0.1  # of a year's median, below which all values count alike, zero among them
_ANSCOMBE = 3 / 8  # added to a count, so that its root has a steady variance


@dataclass(frozen=True)
class Series:
    """By year, with NaN in a gap."""

    kind: str
    label: str  # the index, the fleet or the table
    years: Integers
    is_new: Booleans  # the projected years
    real: Floats
    simulated: Floats  # (simulation, year)

    @property
    def name(self) -> str:
        """As a reader is told it."""
        return f"mean length of {self.label}" if self.kind == LENGTHS else self.label

    @property
    def sign(self) -> int:
        """1 if it rises with the stock. Matches grow rarer as the fish grow more."""
        return -1 if self.kind == MATCHES else 1

    @cached_property
    def is_compared(self) -> Booleans:
        """The years that have a real value, and one in most of the simulations."""
        return np.asarray(~np.isnan(self.real) & (np.isnan(self.simulated).mean(axis=0) <= 0.5))

    @cached_property
    def steadied(self) -> Floats:
        """The real row and then the simulated ones, on a scale where errors are about normal."""
        rows = np.where(self.is_compared, np.vstack([self.real, self.simulated]), 1.0)
        if self.kind == MATCHES:
            return np.sqrt(rows + _ANSCOMBE)
        return np.log(np.maximum(rows, _FLOOR * np.nanmedian(rows, axis=0) + 1e-300))

    def in_units(self, steadied: Floats) -> Floats:
        """Back from that scale."""
        return (steadied**2 - _ANSCOMBE).clip(min=0) if self.kind == MATCHES else np.exp(steadied)

    def real_mean(self, places: Integers) -> float:
        """Of some years, on that scale; but plainly where its floor would misstate a value."""
        real, steadied = self.real[places], self.steadied[0, places]
        is_floored = not np.allclose(self.in_units(steadied), real, atol=0)
        return float(real.mean() if is_floored else self.in_units(steadied.mean()))

    def ranges(self, weights: Floats) -> Floats:
        """What holds 95% of the simulations, by (end, year); NaN in the history."""
        found = np.full((2, self.years.size), np.nan)
        for place in np.flatnonzero(self.is_new):
            found[:, place] = weighted_quantile(self.simulated[:, [place]], weights, _RANGE)
        return found

    def rows(self, ranges: Floats) -> Iterator[dict[str, Any]]:
        """One for each new value."""
        label, value = _COLUMNS[self.kind]
        for place in np.flatnonzero(self.is_new & ~np.isnan(self.real)):
            real, (lower, upper) = self.real[place], ranges[:, place]
            row = {label: self.label, "year": int(self.years[place]), value: real}
            yield row | {"lower": lower, "upper": upper, "outside": not lower <= real <= upper}


def by_simulation(values: xr.DataArray) -> Floats:
    """With the operating models and their replicates along one first axis."""
    found = values.transpose("operating_model", "replicate", ...).values.astype(float)
    return np.concatenate(found)


def real_series(task: AdviceTask, results: xr.Dataset) -> list[Series]:
    """`results` are of the procedure, and end with the last year that is reviewed."""
    years = np.r_[results["history_year"].values, results["year"].values]
    is_new = np.arange(years.size) >= results.sizes["history_year"]
    of_stock = each_stock(results).get(task.study.base.name, results)
    found = [*_indices(task, results, years, is_new), *_lengths(task, of_stock, years, is_new)]
    found += _matches(task, of_stock, years, is_new)
    for series in found:
        if untested := series.years[
            series.is_new & ~np.isnan(series.real) & ~series.is_compared
        ].tolist():
            warn(f"{series.name} was not simulated in {untested[-1]}, so that value is not judged.")
    return found


def _over(years: Integers, values: Floats) -> Floats:
    return np.r_[values, np.full(years.size, np.nan)][: years.size]


def stored_series(results: xr.Dataset, name: str, **label: str) -> Floats:
    """The history and then the projection."""
    eras = [by_simulation(results[era + name].sel(label)) for era in ("history_", "")]
    return np.where((values := np.hstack(eras)) < 0, np.nan, values)


def scales_to(real: Floats, simulated: Floats, is_new: Booleans) -> Floats:
    """The real history over each simulation's, as a geometric mean; NaN if they share no year."""
    is_shared = (real > 0) & (simulated > 0) & ~is_new
    logs = np.log(np.where(is_shared, ratio(real, simulated), 1.0))
    return np.exp(ratio(logs.sum(axis=1), is_shared.sum(axis=1), np.nan))[:, None]


def _indices(
    task: AdviceTask, results: xr.Dataset, years: Integers, is_new: Booleans
) -> Iterator[Series]:
    """One that other stocks have too is stored under its stock's name."""
    hosts = {label: (stock, name) for label, stock, name in task.procedure.scope.indices or ()}
    for name, index in task.indices.items():
        stock, label = hosts.get(name, ("", name))
        if (of_stock := f"{stock}/{label}") in results["index_name"].values.tolist():
            label = of_stock
        real = _over(years, index.values[0])
        simulated = stored_series(results, "observed_index", index_name=label)
        scales = scales_to(real, simulated, is_new)
        if np.isnan(scales).all():
            yield from _with_no_history(name, years, is_new, real, simulated)
            continue
        times = np.exp(np.nanmean(np.log(scales)))
        if may_need_units(task.procedure) and not 1 / SAME_UNITS <= times <= SAME_UNITS:
            size = f"{name} is {times:.3g} times its simulated scale"
            warn(f"{size}, so a setting in its units is wrong.")
        yield Series(INDICES, name, years, is_new, real, simulated * scales)


def _with_no_history(
    name: str, years: Integers, is_new: Booleans, real: Floats, simulated: Floats
) -> Iterator[Series]:
    """An index that starts in the projection takes its scale from its first value."""
    if (shared := np.flatnonzero((real > 0) & (simulated > 0).any(axis=0))).size > 1:
        is_later = np.arange(years.size) > shared[0]
        scaled = simulated * scales_to(real, simulated, is_later)
        warn(f"{name} has no history, so only its changes since {years[shared[0]]} are judged.")
        yield Series(INDICES, name, years, is_new & is_later, real, scaled)
    elif (real >= 0).any():
        warn(f"{name} has no earlier year by which to compare it.")


def _lengths(
    task: AdviceTask, results: xr.Dataset, years: Integers, is_new: Booleans
) -> Iterator[Series]:
    """The simulations are moved to the real level of the history's last years, if it has any."""
    scope = task.procedure.scope
    for fleet, sample in task.lengths.items():
        real = _over(years, mean_length(sample.shares[0], sample.bins))
        if np.isnan(real[is_new]).all():
            continue
        if scope.areas or len(scope.stocks) > 1:
            warn("lengths of an area or of several stocks are not stored, so they are not judged.")
        elif "fleet_mean_length" not in results:
            warn("these results are too old to hold mean lengths; to judge those, run them again.")
        else:
            simulated = stored_series(results, "fleet_mean_length", fleet=fleet)
            scales = np.nan_to_num(scales_to(real, simulated, is_new), nan=1.0)
            yield Series(LENGTHS, fleet, years, is_new, real, simulated * scales)


def _matches(
    task: AdviceTask, results: xr.Dataset, years: Integers, is_new: Booleans
) -> Iterator[Series]:
    """The simulated rates, at the real numbers of comparisons."""
    for tally in task.data.other_kinds.values():
        for table, (matches, comparisons) in tally.totals.items():
            if f"{table}_rate" not in results:
                warn(f"these results are too old to hold {table}; to judge it, run them again.")
                continue
            rates = by_simulation(results[f"{table}_rate"])
            rates = np.pad(rates, ((0, 0), ((~is_new).sum(), 0)), constant_values=-1)
            made = _over(years, comparisons[0])
            counts = np.where((rates >= 0) & (made > 0), rates * made, np.nan).round()
            real = np.where(made > 0, _over(years, matches[0]), np.nan)
            dated = years - (table == "gene_tagging")  # by release, as in the user's table
            yield Series(MATCHES, table, dated, is_new, real, counts)


def may_need_units(procedure: Procedure) -> bool:
    """Whether it has a user's rule or a composite of raw values, which may rest on the units."""
    is_raw = any(not composite.rescale for composite in procedure.settings.composites.values())
    is_users = not all(map(is_built_in, procedure.rules))
    return is_raw or (is_users and procedure.estimator is None)
