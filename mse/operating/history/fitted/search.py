"""Gauss-Newton steps toward each replicate's best history. Every replicate stops by itself.

Slopes are finite differences, so any structure that can be simulated can be fitted.
"""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.numerics.arrays import Booleans, Floats, Integers, dense, take
from mse.operating.history.fitted.objective import Linear, Objective, change_by, solve
from mse.operating.history.fitted.trials import Fitting, Outcome, Trials

_FRACTIONS = np.array([1.0, 0.4, 0.1])  # of a step. Other trials also come three at a time
_SIZES = np.array([[0.2, 0.8, 1.4], [2.0, 3.0, 4.0], [5.0, 7.0, 9.0]])  # logs, to start from
_SMALLEST = -4.0  # the log size from which a heavy start is sought
_QUARTERINGS = 5  # of the range of sizes, in seeking it
_HEAVY = 1.4  # its pressure
_NUDGE = 1e-6  # of a parameter, for its slopes
_MOST_STEPS = 60  # of one descent
_LEAST_REACH = 0.002  # the share of a step at which a replicate gives up
_LONGEST_STEP = 0.8  # in the pressure
_STALE = 0.4  # the move in the pressure after which Laplace's term is measured again
_EASING = 0.2  # the fall in the pressure over which it is measured
_MOST_MEASURES = 5  # of that term in one descent, so that it settles
_CORRECTIONS = 6  # of one step
_F_LEEWAY = 0.03  # the relative error in F that a correction allows


