"""From the groups of a stock to the one group that an estimator assumes."""

import math
from dataclasses import replace

import numpy as np

from mse.biology.assumed import Biology, LengthGroups
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.biology.population import RICKER, STOCK_RECRUIT_CURVES
from mse.numerics.arrays import Floats, Integers, dense, ratio

_LISTED_WEIGHTS = ("weight", "catch_weight")
_UNLISTED = 9998  # a projected year that no trait lists


def yearly_biology(
    life: LifeHistory, years: Integers, last_past: int, replicate: int = 0
) -> Biology:
    """`pooled_biology`, with that of each year too if any trait is given by year."""
    biology = pooled_biology(life, replicate)
    if not biology.varying:
        return biology
    life.stock.check_years(int(years[0]))
    lives = {year: life.in_year(year, last_past) for year in years.tolist()}
    pooled = {traits: pooled_biology(traits, replicate) for traits in set(lives.values())}
    future = life.in_year(_UNLISTED, _UNLISTED - 1)
    return replace(
        biology,
        yearly={year: pooled[traits] for year, traits in lives.items()},
        future=None if future is life else pooled_biology(future, replicate),
    )


def pooled_biology(life: LifeHistory, replicate: int = 0) -> Biology:
    """One replicate's biology, with the groups pooled in their unfished proportions."""
    population, mix = life.population(), life.unfished_mix[replicate].sum(axis=1)
    stock, time = life.stock, population.spawning_time
    mortality = population.natural_mortality[replicate]
    by_season = population.season_mortality[replicate]
    pooled = mortality[0]
    if len(mix) > 1:
        pooled = -np.log((mix * np.exp(-mortality)).sum(axis=0))
    spared = (pooled - mortality) * time
    if len(by_season) > 1:
        passed = np.clip(time * stock.seasons - np.arange(stock.seasons), 0.0, 1.0)
        spared = pooled * time - np.tensordot(passed, by_season, 1) / stock.seasons
    fecundity = population.fecundity[replicate] * np.exp(spared)
    by_sex, spawning = (len(stock.sex_names), -1, life.ages.size), mix * np.exp(spared)
    sex_shares = spawning.reshape(by_sex).sum(axis=1)
    parents = (spawning * life.parental_output[replicate]).reshape(by_sex).sum(axis=1)

    def caught(time: float, weights: Floats) -> Floats:
        """The mean of those that have arrived."""
        total, present = (mix * weights).sum(axis=0), life.classes.present(time)
        return total if present.all() else ratio(total, (mix * present).sum(axis=0))

    def stated(name: str, otherwise: float) -> float:
        if (given := getattr(stock.recruitment, name, None)) is None:
            return otherwise
        return float(life.draws.value(given, f"stock.recruitment.{name}")[replicate])

    tonnes = population.catch_weight[replicate, :, 0]
    seasonal = dense([*map(caught, life.mid_seasons, tonnes)]) * KG_PER_TONNE
    middle = caught(0.5, life.catch_weight(0.5)[replicate])
    if stock.has_late_births:
        middle = np.where(middle > 0, middle, seasonal[-1])
    length, length_sd = _pooled_lengths(life, mix, replicate)
    return Biology(
        ages=life.ages,
        plus_group=population.plus_group,
        natural_mortality=pooled,
        weight=(mix * life.weight(0.0)[replicate]).sum(axis=0),
        catch_weight=middle,
        fecundity=(mix * fecundity).sum(axis=0) * KG_PER_TONNE,
        parental_output=ratio(parents, sex_shares),
        sex_shares=sex_shares,
        spawning_time=time,
        recruitment_lag=life.recruitment_lag,
        steepness=float(population.steepness[replicate]) if life.has_curve else np.nan,
        ricker=bool(population.curve[replicate] == RICKER),
        length=length,
        length_sd=length_sd,
        length_groups=None if length is None else _length_groups(life, mix, replicate),
        output_at_length=None if length is None else life.output_at_length(replicate),
        season_weight=seasonal if len(seasonal) > 1 else None,
        recruitment_sigma=stated("sigma", math.nan),
        recruitment_rho=stated("rho", 0.0),
        recruitment_model=STOCK_RECRUIT_CURVES[population.curve[replicate]] * life.has_curve,
        birth_season_count=len(stock.births),
        f_ages=(stock.f_ages[0], stock.f_ages[1]) if stock.f_ages else None,
        has_seasonal_mortality=stock.is_by_season("natural_mortality"),
        varying=frozenset(name for name, _ in stock.dated),
    )


def _length_groups(life: LifeHistory, mix: Floats, row: int) -> LengthGroups:
    """Listed weights are taken to be those of the fish caught, unless the stock says otherwise."""
    stock, times = life.stock, life.mid_seasons
    mean, sd = dense([life.lengths(time) for time in times])[:, :, row].swapaxes(0, 1)
    share = mix * dense([life.classes.present(time) for time in times])
    listed = (stock.trait(sex, key)[0] for sex in stock.sex_names for key in _LISTED_WEIGHTS)
    follows = stock.weigh_by_length or (stock.weigh_by_length is None and not any(listed))
    powers = life.weight_power[min(row, len(life.weight_power) - 1)]
    power = float(powers.mean()) if follows else 0.0
    spread = (mix * (sd / mean) ** 2).sum(axis=1) * (not stock.weigh_by_length)
    return LengthGroups(mean, sd, share, power, 1 + 0.5 * power * (power - 1) * spread)


def _pooled_lengths(
    life: LifeHistory, mix: Floats, row: int
) -> tuple[Floats | None, Floats | None]:
    """The mean and the sd, by quarter years from the first age."""
    if not all(life.stock.trait(sex, "growth")[0] for sex in life.stock.sex_names):
        return None, None
    by_quarter = dense([life.lengths(quarter / 4) for quarter in range(4)])
    means, sds = by_quarter[:, :, row].swapaxes(0, 1)
    mean = (means * mix).sum(axis=1)
    sd = np.sqrt(((sds**2 + (means - mean[:, None]) ** 2) * mix).sum(axis=1))
    return np.maximum.accumulate(mean.T.ravel()), sd.T.ravel()
