"""F as a mean over some ages, which is how most assessments report it."""

from collections.abc import Callable

import numpy as np

from mse.biology.equilibrium import equilibrium
from mse.biology.harvest import fish_at
from mse.biology.population import Population, YearRecord
from mse.biology.reference_points import HIGHEST_F
from mse.numerics.arrays import Floats, dense, ratio


def mean_f(population: Population, record: YearRecord, chosen: slice) -> Floats:
    """The plain mean over ages of log(the survivors with no fishing / the survivors).

    The survivors are summed over groups and areas, so each counts as its numbers do.
    """
    spared = record.numbers[:, 0] * np.exp(-population.natural_mortality)[:, :, None]
    unfished, fished = (fish.sum(axis=2).sum(axis=1) for fish in (spared, record.survivors))
    return dense(np.maximum(np.log(ratio(unfished, fished, 1.0)), 0.0)[:, chosen]).mean(axis=1)


def apical_for(mean_at: Callable[[Floats], Floats], wanted: Floats) -> Floats:
    """The apical F at which each replicate has its mean F; NaN if no F gives so much.

    The mean is nearly in proportion to the apical F, so secants from zero soon find it.
    """
    f, last_f, last_mean = dense(wanted), np.zeros(wanted.shape), np.zeros(wanted.shape)
    for _ in range(50):
        mean = mean_at(f)
        is_short = np.abs(mean - wanted) > 1e-10 * wanted + 1e-14
        is_open = is_short & ((f < HIGHEST_F) | (mean > wanted))
        if not is_open.any():
            break
        step = (wanted - mean) * ratio(np.abs(f - last_f), np.abs(mean - last_mean), HIGHEST_F)
        last_f, last_mean = f, mean
        f = np.where(is_open, np.clip(f + step, 0.1 * f, HIGHEST_F), f)
    return np.where(is_short, np.nan, f)


def equilibrium_mean_f(population: Population, fleet_f: Floats, chosen: slice) -> Floats:
    """The same for the stock at equilibrium under F by (replicate, fleet)."""
    numbers = equilibrium(population, fleet_f).numbers
    return mean_f(population, fish_at(population, numbers, fleet_f), chosen)