class Search:
    """`x` is each replicate's history so far, and `misfits` are NaN until it has one."""

    def __init__(self, fitting: Fitting, life: LifeHistory) -> None:
        self.objective, self._trials = Objective(fitting, life.draws), Trials(fitting, life)
        self.x = np.pad(self.objective.centre, ((0, 0), (1, 0)))
        (size, count), years = self.x.shape, fitting.years.size
        length = sum(index.years.size for index in fitting.indices) + years + 1
        self.misfits, self._log_f = np.full((size, length), np.nan), np.zeros((size, years))
        self._fleet_f = np.zeros((size, years, len(fitting.settings.fleets)))
        self._slopes, self._f_slopes = (np.zeros((size, count, n)) for n in (length, years))
        self._has_slopes = np.zeros(size, dtype=bool)
        self._eased = Linear(np.arange(size), self.x, self.misfits.copy(), self._slopes.copy())
        self._unmoved = self._eased._replace(
            misfits=self.misfits.copy(), slopes=self._slopes.copy()
        )

    @property
    def pressure(self) -> Floats:
        """By replicate."""
        return self.misfits[:, -1]

    def start_light(self, rows: Integers) -> None:
        """From the best of some ample sizes, under the replicate's own drawn recruitment."""
        for sizes in _SIZES:
            self._take_best(rows, self._resized(rows, sizes))
            if (rows := rows[np.isnan(self.pressure[rows])]).size == 0:
                break

    def start_heavy(self, rows: Integers, largest: Floats) -> None:
        """From a size at which average recruitment gives a heavy pressure, or nearly fails."""
        self.x[rows, 1:], low, high = 0.0, np.full(rows.size, _SMALLEST), largest
        for _ in range(_QUARTERINGS):
            edges, each = np.linspace(low, high, 5, axis=1), np.arange(rows.size)
            found = self._live(rows, self._resized(rows, edges[:, 1:-1])).misfits[..., -1]
            too_small = (~(found < _HEAVY)).sum(axis=1)
            low, high = edges[each, too_small], edges[each, too_small + 1]
        self._take_best(rows, self._resized(rows, high[:, None] + np.array([0.0, 0.01, 0.03])))

    def descend(self, rows: Integers, enough: float, floor: Floats | None = None) -> Floats:
        """Step until the gain in sight is below `enough`, or none can be had. Returns that gain.

        With a `floor` for each replicate, the search is a quick one. It leaves out Laplace's term,
        and stops if the pressure falls that low.
        """
        gains, reach = np.full(len(self.x), np.nan), np.ones(len(self.x))
        measures, wanted = np.zeros(len(self.x)), rows
        rows = rows[~np.isnan(self.pressure[rows])]
        if floor is None:
            self._set_laplace(rows[~np.isnan(self._eased.misfits[rows, -1])])
        for _ in range(_MOST_STEPS):
            rows = rows if floor is None else rows[self.pressure[rows] > floor[rows]]
            if rows.size == 0:
                break
            model = self.linear(rows)
            is_fresh = np.abs(self.pressure[rows] - self._unmoved.misfits[rows, -1]) < _STALE
            stale = rows[~is_fresh & (measures[rows] < _MOST_MEASURES)]
            if floor is None and stale.size and self.x.shape[1] > 1:
                self._measure_laplace(stale)
                measures[stale] += 1
            steps, gains[rows] = self.objective.steps(model)
            going = gains[rows] > enough
            if (rows := rows[going]).size:
                moved = self._follow(rows, steps[going], reach[rows])
                reach[rows] = np.where(moved, np.minimum(3 * reach[rows], 1.0), 0.05 * reach[rows])
                rows = rows[reach[rows] > _LEAST_REACH]
        return gains[wanted]

    def linear(self, rows: Integers) -> Linear:
        """These replicates, with the slopes where they now stand."""
        if (new := rows[~self._has_slopes[rows]]).size:
            nudged = self._nudged(new, self.x[new])
            self._slopes[new] = np.nan_to_num(nudged.misfits - self.misfits[new, None]) / _NUDGE
            self._f_slopes[new] = np.nan_to_num(nudged.log_f - self._log_f[new, None]) / _NUDGE
            self._has_slopes[new] = True
        return Linear(rows, self.x[rows], self.misfits[rows], self._slopes[rows])

    def _measure_laplace(self, rows: Integers) -> None:
        """Keep the slopes here, and at a size that eases the pressure."""
        x = self.x[rows]
        x[:, 0] += _EASING / np.maximum(-self._slopes[rows, 0, -1], 1.0)
        eased = self._live(rows, np.repeat(x[:, None], _FRACTIONS.size, axis=1)).misfits[:, 0]
        slopes = np.nan_to_num(self._nudged(rows, x).misfits - eased[:, None]) / _NUDGE
        self._eased.misfits[rows], self._eased.slopes[rows] = eased, slopes
        self._unmoved.misfits[rows] = self.misfits[rows]
        self._unmoved.slopes[rows] = self._slopes[rows]
        self._set_laplace(rows)

    def _set_laplace(self, rows: Integers) -> None:
        if rows.size:
            self.objective.set_laplace(take(self._unmoved, rows), take(self._eased, rows))

    def _follow(self, rows: Integers, steps: Floats, reach: Floats) -> Booleans:
        """Try parts of a step, each corrected until its F is as foreseen. Says which rows moved.

        A hard-fished stock lies along a narrow, curved ridge, off which a straight step falls. The
        correction is Newton's method on 1 / F, which is nearly linear in the stock. It is zero in a
        year whose catch was not supplied, and later years are left for the next try.
        """
        in_pressure, slopes = change_by(self._slopes[rows], steps)[:, -1], self._f_slopes[rows]
        longest = np.maximum(np.abs(in_pressure) / _LONGEST_STEP, 1.0)
        fractions = (reach / longest)[:, None, None] * _FRACTIONS[:, None]
        foreseen = self._log_f[rows, None] + fractions * change_by(slopes, steps)[:, None]
        trials, going = self.x[rows, None] + fractions * steps[:, None], np.arange(rows.size)
        for _ in range(_CORRECTIONS):
            off = -np.expm1(foreseen[going] - self._take_best(rows[going], trials[going]).log_f)
            unsettled = ~(np.abs(off[:, 0]).max(axis=1) < 3 * _F_LEEWAY)
            going, off = going[unsettled], off[unsettled]
            if going.size == 0:
                break
            weights = (np.isnan(off).cumsum(axis=2) <= 1) / _F_LEEWAY
            terms, none = weights * np.nan_to_num(off, nan=1.0).clip(min=-1.0), 0 * steps[going, 1:]
            for i in range(_FRACTIONS.size):
                trials[going, i] += solve(slopes[going] * weights[:, [i]], terms[:, i], none)[0]
        return ~self._has_slopes[rows]

    def _take_best(self, rows: Integers, trials: Floats) -> Outcome:
        """Move each replicate to its best trial, if any is better."""
        found = self._live(rows, trials)
        costs = self.objective.costs(rows, trials, found.misfits)
        before = self.objective.costs(rows, self.x[rows, None], self.misfits[rows, None])[:, 0]
        better = np.flatnonzero(costs.min(axis=1) < before)
        best, moved = (better, costs[better].argmin(axis=1)), rows[better]
        self.x[moved], self._has_slopes[moved] = trials[best], False
        self.misfits[moved], self._log_f[moved] = found.misfits[best], found.log_f[best]
        self._fleet_f[moved] = found.fleet_f[best]
        return found

    def _resized(self, rows: Integers, sizes: Floats) -> Floats:
        trials = dense(self.x[rows, None], (rows.size, sizes.shape[-1], self.x.shape[1]))
        trials[:, :, 0] = sizes
        return trials

    def _nudged(self, rows: Integers, x: Floats) -> Outcome:
        return self._live(rows, x[:, None] + _NUDGE * np.eye(x.shape[1]))

    def _live(self, rows: Integers, x: Floats) -> Outcome:
        return self._trials.live(rows, x, self._fleet_f[rows])
