"""Fitting each replicate's size and past recruitment to the real indices.

The method is randomised maximum likelihood. A replicate adds its own
error to the indices, centres the priors on its own draws, and finds the most probable history. For
a linear model that is an exact draw from the posterior. The base case adds no error, and so is the
posterior's mode. Slopes are finite differences, so any structure that can be simulated is fitted.

The size has no prior of its own, since one would put much of its weight on stocks too small to have
supplied the catch. The prior is on the fishing pressure, which every size above those implies.

A stock near collapse magnifies small changes in recruitment, so it can match almost any index, but
only within a sliver of the prior. The most probable history ignores that, and is too depleted. So
the cost also has Laplace's term for the recruitment, as a function of the pressure.
"""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio
from mse.numerics.least_squares import log_narrowing, ridge_steps
from mse.numerics.random import Streams
from mse.operating.dynamics import Conditioning
from mse.operating.history.index_errors import ErrorModel
from mse.operating.history.trials import Fitting, Trials

_STARTS = np.array([[-1.0, 0.2, 1.4], [-0.4, 0.8, 2.5]])  # log sizes, tried three at a time
_LAST_STARTS = np.array([3.5, 5.0, 7.0])
_FRACTIONS = np.array([1.0, 0.4, 0.1])  # of a step
_NUDGE, _LONGEST_STEP = 1e-6, 0.8
_SIZE_SCALE = 10.0  # so large that the ridge hardly restrains the size
_CORRECTIONS, _ON_TARGET, _FIRM = 6, 0.2, 10.0
_ROUGH, _CLOSE, _NEAR = 0.5, 0.03, 5.0  # gains in log density that are not worth another step
_STALE, _MOST_MEASURES, _EASING = 0.4, 5, 0.2  # for Laplace's term; the first and last in pressure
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
    r0 = fitting.unit_r0(life) * np.exp(x[:, 0])
    return Conditioning(r0=r0, past_shocks=x[:, 1:]), failed


