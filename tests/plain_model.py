"""The dynamics in plain NumPy, for one replicate. The kernels are tested against this."""

import numpy as np
from scipy.optimize import brentq

from mse.biology.equilibrium import unfished
from mse.biology.population import BEVERTON_HOLT, FLAT_TOP, RICKER, Population


def random_population(seed, size=3):
    """Any shape of stock, with rates that follow no pattern."""
    rng = np.random.default_rng(seed)
    seasons, fleets, groups, areas = rng.integers(1, [4, 4, 3, 4])
    ages = rng.integers(3, 9)
    times, movers, weighers = (n if rng.random() < 0.5 else 1 for n in (seasons, groups, fleets))
    moves = rng.dirichlet(np.ones(areas), (size, times, movers, areas, ages))
    population = Population(
        season_mortality=rng.uniform(0.2, 0.8, (size, times, groups, ages)),
        catch_weight=np.sort(rng.uniform(0.001, 0.1, (size, seasons, weighers, groups, ages))),
        fecundity=np.sort(rng.uniform(0, 0.1, (size, groups, ages))) * (np.arange(ages) > 0),
        season_fecundity=np.zeros((size, 0, groups, ages)),
        exposure=rng.uniform(0, 1 / seasons, (size, seasons, fleets, groups, areas, ages)),
        movement=moves.swapaxes(4, 5).copy(),
        recruit_share=rng.dirichlet(np.ones(groups * areas), size).reshape(size, groups, areas),
        r0=rng.uniform(1e5, 1e6, size),
        steepness=rng.uniform(0.4, 0.9, size),
        unfished_per_recruit=np.ones(size),
        curve=np.full(size, seed % 3 if seed % 2 else BEVERTON_HOLT),
        plus_group=bool(seed % 3),
        spawning_time=float(rng.choice([0, 0.3, 0.5, 0.9])),
    )
    population = population._replace(unfished_per_recruit=unfished(population).ssb_per_recruit)
    return population, rng.uniform(1e3, 1e5, (size, groups, areas, ages)), rng


def live(population, row, numbers, fleet_f):
    """Survivors, tonnes by fleet, numbers caught by (fleet, season, sex, age), and SSB."""
    seasons = population.exposure.shape[1]
    groups, areas, ages = numbers.shape
    natural = np.broadcast_to(population.season_mortality[row], (seasons, groups, ages))
    moves = np.broadcast_to(population.movement[row], (seasons, groups, areas, areas, ages))
    caught, ssb = [], None
    for season in range(seasons):
        f = fleet_f[:, None, None, None] * population.exposure[row, season]
        z = natural[season][:, None] / seasons + f.sum(axis=0)
        if int(population.spawning_time * seasons) == season:
            alive = numbers * np.exp(-z * (population.spawning_time * seasons - season))
            ssb = (alive.sum(axis=1) * population.fecundity[row]).sum()
        caught.append((f / z * numbers * (1 - np.exp(-z))).sum(axis=2))
        numbers = np.einsum("sfa,sfta->sta", numbers * np.exp(-z), moves[season])
    caught = np.stack(caught, axis=1)
    return (
        numbers,
        (caught * population.catch_weight[row].swapaxes(0, 1)).sum(axis=(1, 2, 3)),
        caught,
        ssb,
    )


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
    if population.curve[0] == FLAT_TOP:
        ssb = min(ssb, r0 * phi)
    if population.curve[0] == RICKER:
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
