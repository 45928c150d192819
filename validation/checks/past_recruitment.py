"""The sigma and rho that each kind of history gives, on simulated stocks whose own are known."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mse
from mse.simulation.study import Study
from validation.comparison import Comparison
from validation.known_recruits import draw_deviations, scenario, write_model
from validation.needs import MOST_STOCKS

_SEEDS = range(100, 110)  # the methods were developed on others
_TRUTHS = ((0.3, 0.0), (0.6, 0.0), (0.6, 0.6))
# A fit should add less error than a record of 45 years already has, which is this much.
_SIGMA_SHARE = 0.1
_RHO_GAP = 0.15


def compare(data: Path) -> Iterator[Comparison]:
    """Means over the stocks, beside the sd and correlation that their true deviations had."""
    for source in ("tables", "aspm_ages", "vpa", "lbvpa"):
        for sigma, rho in _TRUTHS:
            found = [_estimate(source, seed, sigma, rho) for seed in _SEEDS]
            told = [stock for stock in found if stock is not None]
            (sd, correlation, *ours), title = np.mean(told, axis=0), f"{source}, {sigma}, {rho}:"
            yield Comparison.within(f"{title} sigma", ours[0], sd, _SIGMA_SHARE)
            yield Comparison.near(f"{title} rho", ours[1], correlation, _RHO_GAP)
            share = len(told) / len(found)
            yield Comparison.at_least(f"{title} share that tell them", share, MOST_STOCKS)
    for source in ("aspm_index", "sliced_vpa"):
        told = [stock for seed in _SEEDS if (stock := _estimate(source, seed, 0.6, 0.0))]
        yield Comparison.at_most(f"{source}: stocks that do not ask for sigma", len(told), 0)


def _estimate(source: str, seed: int, sigma: float, rho: float) -> tuple[float, ...] | None:
    """The true sd and correlation, and then the model's; or None if it asks for sigma."""
    deviations = draw_deviations(seed, sigma, rho)
    with tempfile.TemporaryDirectory() as scratch:
        file = scenario(Path(scratch), write_model(Path(scratch), source, deviations, seed))
        try:
            model = Study.read(file).base.model
        except mse.InputError as error:
            if "add 'sigma'" not in str(error):
                raise
            return None
    correlation = np.corrcoef(deviations[1:], deviations[:-1])[0, 1]
    return deviations.std(ddof=1), correlation, model.sigma[0], model.rho[0]
