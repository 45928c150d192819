"""The long-term yield of a hockey stick whose recruitment varies.

At equilibrium its recruitment is level up to the F that crashes the stock, so yield may be greatest
on that very edge. A real stock falls below the breakpoint in poor years, and gains nothing above it
in good ones. Its mean recruitment is therefore simulated, with the same random numbers at every F.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mse.biology.assumed import Biology
from mse.biology.equilibrium import Cohort, new_cohort, per_recruit
from mse.biology.population import HOCKEY_STICK, Population
from mse.biology.recruitment import expected_recruits, pair_with_recruits
from mse.biology.reference_points import HIGHEST_F
from mse.numerics.arrays import Floats, dense, ratio
from mse.numerics.compile import inner, kernel
from mse.numerics.lanes import across, at_most, exp, spans, spread, zeros
from mse.numerics.random import Streams
from mse.numerics.roots import Bracket, is_closed, narrow, next_point
from mse.numerics.series import describe
from mse.settings.recruitment import Recruitment

_CHAINS = 32  # half have the others' shocks reversed, which steadies the mean
_YEARS = 1000  # in each chain
_SETTLING_YEARS = 200  # the first, which are not counted
_FEWEST = 1e-9  # recruits, over those of the curve: the stock has crashed
_STEP = 0.05  # of F, for each unit of sigma: the span over which recruitment's slope is taken


class RecruitVariation(NamedTuple):
    """How recruitment varies about its curve, by replicate."""

    sigma: Floats
    rho: Floats
    lag: int  # years from spawning to recruitment


def stated_variation(
    curve: Recruitment | None, sigma: Floats, rho: Floats, lag: int
) -> RecruitVariation | None:
    """That of a true stock's future. Only a hockey stick's reference points depend on it."""
    if curve is None or "hockey_stick" not in curve.models:
        return None
    if curve.resample is not None:
        rho = np.zeros(rho.shape)
    elif curve.truncate is not None:
        from scipy.stats import truncnorm

        sigma = sigma * truncnorm.std(-curve.truncate, curve.truncate)
    return RecruitVariation(dense(sigma), dense(rho), lag)


def assumed_variation(
    biology: Biology, population: Population, ssb: Floats, recruits: Floats
) -> RecruitVariation | None:
    """The same for an estimate. With no `sigma` to assume, its own recruits give it."""
    if HOCKEY_STICK not in population.curve:
        return None
    sigma, rho = dense(biology.recruitment_sigma), dense(biology.recruitment_rho)
    if np.isnan(sigma).any():
        spawners, born = pair_with_recruits(population, biology.recruitment_lag, ssb, recruits)
        expected = expected_recruits(
            spawners, population.r0, population.steepness, population.curve
        )
        _, sigma, rho = describe(np.log(np.maximum(ratio(born, expected, 1.0), _FEWEST)))
    size = population.r0.shape
    return RecruitVariation(dense(sigma, size), dense(rho, size), biology.recruitment_lag)


class _Chains(NamedTuple):
    """A block, and room for one replicate's simulations."""

    population: Population
    pattern: Floats
    variation: RecruitVariation
    shocks: Floats  # (year, chain)
    cohort: Cohort
    deviations: Floats  # (year, chain)
    recruits: Floats  # (year, chain), over R0, after as many years at R0 as can still spawn
    spawning: Floats  # (age): a recruit's SSB at that age, over the breakpoint's SSB per R0
    oldest: Floats  # (chain): the plus group, over its numbers under steady recruitment at R0


def long_term_f(
    population: Population, pattern: Floats, variation: RecruitVariation, most: Floats
) -> Floats:
    """The apical F of the highest mean yield, which is at most the equilibrium's FMSY, `most`.

    It is NaN where yield still rises at `HIGHEST_F`.
    """
    limits = np.nan_to_num(most, nan=HIGHEST_F)
    found = _best_f(_chains(population, pattern, variation), limits)
    return np.where(found < limits, found, most)


def long_term_recruits(
    population: Population, pattern: Floats, variation: RecruitVariation, f: Floats
) -> Floats:
    """Mean recruitment over R0 at an apical F that does not crash the equilibrium."""
    return _recruits_at(_chains(population, pattern, variation), dense(f))


