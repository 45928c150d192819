"""Fitting each replicate's size and past recruitment to the real indices.

The method is randomised maximum likelihood (Oliver, He and Reynolds 1996). A replicate adds its own
error to the indices, centres the priors on its own draws, and finds the most probable history. For
a linear model that is an exact draw from the posterior. The base case adds no error, and so is the
posterior's mode. Slopes are finite differences, so any structure that can be simulated is fitted.
"""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.numerics.arrays import Booleans, Floats, Integers, dense
from mse.numerics.least_squares import ridge_steps
from mse.numerics.random import Streams
from mse.operating.dynamics import Conditioning
from mse.operating.history.index_errors import ErrorModel
from mse.operating.history.trials import Fitting, Trials

_STARTS = np.linspace(-2.5, 3.5, 6)  # of the size
_FRACTIONS = np.array([1.0, 0.7, 0.4, 0.2, 0.07, 0.02])  # of a step
_NUDGE, _LONGEST_STEP = 1e-5, 1.0
_ROUGH, _CLOSE, _NEAR = 0.5, 0.01, 1.0  # gains in log density that are not worth another step
_MOST_STEPS, _SWEEPS = 60, 15
_MOST_VALUES = 500_000  # in one array of the trials


def fit_histories(fitting: Fitting, life: LifeHistory) -> tuple[Conditioning, Booleans]:
    """The history of each replicate, and the replicates for which none was found."""
    size, count = life.draws.size, fitting.parameter_count
    each = count * len(fitting.settings.fleets) * life.population().exposure[0].size
    x, failed = np.zeros((size, count)), np.zeros(size, dtype=bool)
    for rows in np.array_split(np.arange(size), min(-(-size * each // _MOST_VALUES), size)):
        search = _Search(fitting, LifeHistory(life.stock, life.draws.smooth_copies(rows)))
        search.descend(_ROUGH)
        search.draw_errors()
        failed[rows] = ~(search.descend(_CLOSE) < _NEAR)
        x[rows] = search.x
    return fitting.conditioning(life, x), failed


class _Search:
    """Gauss-Newton steps for some replicates, each of which stops by itself."""

    def __init__(self, fitting: Fitting, life: LifeHistory) -> None:
        self._fitting, self._life, draws = fitting, life, life.draws
        self._all, years = np.arange(draws.size), fitting.years
        self._trials: dict[int, Trials] = {}
        self._errors = [ErrorModel.guess(index, draws.size) for index in fitting.indices]
        self._ends = np.cumsum([index.years.size for index in fitting.indices])
        shocks = [draws.shocks("history.size", years[:1]), draws.shocks("recruitment", years)]
        self._centre = dense(np.hstack(shocks)[:, : fitting.parameter_count])
        noise = [draws.shocks(f"history.fit/{i.name}", years[i.years]) for i in fitting.indices]
        self._noise = np.hstack([*noise, np.zeros((draws.size, years.size))])

        self.x, self._misfit = self._centre.copy(), np.full(self._noise.shape, np.nan)
        self._slopes = np.zeros((*self.x.shape, self._noise.shape[1]))
        self._has_slopes = np.zeros(draws.size, dtype=bool)
        starts = dense(self.x[:, None], (draws.size, _STARTS.size, self.x.shape[1]))
        starts[:, :, 0] = _STARTS
        self._take_best(self._all, starts)

    def descend(self, enough: float) -> Floats:
        """Step until the gain in sight is below `enough`, or none can be had. Returns that gain."""
        gains, rows = np.full(self._all.size, np.nan), np.flatnonzero(~np.isnan(self._misfit[:, 0]))
        for _ in range(_MOST_STEPS):
            self._find_slopes(rows[~self._has_slopes[rows]])
            steps, gains[rows] = self._steps(rows, self._noise[rows], self._centre[rows])
            going = gains[rows] > enough
            rows, steps = rows[going], steps[going]
            if rows.size == 0:
                break
            steps /= np.maximum(np.abs(steps[:, :1]) / _LONGEST_STEP, 1.0)
            rows = self._take_best(rows, self.x[rows, None] + _FRACTIONS[:, None] * steps[:, None])
        return gains

    def draw_errors(self) -> None:
        """Draw each index's sigma and rho by Gibbs sampling, in the model made linear about `x`."""
        own = self._life.draws.streams
        streams, count = own or Streams(0, self._all), self.x.shape[1]
        for sweep in range(_SWEEPS):
            places = np.arange(count + self._noise.shape[1])
            centre, noise = np.hsplit(streams.normal(f"history.fit/{sweep}", places), [count])
            noise[:, self._ends[-1] :] = 0.0
            steps = self._steps(self._all, noise, centre)[0]
            moved = self._misfit + dense(self._slopes.swapaxes(1, 2) * steps[:, None]).sum(axis=2)
            for i, residuals in enumerate(np.hsplit(np.nan_to_num(moved), self._ends)[:-1]):
                names = (f"history.fit/{sweep}/{i}/{name}" for name in ("sigma", "rho"))
                chances = np.stack([streams.uniform(name) for name in names], axis=1)
                chances = chances if own else np.full_like(chances, 0.5)
                self._errors[i] = self._errors[i].redrawn(residuals, chances)

    def _steps(self, rows: Integers, noise: Floats, centre: Floats) -> tuple[Floats, Floats]:
        residuals = self._standardised(rows, self._misfit[rows, None])[:, 0] + noise
        slopes = self._standardised(rows, self._slopes[rows])
        return ridge_steps(dense(slopes), dense(residuals), dense(self.x[rows] - centre))

    def _standardised(self, rows: Integers, misfits: Floats) -> Floats:
        *residuals, penalties = np.split(misfits, self._ends, axis=2)
        errors = [own._replace(sigma=own.sigma[rows], rho=own.rho[rows]) for own in self._errors]
        parts = [own.standardised(part) for own, part in zip(errors, residuals, strict=True)]
        return dense(np.concatenate([*parts, penalties], axis=2))

    def _take_best(self, rows: Integers, trials: Floats) -> Integers:
        """Move each replicate to the best of its trials, and return those that moved."""
        x = np.concatenate([self.x[rows, None], trials], axis=1)
        misfits = np.concatenate([self._misfit[rows, None], self._live(rows, trials)], axis=1)
        residuals = self._standardised(rows, misfits) + self._noise[rows, None]
        costs = (residuals**2).sum(axis=2) + ((x - self._centre[rows, None]) ** 2).sum(axis=2)
        best = np.arange(rows.size), np.nan_to_num(costs, nan=np.inf).argmin(axis=1)
        self.x[rows], self._misfit[rows] = x[best], misfits[best]
        self._has_slopes[rows[best[1] > 0]] = False
        return rows[best[1] > 0]

    def _find_slopes(self, rows: Integers) -> None:
        if rows.size:
            nudged = self._live(rows, self.x[rows, None] + _NUDGE * np.eye(self.x.shape[1]))
            self._slopes[rows] = np.nan_to_num((nudged - self._misfit[rows, None]) / _NUDGE)
            self._has_slopes[rows] = True

    def _live(self, rows: Integers, x: Floats) -> Floats:
        """Trials cost about as much to build as to live, so they are kept while they serve."""
        copies = x.shape[1]
        trials = self._trials.get(copies)
        if (
            trials is None
            or rows.size < 0.7 * trials.rows.size
            or not np.isin(rows, trials.rows).all()
        ):
            trials = self._trials[copies] = Trials(self._fitting, self._life, rows, copies)
        places = np.searchsorted(trials.rows, rows)
        every = dense(self.x[trials.rows, None], (trials.rows.size, *x.shape[1:]))
        every[places] = x
        return trials.misfits(every)[places]
