"""The sampling programme of a scenario, checked against its operating model."""

import math
from dataclasses import dataclass, field

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.errors import SettingError, choose_from
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.continuation import continued_indices, continued_samples
from mse.observation.real import RealData
from mse.settings.draws import Draws
from mse.settings.fleet import check_fleets
from mse.settings.model import ModelSettings
from mse.settings.observation import Observation, SimulatedIndex
from mse.settings.stock import Stock

_DEFAULT_BINS = 30  # of length, up to three sd above the largest mean


@dataclass(frozen=True)
class Design:
    """What is sampled, with the real series merged in."""

    settings: Observation
    indices: dict[str, SimulatedIndex]
    length_edges: Floats | None
    real: RealData | None
    real_samples: dict[tuple[str, str], Floats]  # fish by (year, class), under their kind and fleet
    real_pooled: dict[tuple[str, str], Floats]  # likewise: see `Composition.pooled`
    index_errors: dict[str, float] = field(default_factory=dict)  # multiples of their usual sigma


def design_sampling(
    settings: Observation, model: ModelSettings, base: Stock, real: RealData | None, years: Integers
) -> Design:
    """Check the settings. Default length bins come from the `base` stock, not from the truth."""
    check_fleets(settings.catch.fleets, model.fleets, ("observation", "catch", "fleets"))
    for kind in ("age_composition", "length_composition"):
        check_fleets(getattr(settings, kind), model.fleets, ("observation", kind))
    edges, samples = None, {} if real is None else real.samples_of(model.fleets)
    settings = continued_samples(settings, samples, years)
    if settings.length_composition:
        for stock in (model.stock, base):
            stock.require_growth(("observation", "length_composition"))
        edges = _length_edges(settings, base, real)

    indices = dict(settings.indices)
    if real is not None:
        indices = continued_indices(indices, real, model.gears)
    for name, index in indices.items():
        check_index(name, index, model, years, is_real=real is not None and name in real.indices)
    pooled = {} if real is None else real.pooled_of(model.fleets)
    return Design(settings, indices, edges, real, samples, pooled)


def check_index(
    name: str, index: SimulatedIndex, model: ModelSettings, years: Integers, is_real: bool
) -> None:
    """Against one stock that it follows."""
    key = ("observation", "indices", name)
    if index.fleet is not None and index.fleet not in model.gears:
        fix = choose_from(index.fleet, model.gears)
        raise SettingError(f"there is no fleet '{index.fleet}'", fix, (*key, "fleet"))
    if index.logbooks and (is_real or not (index.fleet and model.gears[index.fleet].vessels)):
        problem = "a real series has no logbooks" if is_real else "only vessels keep logbooks"
        raise SettingError(problem, "name a 'fleet' that has 'vessels'", (*key, "logbooks"))
    if index.revive is not None and not is_real:
        raise SettingError("only a real series can be revived", "remove it", (*key, "revive"))
    for area in index.areas or ():
        if area not in model.stock.areas:
            fix = choose_from(area, model.stock.areas)
            raise SettingError(f"there is no area '{area}'", fix, (*key, "areas"))
    if index.ages is not None:
        model.stock.ages.check_range(index.ages, (*key, "ages"))
    index.check_selectivity(model.stock.ages.count, key)
    if index.lengths is not None:
        model.stock.require_growth((*key, "lengths"))
    if index.sigma is None and not is_real:
        fix = "add 'sigma', the error on the log scale; only a real series supplies its own"
        raise SettingError("this key is missing", fix, (*key, "sigma"))
    span = f"keep within {years[0]}-{years[-1]}"
    if index.years.first > years[-1] or index.years.last < years[0]:
        raise SettingError("the index has no year in the simulation", span, (*key, "years"))
    if index.creep_from is not None and not years[0] <= index.creep_from < years[-1]:
        raise SettingError(f"creep cannot start in {index.creep_from}", span, (*key, "creep_from"))
    if outside := set(index.missing) - set(years.tolist()):
        raise SettingError(f"{min(outside)} is not simulated", span, (*key, "missing"))


def _length_edges(settings: Observation, stock: Stock, real: RealData | None) -> Floats:
    """Those of any real lengths, or else as stated, or else wide enough for the stock."""
    bins = settings.length_bins
    stated = None if bins is None else dense(bins.first + bins.width * np.arange(bins.count))
    if real is not None and (table := real.lengths or real.length_samples):
        edges = table.bins
        if stated is not None and not (stated.shape == edges.shape and np.allclose(stated, edges)):
            width = edges[1] - edges[0]
            problem = f"the real lengths have {width:g} cm bins from {edges[0]:g} to {edges[-1]:g}"
            fix = "remove this, or match them"
            raise SettingError(problem, fix, ("observation", "length_bins"))
        return edges
    if stated is not None:
        return stated
    lengths = LifeHistory(stock, Draws()).lengths(1.0)
    longest = float((lengths.mean + 3 * lengths.sd).max())
    return dense(math.ceil(longest / _DEFAULT_BINS) * np.arange(_DEFAULT_BINS))
