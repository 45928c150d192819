"""Fitted histories under a wrong assumption, and tables that are refitted without their lengths."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.simulation.grid_model import SpinUp
from validation.checks.fitted_histories import FISH, SEED, from_its_data, simulated
from validation.comparison import Comparison
from validation.needs import BIAS
from validation.stocks import Settings, draw_model

STOCKS, TIMES_M, HYPERSTABILITY = 40, 1.25, 0.6
_INDEX = {"fleet": "fleet_1"}


def compare(data: Path) -> Iterator[Comparison]:
    """Each figure is the median over the stocks of a ratio of base cases' last depletions."""
    found = []
    for number in range(STOCKS):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore", mse.InputWarning)
            try:
                found.append(_ratios(number, Path(folder)))
            except mse.InputError:
                continue
    yield Comparison.at_least("stocks that can be fitted", len(found) / STOCKS, 0.8)
    titles = (
        "an index alone, whose hyperstability is not told: over the truth",
        "lengths, with M 25% too high: over the truth",
        "tables refitted to that M: over the whole fit at that M",
    )
    for title, ratios in zip(titles, np.transpose(found), strict=True):
        yield Comparison.within(title, float(np.median(ratios)), 1, BIAS)


def _ratios(number: int, folder: Path) -> list[float]:
    model = draw_model(SEED, number)
    model["stock"]["seasons"] = 1
    for fleet in model["fleets"].values():
        fleet.pop("seasons", None)
    index = _INDEX | {"sigma": 0.2}
    truth = simulated(folder, model, index | {"hyperstability": HYPERSTABILITY}, number, 1)
    stable = simulated(folder, from_its_data(model, truth, folder), _INDEX, 0, None)

    truth = simulated(folder, model, index, number, 1, FISH)
    unsized = from_its_data(model, truth, folder)
    higher = np.multiply(model["stock"]["natural_mortality"], TIMES_M).tolist()
    stock = unsized["stock"] | {"natural_mortality": higher}
    right, wrong = (
        simulated(folder, each, _INDEX, 0, None) for each in (unsized, unsized | {"stock": stock})
    )
    tabled = _as_tables(unsized, right, folder) | {"stock": stock}
    refitted = simulated(folder, tabled, _INDEX, 0, None)
    true, *fits = map(_depletion, (truth, stable, wrong, refitted))
    return [fits[0] / true, fits[1] / true, fits[2] / fits[1]]


def _depletion(spin_up: SpinUp) -> float:
    return float(spin_up.model.history[-1].ssb[0] / spin_up.model.population(0).ssb0[0])


def _as_tables(model: Settings, fit: SpinUp, folder: Path) -> Settings:
    years, ages, numbers, f = fit.model.inputs.years, fit.model.life.ages, [], []
    for place, (year, record) in enumerate(zip(years, fit.model.history, strict=True)):
        numbers += [(year, *cell) for cell in zip(ages, record.numbers[0, 0, 0, 0], strict=True)]
        rates = fit.model.population(place).exposure[0, 0, :, 0, 0] * record.fleet_f[0, :, None]
        for name, by_age in zip(model["fleets"], rates, strict=True):
            f += [(year, name, *cell) for cell in zip(ages, by_age, strict=True)]
    pd.DataFrame(numbers, columns=["year", "age", "number"]).to_csv(folder / "n.csv", index=False)
    pd.DataFrame(f, columns=["year", "fleet", "age", "f"]).to_csv(folder / "f.csv", index=False)
    tables = {"numbers": "n.csv", "f": "f.csv", "fitted_with": {"stock": model["stock"]}}
    history = {"years": model["history"]["years"], "at_age": tables, "indices": "index.csv"}
    return model | {"history": history}
