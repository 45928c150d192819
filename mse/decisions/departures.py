"""Ways in which the real data for a TAC are unlike those that the procedure was tested on."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mse.decisions.real_indices import SAME_UNITS
from mse.estimation.case import Cases
from mse.management.procedure import Procedure
from mse.numerics.arrays import Booleans, Floats
from mse.observation.data import LENGTHS, Observations
from mse.results.summaries import weighted_quantile
from mse.settings.plugins import is_built_in
from mse.simulation.grid_model import SpinUp

_OTHER_CATCH = 1.25  # the factor by which a revision may change the past catch
_OTHER_TAC = 10.0  # and that by which a TAC may differ from the catch, in the same unit
_RANGE = (0.025, 0.975)  # of the simulated values of an index, within which a real one is usual


def departures(
    cases: Cases, procedure: Procedure, base: SpinUp, tacs: Mapping[int, float]
) -> Iterator[str]:
    """Data that stop early, and catches or TACs of another size."""
    years, catch = cases.data.years, cases.data.catch[0]
    first = int(years[0])
    for name, index in cases.indices.items():
        sampled = base.observer.indices[name].sampled[: index.values.shape[1]]
        yield from _stale(f"the index {name}", ~np.isnan(index.values[0]), sampled, first)
    samples = cases.data.length_composition if procedure.samples_read >= LENGTHS else {}
    for fleet, sample in samples.items():
        fished = cases.data.fleet_catch[0, :, cases.data.fleets.index(fleet)] > 0
        lag = base.settings.projection.lags.lengths or 0
        wanted = fished & (years <= cases.year - lag)
        yield from _stale(f"the lengths of {fleet}", sample.shares[0].any(axis=1), wanted, first)
    for name, tally in cases.data.other_kinds.items():
        dated = base.observer.programmes[name].dated[: tally.seen.shape[1]]
        yield from _stale(f"the {name} data", tally.seen[0], dated, first)
    if base.observer.past_catch.any():
        yield from _other_catch(catch, base)
    for year, tac in tacs.items():
        caught = catch[year - first] if 0 <= year - first < catch.size else catch[-1]
        if tac > 0 < caught and not 1 / _OTHER_TAC < tac / caught < _OTHER_TAC:
            beside = f"beside a catch of {caught:,.0f} t"
            yield f"the TAC of {year} is {tac:,.6g} t, {beside}; check its unit"


def _stale(what: str, present: Booleans, wanted: Booleans, first: int) -> Iterator[str]:
    last, due = (int(np.flatnonzero(years).max(initial=-1)) for years in (present, wanted))
    if 0 <= last < due:
        yield f"{what}: the last value is of {first + last}, and the tests had one of {first + due}"


def _other_catch(catch: Floats, base: SpinUp) -> Iterator[str]:
    tested = base.observer.past_catch[0].sum(axis=1)[: catch.size]
    times = catch[: tested.size].sum() / tested.sum()
    if not 1 / _OTHER_CATCH < times < _OTHER_CATCH:
        yield f"the catch of the history is {times:,.4g} times the scenario's; check its unit"


def beside_simulations(
    data: Observations, results: xr.Dataset, procedure: Procedure, notes: list[str]
) -> Iterator[dict[str, Any]]:
    """A row for each new value of an index, with the simulated ones put on its scale."""
    past, weights = results.sizes["history_year"], results["weight"].values
    for name, index in data.indices.items():
        real, simulated = index.values[0], results.sel(index_name=name)
        before = simulated["history_observed_index"].values[..., : real.size].astype(float)
        shared = (real[:past] > 0) & (before > 0).all(axis=(0, 1))
        if not shared.any():
            notes.append(f"{name} has no year of the history by which to compare it")
            continue
        scale = np.exp(np.log(real[:past][shared] / before[..., shared]).mean(axis=-1))
        if _may_need_units(procedure) and abs(np.log(scale).mean()) > np.log(SAME_UNITS):
            size = f"{name} is {np.exp(np.log(scale).mean()):.3g} times its simulated scale"
            notes.append(f"{size}, so a setting in its units is wrong")
        for year, value in zip(data.years[past:].tolist(), real[past:], strict=True):
            if year not in simulated["year"] or np.isnan(value):
                continue
            values = simulated["observed_index"].sel(year=year).values * scale
            low, high = weighted_quantile(np.where(values > 0, values, np.nan), weights, _RANGE)
            if outside := not low <= value <= high:
                notes.append(f"{name} in {year} is {value:.3g}: {_outside(low, high)}")
            row = {"index": name, "year": year, "value": value, "lower": low, "upper": high}
            yield row | {"outside": outside}


def matches_beside_simulations(
    data: Observations, results: xr.Dataset, notes: list[str]
) -> Iterator[dict[str, Any]]:
    """A row for each new year of pairs or tags, with the simulated rates at its comparisons."""
    weights, is_new = results["weight"].values, np.isin(data.years, results["year"])
    totals = (table for tally in data.other_kinds.values() for table in tally.totals.items())
    for table, (matches, comparisons) in totals:
        for place in np.flatnonzero(is_new & (comparisons[0] > 0)):
            year, count, low, high = int(data.years[place]), matches[0, place], np.nan, np.nan
            if f"{table}_rate" in results:
                rates = results[f"{table}_rate"].sel(year=year).values
                counts = np.where(rates < 0, np.nan, rates * comparisons[0, place]).round()
                low, high = weighted_quantile(counts, weights, _RANGE)
            if table == "gene_tagging":
                year -= 1  # that of release, as in the user's table
            if outside := not low <= count <= high:
                notes.append(f"{table} in {year} has {count:g} match(es): {_outside(low, high)}")
            row = {"table": table, "year": year, "matches": count, "lower": low, "upper": high}
            yield row | {"outside": outside}


def _outside(low: float, high: float) -> str:
    if np.isnan(low):
        return "a year that was not simulated"
    return f"outside 95% of the simulations ({low:.3g} to {high:.3g})"


def _may_need_units(procedure: Procedure) -> bool:
    """Whether it has a user's rule or a composite of raw values, which may rest on the units."""
    is_raw = any(not composite.rescale for composite in procedure.settings.composites.values())
    is_users = not all(map(is_built_in, procedure.rules))
    return is_raw or (is_users and procedure.estimator is None)
