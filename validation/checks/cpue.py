"""The default CPUE index on simulated logbooks: its bias, and how often its intervals hold."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from validation.comparison import Comparison
from validation.needs import BIAS

TABLES, YEARS = 200, 10
FISHERIES: dict[str, dict[str, Any]] = {
    "lognormal catches": {},
    "counts, mostly zeros": {"counts": 0.15},
    "ten trips a year": {"trips": 10},
    "40 vessels": {"vessels": 40},
    "40 vessels, mostly zeros": {"vessels": 40, "counts": 0.15},
    "8 vessels": {"vessels": 8},
    "areas with their own trends": {"vessels": 40, "sized": True},
}


def logbooks(
    seed: int, trips: int = 300, vessels: int = 0, counts: float = 0.0, sized: bool = False
) -> tuple[pd.DataFrame, np.ndarray]:
    """Trips and the true abundance. Effort moves to the better area, and to stronger vessels.

    Each vessel has good and bad years, which no term of the model describes.
    """
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(YEARS), trips)
    area, month = (rng.random(year.size) < 0.3 + 0.04 * year) * 1, rng.integers(4, size=year.size)
    trends, sizes = np.array([-0.18, 0.05 if sized else -0.18]), np.array([800.0, 200.0])
    density = np.exp(np.arange(YEARS)[:, None] * trends) * [1, 2]
    effort = rng.uniform(1, 9, year.size)
    mean = effort * density[year, area] * np.exp(0.15 * month)
    table = {"year": 2001 + year, "month": month + 1, "area": area, "effort": effort}
    if vessels:
        vessel = (vessels * (0.7 * rng.random(year.size) + 0.3 * year / (YEARS - 1))).astype(int)
        power = np.linspace(-0.5, 0.5, vessels) + rng.normal(0, 0.2, vessels)
        mean *= np.exp(power + rng.normal(0, 0.25, (YEARS, vessels)))[year, vessel]
        table["vessel"] = vessel
    if sized:
        table["area_size"] = sizes[area]
    catch = mean * rng.lognormal(0, 0.7, year.size)
    table["catch"] = rng.poisson(counts * catch) if counts else catch
    return pd.DataFrame(table), density @ sizes


def errors_and_coverage(tables: int, **fishery: Any) -> tuple[float, float]:
    """The mean ratio of the last year's depletion to the truth, and the intervals' coverage.

    An index has no scale, so the truth is given the index's geometric mean.
    """
    depletions, held = [], []
    for seed in range(tables):
        table, truth = logbooks(seed, **fishery)
        index = mse.standardise_cpue(table).tables["index"]
        truth = truth[index["year"] - 2001]
        ratios = index["value"].to_numpy() / truth
        truth *= np.exp(np.log(ratios).mean())
        depletions.append(ratios[-1] / ratios[0])
        held += [*((index["lower"] < truth) & (truth < index["upper"]))]
    return float(np.exp(np.mean(np.log(depletions)))), float(np.mean(held))


def compare(data: Path) -> Iterator[Comparison]:
    """Each kind of fishery."""
    for name, fishery in FISHERIES.items():
        depletion, coverage = errors_and_coverage(TABLES, **fishery)
        yield Comparison.within(f"{name}: depletion over the truth", depletion, 1, BIAS)
        yield Comparison.coverage(f"{name}: coverage of 95% intervals", coverage, 0.95)
