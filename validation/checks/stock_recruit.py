"""The stock-recruit curve that is fitted to a VPA's results, on stocks whose curve is known.

Recruits become the later spawners, as in a real stock, and SSB is known without error.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.assessment.stock_recruit import fit_curve
from mse.biology.population import BEVERTON_HOLT
from mse.numerics.arrays import Floats
from validation.comparison import Comparison

_STOCKS = 200
_TRUTH = {"steepness": 0.7, "r0": 1.0, "sigma": 0.5}
_F = np.interp(np.arange(50), [0, 25, 35, 49], [0, 0.3, 0.3, 0.1])


def _history(rho: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Spawners over their unfished level, and their recruits. M is 0.3."""
    h, sigma, ages = _TRUTH["steepness"], _TRUTH["sigma"], np.arange(15)
    numbers, fecundity = np.exp(-0.3 * ages), (ages >= 3) * (1 - np.exp(-0.3 * ages)) ** 3
    unfished, deviation, pairs = numbers @ fecundity, random.normal(0, sigma), []
    for f in _F:
        x = numbers @ fecundity / unfished
        deviation = rho * deviation + random.normal(0, sigma * np.sqrt(1 - rho**2))
        recruits = 4 * h * x / (1 - h + (5 * h - 1) * x) * np.exp(deviation - sigma**2 / 2)
        numbers = np.r_[recruits, (numbers * np.exp(-0.3 - f * (ages >= 1)))[:-1]]
        pairs.append((x, recruits))
    spawners, young = np.array(pairs).T
    return spawners, young


def compare(data: Path) -> Iterator[Comparison]:
    """An end of R0's interval that the data do not bound counts as holding the truth."""
    random = np.random.default_rng(1)
    for rho in (0.0, 0.6):
        fits = [fit_curve(*_history(rho, random), BEVERTON_HOLT)[2] for _ in range(_STOCKS)]
        for name, truth in _TRUTH.items():
            estimate, lower, upper = np.array([fit[name] for fit in fits]).T
            yield Comparison.within(
                f"rho {rho}: median {name}", np.nanmedian(estimate), truth, 0.05
            )
            held = 1 - np.mean((lower > truth) | (upper < truth))
            yield Comparison.coverage(f"rho {rho}: the interval holds {name}", held, 0.95)
