"""Many trial histories of each replicate at once, for a fit that is blind to their structure."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mse.biology.equilibrium import unfished
from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, Integers, ratio, take
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.real_indices import RealIndex, Residuals
from mse.operating.history.stated import initial_state
from mse.settings.model import ModelSettings

FishYear = Callable[[int, Floats, Floats], tuple[YearRecord, Declared]]
"""Takes a year's position, its numbers, and a guess at its F by (replicate, fleet)."""

_USUAL_F = 0.7  # over M: the median of the prior
_HIGH_F = 3.0  # above which F is penalised
_HIGH_F_SD = 0.1  # of that penalty, on the log scale
_LEAST_F = 1e-12  # so that an idle year has a logarithm
_AMPLE = 5.0  # the log size of a history that only fills a place


class Fitting(NamedTuple):
    """What is to be fitted."""

    settings: ModelSettings
    years: Integers
    indices: list[RealIndex]
    largest_catch: float
    fishing: Callable[[Dynamics], FishYear]

    @property
    def parameter_count(self) -> int:
        """A history is the log of its size, and then its standard normal recruitment shocks."""
        curve = self.settings.stock.recruitment
        return 1 + self.years.size * bool(curve and curve.sigma)

    def unit_r0(self, life: LifeHistory) -> Floats:
        """R0 at a size of one, where a year's deaths in the unfished stock match the top catch."""
        population = life.population()
        weight = population.catch_weight[:, :, 0].mean(axis=1)
        dying = -np.expm1(-population.natural_mortality) * weight
        deaths = unfished(population).numbers * dying[:, :, None]
        return self.largest_catch / deaths.reshape(len(deaths), -1).sum(axis=1)


class Outcome(NamedTuple):
    """Trial histories, by (replicate, copy, ...). The misfits of one that fails are NaN."""

    misfits: Floats  # the indices' residuals, a penalty for each year, and last the pressure
    log_f: Floats  # (year): apical; NaN once the stock has failed to supply its catch
    fleet_f: Floats  # (year, fleet)


class Trials:
    """Lives any histories of a block's replicates, with the operating model's own code."""

    def __init__(self, fitting: Fitting, life: LifeHistory) -> None:
        self._fitting, self._life = fitting, life
        self._batches: dict[int, _Batch] = {}

    def live(self, rows: Integers, x: Floats, guess: Floats) -> Outcome:
        """For `x` by (row, copy, parameter), from a `guess` at F by (row, year, fleet).

        A batch costs about as much to build as to live, so it is kept while it serves.
        """
        batch = self._batches.get(x.shape[1])
        if (
            batch is None
            or rows.size < 0.7 * batch.rows.size
            or not np.isin(rows, batch.rows).all()
        ):
            batch = self._batches[x.shape[1]] = _Batch(self._fitting, self._life, rows, x.shape[1])
        places = np.searchsorted(batch.rows, rows)
        every_x = np.zeros((batch.rows.size, *x.shape[1:]))
        every_guess = np.zeros((batch.rows.size, *guess.shape[1:]))
        every_x[:, :, 0] = _AMPLE
        every_x[places], every_guess[places] = x, guess
        return take(batch.live(every_x, every_guess), places)


class _Batch:
    """The dynamics of so many copies of each of some replicates."""

    def __init__(self, fitting: Fitting, life: LifeHistory, rows: Integers, copies: int) -> None:
        assert fitting.settings.history is not None
        self.rows, self._history = rows, fitting.settings.history
        life = LifeHistory(life.stock, life.draws.smooth_copies(np.repeat(rows, copies)))
        start = Conditioning(r0=np.ones(life.draws.size))
        self._dynamics = Dynamics(life, fitting.settings, fitting.years, None, start)
        self._unit_r0, self._usual_f = fitting.unit_r0(life), _USUAL_F * _spawners_mortality(life)
        self._fish = fitting.fishing(self._dynamics)
        self._residuals = Residuals(fitting.indices, self._dynamics)

    def live(self, x: Floats, guess: Floats) -> Outcome:
        """The penalty on a very high F turns a fit back before a stock fails to supply its catch.

        The pressure is log(F / (0.7 M)), where F is the fourth root of the mean of F^4. That is
        near the peak F, but smooth.
        """
        dynamics, flat = self._dynamics, x.reshape(-1, x.shape[2])
        dynamics.r0 = self._unit_r0 * np.exp(flat[:, 0])
        dynamics.deviations = dynamics.draw_deviations(None, flat[:, 1:])
        fleet_f = np.repeat(guess, x.shape[1], axis=0)
        f = np.zeros(fleet_f.shape[:2])
        residuals = self._residuals.of(self._years(fleet_f, f))
        log_f = np.where(np.isnan(f.cumsum(axis=1)), np.nan, np.log(np.maximum(f, _LEAST_F)))
        penalties = np.maximum(log_f - np.log(_HIGH_F), 0.0) / _HIGH_F_SD
        pressure = 0.25 * np.log(np.exp(4 * log_f).mean(axis=1)) - np.log(self._usual_f)
        misfits = np.hstack([*residuals, penalties, pressure[:, None]])
        misfits[~np.isfinite(misfits).all(axis=1)] = np.nan
        parts = misfits, log_f, fleet_f
        return Outcome(*(part.reshape(*x.shape[:2], *part.shape[1:]) for part in parts))

    def _years(self, fleet_f: Floats, f: Floats) -> Iterator[YearRecord]:
        """Each year's record. The guesses in `fleet_f` are replaced, and the apical `f` filled."""
        dynamics, state = self._dynamics, initial_state(self._dynamics, self._history)
        for year in range(dynamics.history_length):
            record = self._fish(year, state.numbers, fleet_f[:, year])[0]
            state = dynamics.advance(year, state, record)
            fleet_f[:, year], f[:, year] = record.fleet_f, np.where(record.capped, np.nan, record.f)
            yield record


def _spawners_mortality(life: LifeHistory) -> Floats:
    """M, weighted by each age's part in the unfished spawning biomass."""
    population = life.population()
    tonnes = unfished(population).numbers.sum(axis=2) * population.fecundity
    parts = tonnes * population.natural_mortality, tonnes
    dying, alive = (part.reshape(len(part), -1).sum(axis=1) for part in parts)
    return ratio(dying, alive)
