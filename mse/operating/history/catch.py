"""A history of catches in tonnes or in numbers."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.fleet import Fleets
from mse.biology.harvest import Quotas, fish_at
from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.biology.mixture import Mixture
from mse.biology.pooling import yearly_biology
from mse.biology.population import YearRecord
from mse.errors import KeyPath, SettingError
from mse.estimation.fleets import fleet_weights
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.data import Observations
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Dynamics
from mse.operating.farms.declaring import fish_declaring
from mse.operating.history.forward import ForwardSource
from mse.operating.history.source import FishYear
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.history import by_fleet_and_year
from mse.settings.plugins import Plugins
from mse.tables.catches import read_catch

_MAX_F = 5.0  # above which a stock is taken not to have supplied its catch


class Catches(ForwardSource):
    """Each year's F is solved so that the fleets declare their recorded landings.

    The real tonnes of a fleet that is recorded in numbers are NaN, since only the model knows them.
    """

    name = "catch"

    def read(self, document: Document, plugins: Plugins) -> RealData:
        given, fleets = self.history.catch, self.settings.fleets
        counted = by_fleet_and_year(self.history.catch_numbers or {}, fleets)
        self._in_numbers = np.array([name in counted for name in fleets])
        self._recorded = np.zeros((self.years.size, len(fleets)))
        weighed = tuple(name for name in fleets if name not in counted)
        if given is not None and not isinstance(given, dict):
            table = document.table("history", "catch")
            self._recorded[:, ~self._in_numbers] = read_catch(table, self.span, weighed)[2]
        with document.locating():
            for key, listed in (("catch", given), ("catch_numbers", counted)):
                for name, by_year in listed.items() if isinstance(listed, dict) else ():
                    place = list(fleets).index(name)
                    self._recorded[:, place] = _listed(by_year, self.years, ("history", key, name))
        return self.with_data(document, np.where(self._in_numbers, np.nan, self._recorded))

    @property
    def largest_catch(self) -> float:
        return max(float((self._recorded * self._tonnes).sum(axis=1).max()), 1e-9)

    def as_tonnes(self, data: Observations, life: LifeHistory) -> Observations:
        if not self._in_numbers.any():
            return data
        usual = fleet_weights(data, yearly_biology(life, self.years, self.span.last))
        is_counted, each = self._in_numbers[:, None, None], self._tonnes[:, None, None]
        weights = np.where(is_counted, KG_PER_TONNE * each, usual)
        return replace(
            data, fleet_catch=(self._recorded * self._tonnes)[None], catch_weight=weights
        )

    @cached_property
    def _tonnes(self) -> Floats:
        """Those of a unit of each fleet's catch. A fish that is counted has its unfished weight."""
        tonnes = np.ones(self._in_numbers.size)
        if self._in_numbers.any():
            fleets = Fleets(self.settings.fleets, LifeHistory(self.settings.stock, Draws()))
            population = fleets.population(self.span.last)
            record = fish_at(population, unfished(population).numbers, 1e-3 * tonnes[None])
            mean = record.catch[0] / record.catch_numbers.sum(axis=(2, 3, 4))[0]
            tonnes = np.where(self._in_numbers, mean, 1.0)
        return tonnes

    def fishing(self, dynamics: Dynamics) -> FishYear:
        is_as_counted = self.settings.tac_limits == "landings" and not self._in_numbers.any()
        true = self._recorded * self.catch_multipliers(dynamics.life)

        def fish(year: int, numbers: Floats, last_f: Floats) -> tuple[YearRecord, Declared]:
            usual, farms = dynamics.population(year), dynamics.regimes[year].farms
            population, wanted = usual, dense(true[:, year])
            if not is_as_counted:
                units = [
                    gear.fates.landed_number if counts else gear.fates.landings
                    for gear, counts in zip(dynamics.gears(year), self._in_numbers, strict=True)
                ]
                population = usual._replace(catch_weight=dynamics.fleets_in(year).by_fleet(units))
            alone, quotas = Mixture.of_one(population), Quotas.of_all(wanted, 1)
            solve = partial(alone.fish_for, [numbers], max_f=_MAX_F, guess=last_f)
            fished, (told,) = fish_declaring(
                year, alone, solve, quotas, [farms], [farms.plan(year)]
            )
            (record,) = fished.records
            if is_as_counted:
                return record, told
            said = told.record._replace(catch=told.record.weighed(usual.catch_weight))
            record = record._replace(catch=record.weighed(usual.catch_weight))
            return record, told._replace(record=said)

        return fish


def _listed(catch: dict[int, float], years: Integers, key: KeyPath) -> Floats:
    if absent := set(years.tolist()) - catch.keys():
        fix = "give every year's catch, with 0 if there was none"
        raise SettingError(f"there is no catch for {min(absent)}", fix, key)
    return dense([catch[year] for year in years.tolist()])
