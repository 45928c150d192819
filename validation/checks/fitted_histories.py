"""Histories that are fitted to a catch and an index, on drawn stocks whose depletion is known.

The fit was developed on the stocks of seed 1. Set MSE_SEED to draw others.
"""

import os
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import mse
from mse.numerics.arrays import Floats
from mse.numerics.cores import available_cores
from mse.settings.yaml_files import to_yaml
from mse.simulation.grid_model import SpinUp
from mse.simulation.study import Study
from validation.comparison import Comparison
from validation.needs import BIAS
from validation.stocks import LAST_YEAR, Settings, draw_model

STOCKS, SEED = 100, int(os.environ.get("MSE_SEED", "2026"))
REPLICATES = 9  # the lowest and highest of nine draws bound 80% of their distribution


def compare(data: Path) -> Iterator[Comparison]:
    """The last year's SSB / SSB0 in the fitted histories, beside the true one."""
    for driver in ("catch", "effort"):
        yield from _compare(driver)


def _compare(driver: str) -> Iterator[Comparison]:
    """The fit takes the catch as given, so it is unbiased only where the stock did not set it."""
    found = [depletions(SEED, driver, 0)]  # compile once, before there are several workers
    with ProcessPoolExecutor(available_cores()) as workers:
        found += workers.map(partial(depletions, SEED, driver), range(1, STOCKS))
    true, fitted = np.hsplit(np.array([stock for stock in found if stock.size]), [1])
    covered, title = (fitted < true).any(axis=1) & (fitted > true).any(axis=1), f"set by {driver}:"
    yield Comparison.coverage(f"{title} stocks within the 80% range", covered.mean(), 0.8)
    middle = np.median(fitted / true)
    yield Comparison.within(f"{title} fitted / true depletion, median", middle, 1, BIAS)


def depletions(seed: int, driver: str, number: int) -> Floats:
    """The true depletion of one stock, and then those fitted to its catch and index alone.

    There are none for a stock that can seldom supply the catches that are set for it.
    """
    model, rng = draw_model(seed, number), np.random.default_rng([seed, number, 1])
    index = {"fleet": "fleet_1", "sigma": rng.uniform(0.05, 0.35), "rho": 0.5 * (number % 3 == 0)}
    index["years"] = {"first": LAST_YEAR - int(rng.integers(12, 30))}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", mse.InputWarning)
        if driver == "catch":
            model = _under_set_catches(model, Path(folder))
        try:
            truth = _spin_up(Path(folder), model, index, 2 * number, 1)
        except mse.InputError:
            if driver != "catch":
                raise
            return np.zeros(0)
        unsized = _from_its_data(model, truth, Path(folder))
        fitted = _spin_up(Path(folder), unsized, {"fleet": "fleet_1"}, 2 * number + 1, REPLICATES)
    stocks = truth.model, fitted.model
    return np.concatenate([stock.history[-1].ssb / stock.population(0).ssb0 for stock in stocks])


def _under_set_catches(model: Settings, folder: Path) -> Settings:
    """The stock, under the catches that its F would take if recruitment never varied."""
    curve = model["stock"]["recruitment"] | {"sigma": 0}
    steady = model | {"stock": model["stock"] | {"recruitment": curve}}
    history = {
        "years": model["history"]["years"],
        "catch": _catches(_spin_up(folder, steady, {"sigma": 0}, 0, 1)),
    }
    return model | {"history": history}


def _catches(truth: SpinUp) -> Settings:
    years, by_fleet = truth.model.inputs.years.tolist(), truth.observer.past_catch[0].T.tolist()
    return {
        fleet: dict(zip(years, tonnes, strict=True))
        for fleet, tonnes in zip(truth.model.fleets, by_fleet, strict=True)
    }


def _from_its_data(model: Settings, truth: SpinUp, folder: Path) -> Settings:
    years, values = truth.model.inputs.years.tolist(), truth.observer.past_indices[0][0]
    rows = [f"{year},{value}" for year, value in zip(years, values, strict=True) if value > 0]
    (folder / "index.csv").write_text("\n".join(["year,cpue", *rows]), encoding="utf-8")
    curve = {key: value for key, value in model["stock"]["recruitment"].items() if key != "r0"}
    history = {"years": model["history"]["years"], "catch": _catches(truth), "indices": "index.csv"}
    return model | {"stock": model["stock"] | {"recruitment": curve}, "history": history}


def _spin_up(folder: Path, model: Settings, index: Settings, seed: int, count: int) -> SpinUp:
    settings = {
        "format": 1,
        "name": "fitted",
        "seed": seed,
        "replicates": count,
        "operating_model": model,
        "projection": {"years": 1},
        "observation": {"indices": {"cpue": index}},
        "procedures": {"none": {"rule": {"model": "constant_catch", "catch": 0}}},
    }
    (file := folder / "scenario.yaml").write_text(to_yaml(settings), encoding="utf-8")
    return Study.read(file).base_model.spin_up(np.arange(count))
