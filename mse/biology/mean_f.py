"""F as a mean over some ages, which is how most assessments report it."""

import numpy as np

from mse.biology.equilibrium import equilibrium
from mse.biology.harvest import fish_at
from mse.biology.population import Population, YearRecord
from mse.numerics.arrays import Floats, dense, ratio


def mean_f(population: Population, record: YearRecord, chosen: slice) -> Floats:
    """The plain mean over ages of log(the survivors with no fishing / the survivors).

    The survivors are summed over groups and areas, so each counts as its numbers do.
    """
    spared = record.numbers[:, 0] * np.exp(-population.natural_mortality)[:, :, None]
    unfished, fished = (fish.sum(axis=2).sum(axis=1) for fish in (spared, record.survivors))
    return dense(np.maximum(np.log(ratio(unfished, fished, 1.0)), 0.0)[:, chosen]).mean(axis=1)


def equilibrium_mean_f(population: Population, fleet_f: Floats, chosen: slice) -> Floats:
    """The same for the stock at equilibrium under F by (replicate, fleet)."""
    numbers = equilibrium(population, fleet_f).numbers
    return mean_f(population, fish_at(population, numbers, fleet_f), chosen)
