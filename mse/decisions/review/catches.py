"""The real catch under each TAC, beside the share of it that the simulations took."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.decisions.advice_task import AdviceTask
from mse.decisions.review.series import by_simulation
from mse.errors import warn
from mse.management.tacs import Tac
from mse.numerics.arrays import Floats, ratio
from mse.results.summaries import weighted_quantile

ALWAYS = 2.0  # times the TAC: a catch that is exceptional, whatever was tested
_RANGE = (0.005, 0.995)  # of the simulated catch over the TAC
_ROOM = (0.5, 1.1)  # the factors by which a real one may lie beyond those ends
_ROUNDING = 1e-6


def catch_rows(task: AdviceTask, results: xr.Dataset, weights: Floats) -> Iterator[dict[str, Any]]:
    """A row for each TAC and new year. `results` are of the procedure, over all their years."""
    procedure, data = task.procedure, task.data
    years = [year for year in task.study.axes["year"].tolist() if year in task.catch_years]
    years = [year for year in years if not task.is_effort(year)]
    for tacs in _measurable(task) if years else ():
        lower, upper = allowed(_tested_shares(task, results, tacs), weights)
        for year in years:
            is_split = bool(by_name := task.tacs(year))
            if not is_split and procedure.tacs[0] not in tacs:  # a fixed TAC is of them all
                continue
            counted = tacs if is_split else procedure.tacs
            fleets = np.isin(data.fleets, [fleet for tac in counted for fleet in tac.fleets])
            catch = float(data.fleet_catch[0, year - data.years[0], fleets].sum())
            tonnes = sum(by_name[tac.name] for tac in tacs) if is_split else task.tac(year)
            is_named = len(task.whole.procedures[task.settings.procedure].tacs) > 1
            row = {"name": " and ".join(tac.name for tac in counted) * is_named, "year": year}
            share = float(ratio(catch, tonnes, np.inf if catch else 1.0))
            row |= {"catch": catch, "tac": tonnes, "share": share, "lower": lower, "upper": upper}
            yield row | {"outside": not lower <= share < upper * (1 - _ROUNDING)}


def allowed(shares: Floats, weights: Floats) -> tuple[float, float]:
    """The least and the most catch over TAC that is not exceptional, given the simulated ones."""
    low, high = np.nan_to_num(weighted_quantile(shares, weights, _RANGE), nan=1.0)
    return _ROOM[0] * min(low, 1.0), min(_ROOM[1] * max(high, 1.0), ALWAYS)


def _measurable(task: AdviceTask) -> list[Sequence[Tac]]:
    """The TACs whose catch the data give: alone, or else added up over the areas."""
    scope, tacs = task.procedure.scope, task.procedure.tacs
    found: list[Sequence[Tac]] = [[tac] for tac in tacs if tac.areas == scope.areas]
    if within := [tac for tac in tacs if tac.areas != scope.areas]:
        areas = scope.areas or [*task.study.base.model.life.stock.areas]
        fleets = {fleet for tac in within for fleet in tac.fleets}
        if all(sum(tac.covers(f, area) for tac in within) == 1 for f in fleets for area in areas):
            return [*found, within]
        names = " or ".join(tac.name for tac in within)
        warn(f"the catch is not given by area, so it is not compared with the TAC of {names}.")
    return found


def _tested_shares(task: AdviceTask, results: xr.Dataset, tacs: Sequence[Tac]) -> Floats:
    """The reported catch over the TAC, by (simulation, year); NaN where the TAC was zero."""
    if "tac_name" not in results.dims:
        return ratio(
            by_simulation(results["reported_catch"]), by_simulation(results["tac"]), np.nan
        )
    chosen = results.sel(tac_name=[tac.name for tac in tacs])
    reported, true = (
        by_simulation(results[f"stock_{name}"].sel(stock=[*tacs[0].stocks]).sum("stock"))
        if "stock" in results.dims
        else by_simulation(results[name])
        for name in ("fleet_reported_catch", "fleet_catch")
    )
    counted = by_simulation(chosen["tac_fleet_catch"].sum("tac_name")) * ratio(reported, true)
    return ratio(counted.sum(axis=2), by_simulation(chosen["tac_tonnes"].sum("tac_name")), np.nan)
