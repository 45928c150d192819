"""The dynamics in plain NumPy, for one replicate. The kernels are tested against this."""

import numpy as np
from scipy.optimize import brentq

from mse.biology.equilibrium import unfished
from mse.biology.population import Population


def random_population(seed, size=3):
    """Any shape of stock, with rates that follow no pattern."""
    rng = np.random.default_rng(seed)
    seasons, fleets, sexes, areas = rng.integers(1, [4, 4, 3, 4])
    ages = rng.integers(3, 9)
    population = Population(
        natural_mortality=rng.uniform(0.2, 0.8, (size, sexes, ages)),
        catch_weight=np.sort(rng.uniform(0.001, 0.1, (size, seasons, sexes, ages))),
        fecundity=np.sort(rng.uniform(0, 0.1, (size, sexes, ages))) * (np.arange(ages) > 0),
        exposure=rng.uniform(0, 1 / seasons, (size, seasons, fleets, sexes, areas, ages)),
        movement=rng.dirichlet(np.ones(areas), (size, areas, ages)).transpose(0, 1, 3, 2).copy(),
        recruit_share=rng.dirichlet(np.ones(sexes * areas), size).reshape(size, sexes, areas),
        r0=rng.uniform(1e5, 1e6, size),
        steepness=rng.uniform(0.4, 0.9, size),
        unfished_per_recruit=np.ones(size),
        ricker=bool(seed % 2),
        plus_group=bool(seed % 3),
        spawning_time=float(rng.choice([0, 0.3, 0.5, 0.9])),
    )
    population = population._replace(unfished_per_recruit=unfished(population).ssb_per_recruit)
    return population, rng.uniform(1e3, 1e5, (size, sexes, areas, ages)), rng


def live(population, row, numbers, fleet_f):
    """Survivors, tonnes by fleet, numbers caught by (fleet, season, sex, age), and SSB."""
    seasons = population.exposure.shape[1]
    caught, ssb = [], None
    for season in range(seasons):
        f = fleet_f[:, None, None, None] * population.exposure[row, season]
        z = population.natural_mortality[row][:, None] / seasons + f.sum(axis=0)
        if int(population.spawning_time * seasons) == season:
            alive = numbers * np.exp(-z * (population.spawning_time * seasons - season))
            ssb = (alive.sum(axis=1) * population.fecundity[row]).sum()
        caught.append((f / z * numbers * (1 - np.exp(-z))).sum(axis=2))
        numbers = np.einsum("sfa,fta->sta", numbers * np.exp(-z), population.movement[row])
    caught = np.stack(caught, axis=1)
    return numbers, (caught * population.catch_weight[row]).sum(axis=(1, 2, 3)), caught, ssb


def grow_older(population, row, survivors, recruits):
    numbers = np.roll(survivors, 1, axis=2)
    if population.plus_group:
        numbers[..., -1] += survivors[..., -1]
    numbers[..., 0] = recruits * population.recruit_share[row]
    return numbers


def recruits(population, row, ssb):
    """The curves in their textbook form, with alpha and beta."""
    h, r0 = population.steepness[row], population.r0[row]
    phi = population.unfished_per_recruit[row]
    if population.ricker:
        beta = np.log(5 * h) / (0.8 * r0 * phi)
        return np.exp(beta * r0 * phi) / phi * ssb * np.exp(-beta * ssb)
    return ssb / (phi * (1 - h) / (4 * h) + (5 * h - 1) / (4 * h * r0) * ssb)


def per_recruit(population, row, fleet_f, years=200):
    """Yield and SSB per recruit, by adding one recruit a year until nothing changes."""
    numbers = np.zeros(population.exposure.shape[3:])
    for _ in range(years):
        survivors, catch, _, ssb = live(population, row, numbers, fleet_f)
        numbers = grow_older(population, row, survivors, 1.0)
    return catch.sum(), ssb


def equilibrium_yield(population, row, fleet_f):
    catch, ssb = per_recruit(population, row, fleet_f)
    r0 = population.r0[row]

    def excess(r):
        return recruits(population, row, r * ssb) - r

    return catch * brentq(excess, 1e-6 * r0, 20 * r0) if excess(1e-6 * r0) > 0 else 0.0
