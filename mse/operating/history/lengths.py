"""A history of catches at length.

Each bin's catch is shared among the ages by their numbers in that bin, and Pope's approximation
turns the catch at age into F. A farm's fish are first made older, until they weigh what they did.
"""

from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np

from mse.biology.farms.cages import find_shift, shift_ages
from mse.biology.harvest import fish_at
from mse.biology.life_history import LifeHistory
from mse.biology.population import Population, YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Floats, dense, ratio, shares
from mse.observation.reading import tonnes_at_length
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Dynamics
from mse.operating.history.forward import ForwardSource
from mse.operating.history.source import FishYear
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.tables.lengths import read_catch_at_length

_MOST_TAKEN = 0.9  # of an age, in one season
_MOST_UNTAKEN = 0.05  # of a year's catch


class CatchAtLength(ForwardSource):
    """Each year's F at age is whatever takes the recorded fish from their length bins."""

    name = "catch_at_length"
    follows_gear = False

    def read(self, document: Document, plugins: Plugins) -> RealData:
        key, stock = ("history", self.name), self.settings.stock
        fleets = tuple(self.settings.fleets)
        lengths = read_catch_at_length(document.table(*key), self.span, stock.seasons, fleets)
        with document.locating():
            if stock.areas:
                raise SettingError("this cannot be shared among areas", "use one area", key)
            catch = tonnes_at_length(lengths, stock, key)
        return self.with_data(document, catch, lengths)

    def fishing(self, dynamics: Dynamics) -> FishYear:
        table = self.real.lengths
        assert table is not None
        keys_of = lru_cache(1)(partial(length_keys, edges=table.bins))
        times = self.catch_multipliers(dynamics.life)

        def fish(year: int, numbers: Floats, last_f: Floats) -> tuple[YearRecord, Declared]:
            farms, keys = dynamics.regimes[year].farms, keys_of(dynamics.regimes[year].life)
            plan, population = farms.plan(year), dynamics.population(year)
            excess = {place: how.net_excess for place, how in plan.items() if how.coverage < 1}
            catch = table.numbers[year] * times[:, year, :, None, None]
            record, told = _take(population, numbers, keys, catch, excess)
            counts = record.catch_numbers.sum(axis=(2, 3, 4))
            declared = shares(told.reshape(*counts.shape, -1)) * counts[..., None]
            by_farm = {place: declared[:, place] for place in excess}
            return record, farms.declare(year, record, by_farm)

        return fish


def length_keys(life: LifeHistory, edges: Floats) -> Floats:
    """The share of each age in each bin, by (season, replicate, group, age, bin)."""
    return np.stack(
        [
            (life.lengths(time).in_bins(edges) + 1e-30) * life.classes.present(time)[..., None]
            for time in life.mid_seasons
        ]
    )


def _take(
    population: Population,
    numbers: Floats,
    keys: Floats,
    catch: Floats,
    excess: Mapping[int, Floats],
) -> tuple[YearRecord, Floats]:
    """Fish for a catch by (replicate, fleet, season, bin), which understates tonnes by `excess`.

    Also gives the fish that the lengths speak of, by (replicate, fleet, season, group, age).
    """
    fish, exposure = numbers[:, :, 0], np.zeros(population.exposure.shape)
    halves, untaken = np.exp(-0.5 * population.season_mortality / len(keys)), np.zeros(len(numbers))
    declared, weights = [], population.catch_weight
    for season, key in enumerate(keys):
        half = halves[:, min(season, halves.shape[1] - 1)]
        fish = fish * half
        present = np.einsum("rsa,rsab->rb", fish, key)
        rates = np.einsum("rsab,rfb->rfsa", key, ratio(catch[:, :, season], present[:, None]))
        declared.append(rates * fish[:, None])
        for fleet, hidden in excess.items():
            weight = weights[:, season, min(fleet, weights.shape[2] - 1)]
            true = _heavier(declared[-1][:, fleet], weight, hidden)
            rates[:, fleet] = ratio(true, fish)
        wanted = rates.sum(axis=1)
        taken = np.minimum(wanted, _MOST_TAKEN)
        untaken += ((wanted - taken) * fish).reshape(len(fish), -1).sum(axis=1)
        exposure[:, season, :, :, 0] = rates * ratio(-np.log1p(-taken), wanted)[:, None]
        fish = fish * (1 - taken) * half
    fleet_f = exposure.sum(axis=1).max(axis=(2, 3, 4))
    exposure = dense(ratio(exposure, fleet_f[:, None, :, None, None, None]))
    record = fish_at(population._replace(exposure=exposure), numbers, fleet_f)
    is_short = untaken > _MOST_UNTAKEN * catch.reshape(len(catch), -1).sum(axis=1)
    return record._replace(capped=dense(is_short)), np.stack(declared, axis=2)


def _heavier(caught: Floats, weight: Floats, excess: Floats) -> Floats:
    """As many fish by (replicate, group, age), made older to weigh 1 + `excess` times as much."""
    totals = (caught * weight).sum(axis=2) * (1.0 + excess[:, None])
    fish, tonnes = (dense(part).reshape(totals.size, -1) for part in (caught, weight))
    return shift_ages(caught, find_shift(fish, tonnes, totals.ravel()))
