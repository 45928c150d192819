"""A history of stated fishing mortality."""

import numpy as np

from mse.biology.harvest import fish_at
from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Booleans, Floats, ratio
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Dynamics
from mse.operating.history.forward import ForwardSource, bisected
from mse.operating.history.source import FishYear, Past
from mse.settings.document import Document
from mse.settings.history import by_fleet_and_year
from mse.settings.plugins import Plugins
from mse.settings.quantities import Quantity, check_overlap, interpolate

_PEAK_F_RANGE = (1e-4, 5.0)


class StatedF(ForwardSource):
    """Each fleet's apical F is stated in some years, and joined by straight lines."""

    name = "fishing_mortality"

    @property
    def rejects_draws(self) -> bool:
        return bool(self.history.initial_f) or self.history.depletion is not None

    @property
    def _points(self) -> dict[str, dict[int, Quantity]]:
        return by_fleet_and_year(self.history.fishing_mortality or {}, self.settings.fleets)

    def read(self, document: Document, plugins: Plugins) -> RealData:
        last = self.span.last
        for fleet, points in self._points.items():
            with document.locating("history", self.name, fleet):
                check_overlap(points, self.years, ())
                if beyond := sorted(year for year in points if year >= last)[1:]:
                    key = (beyond[0],)
                    raise SettingError(f"the history ends in {last}", "remove this year", key)
        return self.with_data(document)

    def fishing(self, dynamics: Dynamics) -> FishYear:
        return _fishing_at(dynamics, self._f(dynamics))

    def at_depletion(self, dynamics: Dynamics, depletion: Floats) -> tuple[Past, Booleans]:
        """The stated F gives only a trend, whose peak is solved for."""
        f = self._f(dynamics)
        trend = ratio(f, f.sum(axis=2).max(axis=1)[:, None, None])
        ssb0 = dynamics.r0 * dynamics.life.population().unfished_per_recruit

        def trial(lightness: Floats) -> tuple[Past, Floats]:
            fish = _fishing_at(dynamics, trend * np.exp(-lightness)[:, None, None])
            return self.project(dynamics, fish), ssb0

        return bisected(trial, -np.log(_PEAK_F_RANGE)[::-1], depletion)

    def _f(self, dynamics: Dynamics) -> Floats:
        """By (replicate, year, fleet)."""
        draws, fleets = dynamics.life.draws, list(dynamics.fleets)
        f = np.zeros((draws.size, self.years.size, len(fleets)))
        for fleet, points in self._points.items():
            for year, quantity in points.items():
                share = interpolate({other: float(other == year) for other in points}, self.years)
                value = draws.value(quantity, f"history.fishing_mortality.{fleet}.{year}")
                f[:, :, fleets.index(fleet)] += value[:, None] * share
        return f


def _fishing_at(dynamics: Dynamics, f: Floats) -> FishYear:
    def fish(year: int, numbers: Floats, last_f: Floats) -> tuple[YearRecord, Declared]:
        record = fish_at(dynamics.population(year), numbers, f[:, year])
        return record, dynamics.regimes[year].farms.weigh(year, record)

    return fish