@cache
def _shocks() -> Floats:
    """By (year, chain). They belong to no study, so that no seed changes a reference point."""
    half = Streams(0, np.arange(_CHAINS // 2)).normal("long-term yield", np.arange(_YEARS))
    return dense(np.vstack([half, -half]).T)


def _chains(population: Population, pattern: Floats, variation: RecruitVariation) -> _Chains:
    ages = population.fecundity.shape[2]
    variation = variation._replace(sigma=variation.sigma * (population.curve == HOCKEY_STICK))
    recruits = np.ones((ages + variation.lag + _YEARS, _CHAINS))
    room = np.zeros((_YEARS, _CHAINS)), recruits, np.zeros(ages), np.ones(_CHAINS)
    return _Chains(population, dense(pattern), variation, _shocks(), new_cohort(population), *room)


@kernel
def _best_f(chains: _Chains, most: Floats) -> Floats:
    """The F at which the slope of mean yield falls through zero."""
    found = most.copy()
    for row in range(found.size):
        if not chains.variation.sigma[row] > 0.0:
            continue
        _draw_deviations(chains, row)
        low = most[row]
        below = _yield_slope(chains, row, low)
        high, above = low, below
        while below < 0.0 and low > 1e-6:
            high, above, low = low, below, 0.7 * low
            below = _yield_slope(chains, row, low)
        bracket = Bracket(low, below, high, above)
        while below >= 0.0 and not is_closed(bracket):
            f = next_point(bracket)
            bracket = narrow(bracket, f, _yield_slope(chains, row, f))
        found[row] = bracket.new
    return found


@kernel
def _recruits_at(chains: _Chains, f: Floats) -> Floats:
    """`_mean_recruits` for each replicate. It is one where recruitment does not vary."""
    found = np.ones(f.size)
    for row in range(found.size):
        if chains.variation.sigma[row] > 0.0:
            _draw_deviations(chains, row)
            found[row] = _mean_recruits(chains, row, f[row])
    return found


@inner
def _draw_deviations(chains: _Chains, row: int) -> None:
    """exp(x - sigma^2 / 2), where x(t) = rho x(t - 1) + sigma sqrt(1 - rho^2) shock(t)."""
    sigma, rho = chains.variation.sigma[row], chains.variation.rho[row]
    fresh = sigma * np.sqrt(1.0 - rho * rho)
    for some in spans(0, _CHAINS):
        x = spread(0.0)
        for year in range(_YEARS):
            x = rho * x + fresh * chains.shocks[year, some]
            chains.deviations[year, some] = exp(x - 0.5 * sigma * sigma)


@inner
def _yield_slope(chains: _Chains, row: int, f: float) -> float:
    """The slope in F of log(yield per recruit x mean recruits)."""
    step = _STEP * min(chains.variation.sigma[row], 1.0) * f
    more, fewer = _mean_recruits(chains, row, f - step), _mean_recruits(chains, row, f + step)
    life = per_recruit(chains.population, row, chains.pattern[row], f, chains.cohort)
    if not life.catch > 0.0:
        return 0.0
    if min(more, fewer) < _FEWEST:
        return -1.0 / step
    return life.catch_slope / life.catch + (fewer - more) / (fewer + more) / step


@inner
def _mean_recruits(chains: _Chains, row: int, f: float) -> float:
    """The mean of R(t) = deviation(t) x min(1, the sum of spawning(age) x R(t - lag - age)).

    Recruits who would be among their own parents are stood in for by those of the year before.
    """
    kept = _fill_spawning(chains, row, f)
    recruits, spawning, oldest = chains.recruits, chains.spawning, chains.oldest
    last, lag = spawning.size - 1, chains.variation.lag
    born = possible = zeros()
    for some in spans(0, _CHAINS):
        oldest[some] = 1.0
    for year in range(_YEARS):
        now = last + 1 + lag + year
        for some in spans(0, _CHAINS):
            oldest[some] = kept * oldest[some] + (1.0 - kept) * recruits[now - lag - last, some]
            ssb = spawning[last] * oldest[some]
            for age in range(last):
                ssb += spawning[age] * recruits[now - max(lag + age, 1), some]
            recruits[now, some] = chains.deviations[year, some] * at_most(ssb, 1.0)
            if year >= _SETTLING_YEARS:
                born += recruits[now, some]
                possible += chains.deviations[year, some]
    return across(born) / across(possible)


@inner
def _fill_spawning(chains: _Chains, row: int, f: float) -> float:
    """Fill `chains.spawning`, and return the share of the oldest spawners that live on."""
    population, pattern, cohort = chains.population, chains.pattern[row], chains.cohort
    per_recruit(population, row, pattern, f, cohort)
    _, groups, areas, ages = cohort.numbers.shape
    at_breakpoint = 0.2 / population.steepness[row] * population.unfished_per_recruit[row]
    staying = 0.0
    for age in range(ages):
        chains.spawning[age] = 0.0
        for group in range(groups):
            for area in range(areas):
                each = cohort.gain[0, group, area, pattern.size, age] / at_breakpoint
                ssb = cohort.numbers[0, group, area, age] * each
                chains.spawning[age] += ssb
                for to in range(areas if age == ages - 1 and population.plus_group else 0):
                    staying += ssb * cohort.survival[0, group, area, to, age]
    return staying / max(chains.spawning[ages - 1], 1e-300)
