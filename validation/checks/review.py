"""How often the yearly review raises a false alarm, and how often it sees a stock halve.

Further replicates of the tested model stand for the real data. They go straight to the review's
checks, without the tables in between.
"""

import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import mse
from mse.decisions.review.catches import allowed
from mse.decisions.review.reviewing import WINDOW
from mse.decisions.review.series import (
    INDICES,
    LENGTHS,
    Series,
    by_simulation,
    scales_to,
    stored_series,
)
from mse.decisions.review.surprise import FALSE_ALARMS, judge
from mse.numerics.arrays import Floats, ratio
from validation.comparison import Comparison
from validation.stocks import LAST_YEAR, Settings

SEED = 2  # the review was developed on another
_TESTED, _REAL = 200, 100  # replicates
_STARTS = (1, 4, 8, 13)  # the projected years in which a stock halves
_MOST_FALSE_ALARMS, _FEWEST_CAUGHT = 0.1, 0.8


def _scenario(m: float, sigma: float, indices: int = 1, **changes: Any) -> Settings:
    """A stock whose ages and fishing are scaled to its M, under a rule that follows the index."""
    curve = {"model": "logistic", "by": "age", "at50": 0.8 / m, "at95": 1.2 / m}
    stock = {
        "ages": {"first": 0, "last": round(4 / m), "plus_group": True},
        "natural_mortality": {"lognormal": [m, 0.15]},
        "growth": {"model": "von_bertalanffy", "l_inf": 120, "k": m / 1.5, "t0": -0.5, "cv": 0.1},
        "length_weight": {"a": 2e-5, "b": 3},
        "maturity": curve,
        "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": 0.8, "sigma": sigma},
    }
    f = {"line": {1981: 0.0, 2000: 0.6 * m, LAST_YEAR: 0.6 * m}}
    history = {"years": {"first": 1981, "last": LAST_YEAR}, "fishing_mortality": f}
    index = {"fleet": "line", "sigma": 0.2} | changes.pop("index", {})
    rule = changes.pop("rule", {"model": "index_slope"})
    observed = {"indices": {f"index_{number}": index for number in range(indices)}}
    return {
        "format": 1,
        "name": "review",
        "seed": SEED,
        "replicates": _TESTED + _REAL,
        "operating_model": {
            "stock": stock,
            "fleets": {"line": {"selectivity": curve}},
            "history": history,
        },
        "projection": {"years": 15, "interval": 2},
        "observation": observed | changes.pop("observation", {}),
        "procedures": {"only": {"rule": rule, "max_change": 0.3}},
    } | changes


def _cases() -> Iterator[tuple[str, Settings, int]]:
    """Each has a title, a scenario, and the number of its simulations that the review is given."""
    for title, m, sigma in (
        ("long-lived", 0.15, 0.5),
        ("tuna", 0.4, 0.4),
        ("short-lived", 0.8, 0.6),
    ):
        yield f"{title}, 1 index", _scenario(m, sigma), _TESTED
        yield f"{title}, 4 indices", _scenario(m, sigma, 4), _TESTED
    more = {"length_composition": {"line": {"sample_size": 200}}, "catch": {"sigma": 0.05}}
    noisy = _scenario(0.4, 0.4, observation=more, implementation={"sigma": 0.1})
    yield "tuna, with lengths and catch errors", noisy, _TESTED
    yield "tuna, 30 simulations", _scenario(0.4, 0.4), 30
    yield "tuna, index errors with rho 0.6", _scenario(0.4, 0.4, index={"rho": 0.6}), _TESTED
    heavy = {"model": "constant_catch", "catch": "current", "multiplier": 1.3}
    yield "tuna, often collapsing", _scenario(0.4, 0.4, rule=heavy), _TESTED


def compare(data: Path) -> Iterator[Comparison]:
    """In a halving the indices stay halved. In a die-off, half of the fish die in one year."""
    for title, scenario, count in _cases():
        tested = _Simulated(scenario)
        reviews = [(row, start) for row in range(_TESTED, _TESTED + _REAL) for start in _STARTS]
        alarms = [tested.alarms(tested, count, row, y + k) for row, y in reviews for k in (0, 1)]
        yield Comparison.at_most(
            f"{title}: false alarms", float(np.mean(alarms)), _MOST_FALSE_ALARMS
        )
        caught = [
            any(tested.alarms(tested, count, row, y + k, halved=y) for k in (0, 1))
            for row, y in reviews
        ]
        yield Comparison.at_least(
            f"{title}: halvings caught", float(np.mean(caught)), _FEWEST_CAUGHT
        )
    for title, m, sigma in (
        ("long-lived", 0.15, 0.5),
        ("tuna", 0.4, 0.4),
        ("short-lived", 0.8, 0.6),
    ):
        tested, real = _Simulated(scenario := _scenario(m, sigma)), _Simulated(_dying(scenario, m))
        caught = [
            any(tested.alarms(real, _TESTED, row, year) for year in (5, 6))
            for row in range(_TESTED, _TESTED + _REAL)
        ]
        yield Comparison.at_least(
            f"{title}, 1 index: die-offs caught", float(np.mean(caught)), _FEWEST_CAUGHT
        )


def _dying(scenario: Settings, m: float) -> Settings:
    """With a further mortality of log 2 in the fourth projected year."""
    scenario, year = copy.deepcopy(scenario), LAST_YEAR + 4
    shift = {"multiplier": 1 + np.log(2).item() / m, "first": year, "last": year}
    scenario["projection"]["shifts"] = {"natural_mortality": shift}
    return scenario


class _Simulated:
    """What was observed in each replicate of a scenario."""

    def __init__(self, scenario: Settings) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            results: xr.Dataset = mse.run(scenario, scratch, workers=1).sel(procedure="only").load()
        self.years = np.r_[results["history_year"], results["year"]]
        self.series: dict[tuple[str, str], Floats] = {
            (INDICES, name): stored_series(results, "observed_index", index_name=name)
            for name in results["index_name"].values
        }
        if "fleet_mean_length" in results:
            self.series[LENGTHS, "line"] = stored_series(results, "fleet_mean_length", fleet="line")
        catch, tac = (by_simulation(results[name]) for name in ("reported_catch", "tac"))
        self.shares = ratio(catch, tac, np.nan)

    def alarms(self, real: "_Simulated", count: int, row: int, year: int, halved: int = 99) -> bool:
        """Whether one of `real`'s replicates is exceptional after so many projected years."""
        years, weights = self.years[self.years <= LAST_YEAR + year], np.ones(count)
        is_new, series = years > LAST_YEAR, []
        for (kind, name), every in self.series.items():
            values, simulated = (
                real.series[kind, name][row, : years.size],
                every[:count, : years.size],
            )
            values = values * np.where((years >= LAST_YEAR + halved) & (kind == INDICES), 0.5, 1)
            scaled = simulated * scales_to(values, simulated, is_new)
            series.append(Series(kind, name, years, is_new, values, scaled))
        lower, upper = allowed(self.shares[:count], weights)
        shares = real.shares[row, :year][-WINDOW:]
        is_unusual = any(chance <= FALSE_ALARMS for _, chance in judge(series, weights, WINDOW))
        return is_unusual or bool(((shares < lower) | (shares >= upper)).any())
