"""Histories that are fitted to a catch, an index and perhaps lengths, on drawn stocks.

The fit was developed on the stocks of seeds 1 and 2027. Set MSE_SEED to draw others.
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
from validation.needs import BIAS, RARELY
from validation.stocks import LAST_YEAR, Settings, draw_model

STOCKS, SEED, FISH = 400, int(os.environ.get("MSE_SEED", "2028")), 100
REPLICATES = 9  # the lowest and highest of nine draws bound 80% of their distribution


def compare(data: Path) -> Iterator[Comparison]:
    """The last year's SSB / SSB0 in the fitted histories, beside the true one."""
    depletions(SEED, "effort", 0, 0)  # compile once, before there are several workers
    with ProcessPoolExecutor(available_cores()) as workers:
        for driver in ("catch", "effort"):
            alone = [*workers.map(partial(depletions, SEED, driver, 0), range(STOCKS))]
            yield from _judged(f"set by {driver}:", alone)
            measured = [*workers.map(partial(depletions, SEED, driver, FISH), range(STOCKS // 4))]
            yield from _judged(f"set by {driver}, with lengths:", measured)
            narrowed = _width(measured) / _width(alone[: len(measured)])
            yield Comparison.at_most(
                "the same: width of the range, over that without", narrowed, 0.75
            )


def _judged(title: str, found: list[Floats]) -> Iterator[Comparison]:
    stocks = np.array([stock for stock in found if stock.size])
    is_refused = np.isnan(stocks[:, 1])
    true, fitted = np.hsplit(stocks[~is_refused], [1])
    covered = (fitted < true).any(axis=1) & (fitted > true).any(axis=1)
    yield Comparison.at_most(f"{title} of {len(stocks)} stocks, refused", is_refused.mean(), RARELY)
    yield Comparison.coverage(f"{title} stocks within the 80% range", covered.mean(), 0.8)
    yield Comparison.within(f"{title} fitted / true depletion", np.median(fitted / true), 1, BIAS)


def _width(found: list[Floats]) -> float:
    return float(np.nanmedian([np.ptp(np.log(stock[1:])) for stock in found if stock.size]))


def depletions(seed: int, driver: str, fish: int, number: int) -> Floats:
    """The true depletion of one stock, and then those fitted to its catch and index.

    If `fish` are measured from each fleet in each year, the fit is not told any selectivity. There
    are no depletions for a stock that can seldom supply the catches that are set for it.
    """
    model, rng = draw_model(seed, number), np.random.default_rng([seed, number, 1])
    index = {"fleet": "fleet_1", "sigma": rng.uniform(0.05, 0.35), "rho": 0.5 * (number % 3 == 0)}
    index["years"] = {"first": LAST_YEAR - int(rng.integers(12, 30))}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", mse.InputWarning)
        if driver == "catch":
            model = _under_set_catches(model, Path(folder))
        try:
            truth = simulated(Path(folder), model, index, 2 * number, 1, fish)
        except mse.InputError:
            if driver != "catch":
                raise
            return np.zeros(0)
        unsized = from_its_data(model, truth, Path(folder))
        try:
            fitted = simulated(
                Path(folder), unsized, {"fleet": "fleet_1"}, 2 * number + 1, REPLICATES
            )
        except mse.InputError:
            return np.full(1 + REPLICATES, np.nan)
    stocks = truth.model, fitted.model
    return np.concatenate([stock.history[-1].ssb / stock.population(0).ssb0 for stock in stocks])


def _under_set_catches(model: Settings, folder: Path) -> Settings:
    """The stock, under the catches that its F would take if recruitment never varied."""
    curve = model["stock"]["recruitment"] | {"sigma": 0}
    steady = model | {"stock": model["stock"] | {"recruitment": curve}}
    history = {
        "years": model["history"]["years"],
        "catch": _catches(simulated(folder, steady, {"sigma": 0}, 0, 1)),
    }
    return model | {"history": history}


def _catches(truth: SpinUp) -> Settings:
    years, by_fleet = truth.model.inputs.years.tolist(), truth.observer.past_catch[0].T.tolist()
    return {
        fleet: dict(zip(years, tonnes, strict=True))
        for fleet, tonnes in zip(truth.model.fleets, by_fleet, strict=True)
    }


def from_its_data(model: Settings, truth: SpinUp, folder: Path) -> Settings:
    """The model with no R0, and a history of the data that the truth gave."""
    years, values = truth.model.inputs.years.tolist(), truth.observer.past_indices[0][0]
    rows = [f"{year},{value}" for year, value in zip(years, values, strict=True) if value > 0]
    (folder / "index.csv").write_text("\n".join(["year,cpue", *rows]), encoding="utf-8")
    curve = {key: value for key, value in model["stock"]["recruitment"].items() if key != "r0"}
    history = {"years": model["history"]["years"], "catch": _catches(truth), "indices": "index.csv"}
    if samples := _past_lengths(truth):
        (folder / "lengths.csv").write_text("\n".join(samples), encoding="utf-8")
        history["length_samples"] = "lengths.csv"
        fleets = {name: fleet | {"selectivity": None} for name, fleet in model["fleets"].items()}
        model = model | {"fleets": fleets}
    return model | {"stock": model["stock"] | {"recruitment": curve}, "history": history}


def _past_lengths(truth: SpinUp) -> list[str]:
    """The lines of a table, if any fish were measured."""
    data = truth.observer.past_data
    rows = [
        f"{year},{fleet},{edge},{round(FISH * share)}"
        for fleet, sample in data.length_composition.items()
        for year, shares in zip(data.years, sample.shares[0], strict=True)
        for edge, share in zip(sample.bins, shares, strict=True)
    ]
    return ["year,fleet,length_cm,number", *rows] if rows else []


def simulated(
    folder: Path, model: Settings, index: Settings, seed: int, count: int | None, fish: int = 0
) -> SpinUp:
    """So many replicates of a model's history, or else its base case."""
    lengths = {name: {"sample_size": fish} for name in model["fleets"] if fish}
    settings = {
        "format": 1,
        "name": "fitted",
        "seed": seed,
        "replicates": count or 1,
        "operating_model": model,
        "projection": {"years": 1},
        "observation": {"indices": {"cpue": index}, "length_composition": lengths},
        "procedures": {"none": {"rule": {"model": "constant_catch", "catch": 0}}},
    }
    (file := folder / "scenario.yaml").write_text(to_yaml(settings), encoding="utf-8")
    return Study.read(file).base_model.spin_up(None if count is None else np.arange(count))
