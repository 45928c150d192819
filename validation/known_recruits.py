"""A stock in plain NumPy whose recruitment deviations are known, and the data that it gives."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mse.numerics.arrays import Floats
from mse.settings.yaml_files import to_yaml

YEARS, AGES = np.arange(1976, 2021), np.arange(13)
_M, _R0, _STEEPNESS, _SAMPLE = 0.3, 1e6, 0.8, 100
_EDGES = np.arange(0, 181, 5)
_SELECTIVITY = 1 / (1 + 19 ** (-(AGES - 2) / 2))
_MATURITY = 1 / (1 + 19 ** (-(AGES - 4) / 2))
_STOCK = {
    "ages": {"first": 0, "last": 12},
    "natural_mortality": _M,
    "growth": {"model": "von_bertalanffy", "l_inf": 128, "k": 0.19, "t0": -1.6, "cv": 0.1},
    "length_weight": {"a": 1.34e-5, "b": 3.1066},
    "maturity": _MATURITY.tolist(),
}
_CURVE = {"model": "beverton_holt", "steepness": _STEEPNESS}
FITS: dict[str, tuple[dict[str, Any], dict[str, str]]] = {
    "aspm_index": ({"model": "aspm"}, {"catch": "catch.csv"}),
    "aspm_ages": ({"model": "aspm"}, {"catch_at_age": "ages.csv"}),
    "vpa": ({"model": "vpa"}, {"catch_at_age": "ages.csv"}),
    "sliced_vpa": ({"model": "vpa", "slicing": True}, {"catch_at_length": "lengths.csv"}),
    "lbvpa": ({"model": "lbvpa"}, {"catch_at_length": "lengths.csv"}),
}
"""Each assessment's estimator, and its data beside the index."""


def draw_deviations(seed: int, sigma: float, rho: float) -> Floats:
    """Log multipliers of the curve, by year, whose exponentials average one in the long run."""
    series = np.random.default_rng([seed, 0]).normal(0, sigma, YEARS.size)
    for year in range(1, YEARS.size):
        series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
    return series - sigma**2 / 2


def write_model(folder: Path, source: str, deviations: Floats, seed: int = 0) -> dict[str, Any]:
    """Write the data, and give an operating model with a history of "tables" or one of `FITS`.

    The index has an error of 0.2, and the catch is raised from 100 fish a year.
    """
    rng = np.random.default_rng([seed, 1])
    numbers, f = _live(deviations)
    caught = numbers * f / (f + _M) * -np.expm1(-f - _M)
    model = {"format": 1, "name": "simulated", "fleets": {"line": {}}}
    if source == "tables":
        _save(folder / "numbers.csv", "age", AGES, numbers)
        _save(folder / "f.csv", "age", AGES, f, "f")
        span = {"first": int(YEARS[0]), "last": int(YEARS[-1])}
        history = {"years": span, "at_age": {"numbers": "numbers.csv", "f": "f.csv"}}
        return model | {"stock": _STOCK | {"recruitment": dict(_CURVE)}, "history": history}

    def raised(fish: Floats) -> Floats:
        return np.array([rng.multinomial(_SAMPLE, row / row.sum()) * row.sum() for row in fish])

    key = np.diff(ndtr((_EDGES / _length(0.5)[:, None] - 1) / 0.1))
    _save(folder / "ages.csv", "age", AGES, raised(caught) / _SAMPLE)
    _save(folder / "lengths.csv", "length_cm", _EDGES[:-1], raised(caught @ key) / _SAMPLE)
    index = (numbers * np.exp(-(f + _M) / 2) * _SELECTIVITY) @ _tonnes(0.5)
    for name, column, values in (
        ("catch", "catch", caught @ _tonnes(0.5)),
        ("index", "value", index * rng.lognormal(0, 0.2, YEARS.size)),
    ):
        table = pd.DataFrame({"year": YEARS, "fleet": "line", column: values})
        table.to_csv(folder / f"{name}.csv", index=False)
    estimator, data = FITS[source]
    assessment = model | {
        "stock": _STOCK | {"recruitment": dict(_CURVE)},
        "fleets": {"line": {"selectivity": _SELECTIVITY.tolist()}},
        "data": data | {"indices": "index.csv"},
        "indices": {"line": {"fleet": "line"}},
        "estimator": estimator,
    }
    (folder / "fit.yaml").write_text(to_yaml(assessment), encoding="utf-8")
    return model | {"stock": {"recruitment": dict(_CURVE)}, "history": {"assessment": "fit.yaml"}}


def scenario(folder: Path, model: dict[str, Any]) -> Path:
    """A file that projects the model with no catch."""
    settings = {
        "format": 1,
        "name": "simulated",
        "replicates": 2,
        "operating_model": model,
        "projection": {"years": 20},
        "procedures": {"only": {"rule": {"model": "constant_catch", "catch": 0}}},
    }
    (file := folder / "scenario.yaml").write_text(to_yaml(settings), encoding="utf-8")
    return file


def _length(time: float) -> Floats:
    return 128 * -np.expm1(-0.19 * (AGES + time + 1.6))


def _tonnes(time: float) -> Floats:
    return 1.34e-8 * _length(time) ** 3.1066


def _live(deviations: Floats) -> tuple[Floats, Floats]:
    """Numbers and F by (year, age), from the unfished equilibrium."""
    f = np.interp(YEARS, [1976, 1995, 2020], [0.03, 0.3, 0.2])[:, None] * _SELECTIVITY
    fish, spawning = _R0 * np.exp(-_M * AGES), _MATURITY * _tonnes(0.0)
    fish[-1] /= -np.expm1(-_M)
    ssb0, numbers, h = fish[1:] @ spawning[1:], np.zeros(f.shape), _STEEPNESS
    for year, deviation in enumerate(deviations):
        x = fish[1:] @ spawning[1:] / ssb0
        fish[0] = _R0 * 4 * h * x / (1 - h + (5 * h - 1) * x) * np.exp(deviation)
        numbers[year], left = fish, fish * np.exp(-_M - f[year])
        fish = np.r_[0.0, left[:-2], left[-2:].sum()]
    return numbers, f


def _save(file: Path, label: str, bins: Any, values: Floats, column: str = "number") -> None:
    cells = pd.MultiIndex.from_product([YEARS, ["line"], bins], names=["year", "fleet", label])
    series = pd.Series(values.ravel(), cells, name=column)
    (series.droplevel("fleet") if file.stem == "numbers" else series).to_csv(file)