class _Search:
    """Gauss-Newton steps for some replicates, each of which stops by itself."""

    def __init__(self, fitting: Fitting, life: LifeHistory) -> None:
        self._fitting, self._life, draws = fitting, life, life.draws
        self._all, years = np.arange(draws.size), fitting.years
        self._trials: dict[int, Trials] = {}
        self._errors = [ErrorModel.guess(index, draws.size) for index in fitting.indices]
        self._ends = np.cumsum([index.years.size for index in fitting.indices])
        self._centre = draws.shocks("recruitment", years)[:, : fitting.parameter_count - 1]
        noise = [draws.shocks(f"history.fit/{i.name}", years[i.years]) for i in fitting.indices]
        noise += [
            np.zeros((draws.size, years.size + 1)),
            draws.shocks("history.pressure", years[:1]),
        ]
        self._noise = np.hstack(noise)

        self.x = np.pad(self._centre, ((0, 0), (1, 0)))
        self._misfit = np.full(self._noise.shape, np.nan)
        self._fleet_f = np.zeros((draws.size, years.size, len(fitting.settings.fleets)))
        self._slopes = np.zeros((*self.x.shape, self._noise.shape[1]))
        self._laplace = np.zeros(
            (draws.size, 1, 1)
        )  # the root of that term's slope in the pressure
        self._has_slopes = np.zeros(draws.size, dtype=bool)
        for sizes in _STARTS:
            self._try_sizes(self._all, sizes)
        self._try_sizes(np.flatnonzero(np.isnan(self._misfit[:, 0])), _LAST_STARTS)

    def descend(self, enough: float) -> Floats:
        """Step until the gain in sight is below `enough`, or none can be had. Returns that gain."""
        gains, rows = np.full(self._all.size, np.nan), np.flatnonzero(~np.isnan(self._misfit[:, 0]))
        measured_at, measures = np.full(self._all.size, np.inf), np.zeros(self._all.size)
        for _ in range(_MOST_STEPS):
            self._find_slopes(rows[~self._has_slopes[rows]])
            has_moved = np.abs(self._misfit[rows, -1] - measured_at[rows]) > _STALE
            stale = rows[has_moved & (measures[rows] < _MOST_MEASURES)]
            self._measure_laplace(stale)
            measured_at[stale], measures[stale] = self._misfit[stale, -1], measures[stale] + 1
            steps, gains[rows] = self._steps(rows, self._noise[rows], self._centre[rows])
            going = gains[rows] > enough
            rows, steps = rows[going], steps[going]
            if rows.size == 0:
                break
            self._follow(rows, steps)
            rows = rows[~self._has_slopes[rows]]
        return gains

    def draw_errors(self) -> None:
        """Draw each index's sigma and rho by Gibbs sampling, in the model made linear about `x`."""
        own = self._life.draws.streams
        streams, count = own or Streams(0, self._all), self._centre.shape[1]
        for sweep in range(_SWEEPS):
            places = np.arange(count + self._noise.shape[1])
            centre, noise = np.hsplit(streams.normal(f"history.fit/{sweep}", places), [count])
            noise[:, self._ends[-1] : -1] = self._noise[:, self._ends[-1] : -1]
            steps = self._steps(self._all, noise, centre)[0]
            moved = self._misfit + dense(self._slopes.swapaxes(1, 2) * steps[:, None]).sum(axis=2)
            for i, residuals in enumerate(np.hsplit(np.nan_to_num(moved), self._ends)[:-1]):
                names = (f"history.fit/{sweep}/{i}/{name}" for name in ("sigma", "rho"))
                chances = np.stack([streams.uniform(name) for name in names], axis=1)
                chances = chances if own else np.full_like(chances, 0.5)
                self._errors[i] = self._errors[i].redrawn(residuals, chances)

    def _measure_laplace(self, rows: Integers) -> None:
        """With c its slope at the pressure p0, the term is taken as c / 2 x (1 + p - p0)^2."""
        if rows.size == 0 or self._centre.size == 0:
            return
        x = self.x[rows, None]
        x[:, 0, 0] += _EASING / np.maximum(-self._slopes[rows, 0, -1], 1.0)
        eased = self._live(rows, np.repeat(x, _FRACTIONS.size, axis=1))[0][:, :1]
        slopes = (self._live(rows, x + _NUDGE * np.eye(x.shape[2]))[0] - eased) / _NUDGE
        change = self._narrowing(rows, self._slopes[rows]) - self._narrowing(rows, slopes)
        slope = np.nan_to_num(ratio(change, self._misfit[rows, -1] - eased[:, 0, -1]))
        root = self._laplace[rows, 0, 0] = np.sqrt(np.maximum(slope, 0.0))
        self._noise[rows, -2] = root * (1.0 - self._misfit[rows, -1])

    def _narrowing(self, rows: Integers, slopes: Floats) -> Floats:
        """How far the indices narrow the recruitment, while the size holds the pressure still."""
        own = self._standardised(rows, slopes)
        held = own[:, 1:] + own[:, :1] * ratio(own[:, 1:, -1:], -own[:, :1, -1:])
        return log_narrowing(dense(held[..., : self._ends[-1]]))

    def _steps(self, rows: Integers, noise: Floats, centre: Floats) -> tuple[Floats, Floats]:
        residuals = self._standardised(rows, self._misfit[rows, None])[:, 0] + noise
        slopes = self._standardised(rows, self._slopes[rows])
        return _solve(slopes, residuals, self.x[rows, 1:] - centre)

    def _follow(self, rows: Integers, steps: Floats) -> None:
        """Try parts of a step, and correct each until its misfits are as the slopes foresaw.

        A hard-fished stock lies along a narrow, curved ridge, off which a straight step falls. One
        that is far off is brought back by its size alone, in which 1 / F is nearly linear.
        """
        slopes, start, x = self._slopes[rows], self._misfit[rows, None], self.x[rows, None]
        change = dense(slopes.swapaxes(1, 2) * steps[:, None]).sum(axis=2)[:, None]
        fractions = _FRACTIONS[:, None] / np.maximum(np.abs(change[..., -1:]) / _LONGEST_STEP, 1.0)
        trials, foreseen = x + fractions * steps[:, None], start + fractions * change
        rate = np.maximum(-slopes[:, :1, -1], 0.1) * np.exp(-start[..., -1] - x[..., 0])
        slopes, going = self._standardised(rows, slopes), np.arange(rows.size)
        slopes[..., -1] *= _FIRM
        for attempt in range(_CORRECTIONS):
            own = trials[going]
            off = self._standardised(
                rows[going], self._take_best(rows[going], own) - foreseen[going]
            )
            is_far, size = ~(np.abs(off[..., -1]) < _ON_TARGET), np.exp(own[..., 0])
            lack = np.exp(-foreseen[going, :, -1]) * np.nan_to_num(
                -np.expm1(-off[..., -1]), nan=2.0**attempt
            )
            is_settled = (off[:, 0] ** 2).sum(axis=1) < _ON_TARGET
            off[..., -1] *= _FIRM
            for i in range(_FRACTIONS.size):
                back = _solve(slopes[going], off[:, i], np.zeros(own[:, 0, 1:].shape))[0]
                own[:, i] += np.where(is_far[:, i, None], 0.0, back)
            resized = np.log(np.maximum(size + lack / rate[going], 0.5 * size))
            own[..., 0] = np.where(is_far, resized, own[..., 0])
            trials[going] = own
            if (going := going[~is_settled]).size == 0:
                break

    def _try_sizes(self, rows: Integers, sizes: Floats) -> None:
        if rows.size:
            trials = dense(self.x[rows, None], (rows.size, sizes.size, self.x.shape[1]))
            trials[:, :, 0] = sizes
            self._take_best(rows, trials)

    def _standardised(self, rows: Integers, misfits: Floats) -> Floats:
        *residuals, penalties = np.split(misfits, self._ends, axis=2)
        errors = [own._replace(sigma=own.sigma[rows], rho=own.rho[rows]) for own in self._errors]
        parts = [own.standardised(part) for own, part in zip(errors, residuals, strict=True)]
        found = dense(np.concatenate([*parts, penalties], axis=2))
        found[..., -2:-1] *= self._laplace[rows]
        return found

    def _take_best(self, rows: Integers, trials: Floats) -> Floats:
        """Move each replicate to its best trial, if any is better. Returns their misfits."""
        x = np.concatenate([self.x[rows, None], trials], axis=1)
        found, fleet_f = self._live(rows, trials)
        misfits = np.concatenate([self._misfit[rows, None], found], axis=1)
        residuals = self._standardised(rows, misfits) + self._noise[rows, None]
        costs = (residuals**2).sum(axis=2) + ((x[..., 1:] - self._centre[rows, None]) ** 2).sum(
            axis=2
        )
        best = np.arange(rows.size), np.nan_to_num(costs, nan=np.inf).argmin(axis=1)
        self.x[rows], self._misfit[rows] = x[best], misfits[best]
        moved = np.flatnonzero(best[1])
        self._fleet_f[rows[moved]] = fleet_f[moved, best[1][moved] - 1]
        self._has_slopes[rows[moved]] = False
        return found

    def _find_slopes(self, rows: Integers) -> None:
        if rows.size:
            nudged = self._live(rows, self.x[rows, None] + _NUDGE * np.eye(self.x.shape[1]))[0]
            self._slopes[rows] = np.nan_to_num((nudged - self._misfit[rows, None]) / _NUDGE)
            self._has_slopes[rows] = True

    def _live(self, rows: Integers, x: Floats) -> tuple[Floats, Floats]:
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
        misfits, fleet_f = trials.live(every, self._fleet_f[trials.rows])
        return misfits[places], fleet_f[places]


def _solve(slopes: Floats, residuals: Floats, departures: Floats) -> tuple[Floats, Floats]:
    """`ridge_steps`, with no prior on the first parameter."""
    slopes = dense(slopes)
    slopes[:, 0] *= _SIZE_SCALE
    steps, gains = ridge_steps(
        slopes, dense(residuals), dense(np.pad(departures, ((0, 0), (1, 0))))
    )
    steps[:, 0] *= _SIZE_SCALE
    return steps, gains
