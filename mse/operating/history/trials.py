"""Many trial histories of each replicate at once, for a fit that is blind to their structure."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, Integers
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.real_indices import RealIndex, Residuals
from mse.settings.model import Model

FishYear = Callable[[int, Floats, Floats], tuple[YearRecord, Declared]]
"""Takes a year's position, its numbers, and the last year's F by (replicate, fleet)."""

_USUAL_DEATHS, _SIZE_SD = 2.0, 1.2
_HIGH_F, _HIGH_F_SD = 3.0, 0.1


class Fitting(NamedTuple):
    """What is to be fitted."""

    settings: Model
    years: Integers
    indices: list[RealIndex]
    largest_catch: float
    fishing: Callable[[Dynamics], FishYear]

    @property
    def parameter_count(self) -> int:
        """A history is its size and its recruitment shocks, as standard normal numbers."""
        curve = self.settings.stock.recruitment
        return 1 + self.years.size * bool(curve and curve.sigma)

    def conditioning(self, life: LifeHistory, x: Floats) -> Conditioning:
        """The history that `x`, by (replicate, parameter), stands for.

        The prior on size is weak, and suits any life history: the tonnes that die in a year in the
        unfished stock are lognormal about twice the largest catch.
        """
        population = life.population()
        dying = -np.expm1(-population.natural_mortality) * population.catch_weight.mean(axis=1)
        deaths = (unfished(population).numbers * dying[:, :, None]).reshape(len(x), -1).sum(axis=1)
        r0 = _USUAL_DEATHS * self.largest_catch / deaths * np.exp(_SIZE_SD * x[:, 0])
        return Conditioning(r0=r0, past_shocks=x[:, 1:])


class Trials:
    """Lives `copies` histories of each of some replicates, with the operating model's own code."""

    def __init__(self, fitting: Fitting, life: LifeHistory, rows: Integers, copies: int) -> None:
        self.rows, self._fitting = rows, fitting
        life = LifeHistory(life.stock, life.draws.smooth_copies(np.repeat(rows, copies)))
        start = Conditioning(r0=np.ones(life.draws.size))
        self._dynamics = Dynamics(life, fitting.settings.fleets, fitting.years, None, start)
        self._fish = fitting.fishing(self._dynamics)
        self._residuals = Residuals(fitting.indices, self._dynamics)

    def misfits(self, x: Floats) -> Floats:
        """For `x` by (replicate, copy, parameter): the indices' residuals, then yearly penalties.

        The penalty on a very high F turns the fit back before a stock fails to supply its catch.
        All are NaN for one that does fail.
        """
        dynamics, flat = self._dynamics, x.reshape(-1, x.shape[2])
        history = self._fitting.conditioning(dynamics.life, flat)
        dynamics.r0 = history.r0
        dynamics.deviations = dynamics.draw_deviations(None, history.past_shocks)
        penalties: list[Floats] = []
        residuals = self._residuals.of(self._live(penalties))
        found = np.hstack([*residuals, np.stack(penalties, axis=1)])
        found[~np.isfinite(found).all(axis=1)] = np.nan
        return found.reshape(*x.shape[:2], -1)

    def _live(self, penalties: list[Floats]) -> Iterator[YearRecord]:
        dynamics = self._dynamics
        state, last_f = dynamics.virgin_state(), np.zeros((dynamics.r0.size, len(dynamics.fleets)))
        for year in range(dynamics.history_length):
            record = self._fish(year, state.numbers, last_f)[0]
            state, last_f = dynamics.advance(year, state, record), record.fleet_f
            excess = np.log(np.maximum(record.f / _HIGH_F, 1.0)) / _HIGH_F_SD
            penalties.append(np.where(record.capped > 0, np.nan, excess))
            yield record
