"""Yield and spawning biomass per recruit, by sex (Chen 2011, chapter 4)."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.biology.dynamics import to_unit_f
from mse.biology.equilibrium import equilibrium, unfished
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.biology.population import Population
from mse.biology.reference_points import reference_f
from mse.errors import check_count
from mse.numerics.arrays import Floats, dense, ratio, take
from mse.numerics.random import Streams
from mse.operating.reference_points import BaseCase, per_recruit_targets
from mse.results.analysis import Analysis
from mse.settings.draws import Draws
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles

_F_POINTS = 61  # along each curve
_M_POINTS = 16  # from half to twice the model's M


def per_recruit(
    model: Settings,
    *,
    spr: Iterable[float] = (),
    draws: int = 500,
    seed: int = 1,
    plugins: PluginFiles = (),
) -> Analysis:
    """Reference points, curves and isopleths for each sex of an operating model, and for both.

    Estimates are of the base case. Intervals come from `draws` of the model's distributions.

    Args:
        model: An operating model's YAML file, or the same as a mapping.
        spr: More levels of spawning potential, in percent.
        draws: How many draws give the intervals.
        seed: The seed of the random numbers.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> mse.per_recruit("model.yaml", spr=[35], draws=20).tables
    """
    check_count("draws", draws, 0, 1_000_000)
    check_count("seed", seed, 0, 2**63 - 1)
    targets, base = per_recruit_targets(spr), BaseCase.read(model, plugins)
    with base.document.locating():
        fixed = _by_sex(base, Draws())
        drawn = _by_sex(base, Draws(Streams(seed, np.arange(draws)))) if draws else {}
    notes: list[str] = []
    points = pd.DataFrame(
        _reference_point(sex, target, population, drawn.get(sex), base, notes)
        for sex, population in fixed.items()
        for target in targets
    )
    highest = points["f"][points["reference_point"] != "Fmax"].max()
    f = np.linspace(0.0, 1.0 if np.isnan(highest) else np.ceil(20 * highest) / 10, _F_POINTS)
    tables = {"reference_points": points}
    for name, varied in (("curves", _as_it_is), ("over_m", _over_m), ("over_age", _over_age)):
        curves = [
            pd.DataFrame({"sex": sex, **labels, "f": f, **_at(changed, pattern, f)})
            for sex, population in fixed.items()
            for labels, changed, pattern in varied(population, base)
        ]
        tables[name] = pd.concat(curves, ignore_index=True)
    return Analysis(f"{base.settings.name}, per recruit", {}, tables, tuple(notes), {}, _figures)


def _figures(analysis: Analysis) -> dict[str, Any]:
    from mse.analysis.biology.per_recruit_plots import per_recruit_figures

    return per_recruit_figures(analysis)


def _by_sex(base: BaseCase, draws: Draws) -> dict[str, Population]:
    """For one sex, every recruit is of it, and its own mature weight counts as spawners."""
    stock = base.settings.stock
    life = LifeHistory(stock, draws)
    found = {"both": base.population(life)}
    if stock.sexes is None:
        return found
    sexes = stock.sexes.model_copy(update={"spawning_biomass": "both"})
    whole = base.population(LifeHistory(stock.model_copy(update={"sexes": sexes}), draws))
    shares, apart = whole.recruit_share, {}
    of_both = shares.reshape(len(shares), 2, -1, shares.shape[2]).sum(axis=1, keepdims=True)
    for sex, only in zip(stock.sex_names, np.eye(2), strict=True):
        of_sex = (of_both * only[:, None, None]).reshape(shares.shape)
        apart[sex] = _renewed(whole, recruit_share=dense(of_sex))
    return apart | found


def _renewed(population: Population, **changes: Any) -> Population:
    changed = population._replace(**changes)
    return changed._replace(unfished_per_recruit=unfished(changed).ssb_per_recruit)


def _pattern(population: Population, base: BaseCase) -> Floats:
    pattern = base.fishery.pattern
    return to_unit_f(population, dense(pattern, (population.r0.size, pattern.shape[1])))


def _at(population: Population, pattern: Floats, f: Floats) -> dict[str, Floats]:
    """The measures at F by replicate; or, for a block of one, at each F."""
    if population.r0.size != f.size:
        population = take(population, np.zeros(f.size, dtype=np.int64))
    fleet_f, exists = pattern * np.nan_to_num(f)[:, None], np.where(np.isnan(f), np.nan, 1.0)
    found, ssb0 = equilibrium(population, fleet_f), population.unfished_per_recruit
    # F / (F + M) of the most exposed fish, averaged over any that tie by their unfished numbers.
    exposed = np.einsum("rf,rqfsca->rsca", dense(pattern, fleet_f.shape), population.exposure)
    numbers = unfished(population).numbers
    exposed = np.where(numbers > 0, exposed, 0.0)
    weight = numbers * (exposed >= 0.999 * exposed.max(axis=(1, 2, 3), keepdims=True))
    fished = (exposed * weight).sum(axis=(1, 2, 3)) * f
    natural = (population.natural_mortality[:, :, None] * weight).sum(axis=(1, 2, 3))
    return {
        "yield_kg": exists * KG_PER_TONNE * found.catch_per_recruit.sum(axis=1),
        "ssb_kg": exists * KG_PER_TONNE * found.ssb_per_recruit,
        "spr": exists * ratio(found.ssb_per_recruit, ssb0),
        "exploitation_rate": fished / (fished + natural),
    }


def _reference_point(
    sex: str,
    target: str,
    fixed: Population,
    drawn: Population | None,
    base: BaseCase,
    notes: list[str],
) -> dict[str, Any]:
    def measures(population: Population) -> dict[str, Floats]:
        pattern = _pattern(population, base)
        f = reference_f(population, pattern, target)
        return {"f": f, **_at(population, pattern, f)}

    estimates, spread = measures(fixed), {} if drawn is None else measures(drawn)
    row: dict[str, Any] = {"sex": sex, "reference_point": target}
    if np.isnan(estimates["f"][0]):
        notes.append(f"there is no {target} for {sex}")
    elif absent := np.isnan(spread.get("f", 0.0)).sum():
        notes.append(f"{absent} draws have no {target} for {sex}, and count as an infinite F")
    for name, value in estimates.items():
        row[name], ends = value[0], np.full(2, np.nan)
        if name in spread and np.unique(spread["f"]).size > 1:
            if name == "f":
                fs = np.nan_to_num(spread[name], nan=np.inf)
                ends = np.quantile(fs, [0.025, 0.975], method="inverted_cdf")
            elif not np.isnan(spread[name]).any():
                ends = np.quantile(spread[name], [0.025, 0.975])
        if name in ("f", "yield_kg", "exploitation_rate"):
            row[f"{name}_lower"], row[f"{name}_upper"] = np.where(np.isinf(ends), np.nan, ends)
    return row


_Variants = Iterator[tuple[dict[str, float], Population, Floats]]


def _as_it_is(population: Population, base: BaseCase) -> _Variants:
    yield {}, population, _pattern(population, base)


def _over_m(population: Population, base: BaseCase) -> _Variants:
    """M at age keeps its shape, and is named by its mean over the ages."""
    share = population.recruit_share[0].sum(axis=1)
    mean = float(share @ population.natural_mortality[0].mean(axis=1))
    for factor in np.linspace(0.5, 2.0, _M_POINTS):
        changed = _renewed(population, season_mortality=factor * population.season_mortality)
        yield {"natural_mortality": factor * mean}, changed, _pattern(changed, base)


def _over_age(population: Population, base: BaseCase) -> _Variants:
    """One fleet takes all fish from an age on, in every season and area."""
    _, seasons, _, groups, areas, count = population.exposure.shape
    stock, shape = base.settings.stock, (1, seasons, 1, groups, areas, count)
    weight = LifeHistory(stock, Draws()).population().catch_weight
    for first in range(count):
        exposure = dense((np.arange(count) >= first) / seasons, shape)
        exposure *= (weight > 0)[..., None, :] if stock.has_late_births else 1.0
        changed = population._replace(exposure=exposure, catch_weight=weight)
        yield {"age_at_first_capture": stock.ages.first + first}, changed, np.ones((1, 1))
