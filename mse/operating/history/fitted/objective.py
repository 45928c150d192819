"""What a fitted history minimises: half a sum of squares, which each replicate perturbs.

The size has no prior of its own, since one would put much of its weight on stocks too small to have
supplied the catch. The prior is on the fishing pressure, which every size above those implies.

A stock near collapse magnifies small changes in recruitment, so it can match almost any index, but
only within a sliver of the prior. The most probable history ignores that, and is too depleted. So
the cost also has Laplace's term for the recruitment, as a function of the pressure.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.numerics.least_squares import log_narrowing, ridge_steps
from mse.numerics.random import Streams
from mse.operating.history.fitted.index_errors import ErrorModel
from mse.operating.history.fitted.trials import Fitting
from mse.settings.draws import Draws

_PRESSURE_SD = 1.25  # of its prior, on the log scale
_SIZE_SCALE = 10.0  # so large that the ridge hardly restrains the size
_SWEEPS = 15  # of the Gibbs sampler
_WARM_UP = 7  # sweeps, which the evidence leaves out


class Linear(NamedTuple):
    """Some replicates' histories, and the slopes of their misfits."""

    rows: Integers
    x: Floats  # (row, parameter)
    misfits: Floats  # (row, misfit)
    slopes: Floats  # (row, parameter, misfit)


def change_by(slopes: Floats, steps: Floats) -> Floats:
    """What steps by (row, parameter) would add to values with slopes by (row, parameter, value)."""
    return dense(slopes.swapaxes(1, 2) * steps[:, None]).sum(axis=2)


class Objective:
    """The cost of each replicate of a block. Its terms are the misfits, and then Laplace's."""

    def __init__(self, fitting: Fitting, draws: Draws) -> None:
        years, self._streams = fitting.years, draws.streams
        self.centre = draws.shocks("recruitment", years)[:, : fitting.parameter_count - 1]
        self._errors = [ErrorModel.guess(index, draws.size) for index in fitting.indices]
        self._ends = np.cumsum([index.years.size for index in fitting.indices])
        noise = [draws.shocks(f"history.fit/{i.name}", years[i.years]) for i in fitting.indices]
        pressure = draws.shocks("history.pressure", years[0] - np.arange(2))  # and Laplace's term
        self._noise = np.hstack([*noise, np.zeros((draws.size, years.size)), pressure])
        self._laplace, self._laplace_zero = np.zeros((2, draws.size, 1))

    def costs(self, rows: Integers, x: Floats, misfits: Floats) -> Floats:
        """By (row, copy). A history that fails costs infinity."""
        terms = self._terms(rows, misfits) + self._offsets(rows, self._noise[rows])[:, None]
        squares = (terms**2).sum(axis=2) + ((x[..., 1:] - self.centre[rows, None]) ** 2).sum(axis=2)
        return np.where(np.isnan(squares), np.inf, 0.5 * squares)

    def steps(self, model: Linear) -> tuple[Floats, Floats]:
        """The Gauss-Newton steps, and the gains that they promise."""
        return self._steps(model, self._noise[model.rows], self.centre[model.rows])

    def set_laplace(self, here: Linear, eased: Linear) -> None:
        """With c its slope at the pressure p0, the term is taken as c / 2 x (1 + p - p0)^2."""
        high, low = (log_narrowing(dense(self._by_pressure(at)[:, 1:])) for at in (here, eased))
        slope = np.nan_to_num(ratio(high - low, here.misfits[:, -1] - eased.misfits[:, -1]))
        self._laplace[here.rows, 0] = np.sqrt(np.maximum(slope, 0.0))
        self._laplace_zero[here.rows, 0] = here.misfits[:, -1] - 1.0

    def draw_errors(self, model: Linear) -> Floats:
        """Draw each index's sigma and rho by Gibbs sampling, in the linear model.

        Returns the negative log evidence for the neighbourhood of each history.
        """
        rows, block, count = model.rows, self._streams, self.centre.shape[1]
        streams = Streams(block.seed, block.replicates[rows]) if block else Streams(0, 0 * rows)
        total = np.zeros(rows.size)
        for sweep in range(_SWEEPS):
            places = np.arange(count + self._noise.shape[1])
            centre, noise = np.hsplit(streams.normal(f"history.fit/{sweep}", places), [count])
            noise[:, self._ends[-1] : -2] = 0.0
            moved = np.nan_to_num(
                model.misfits + change_by(model.slopes, self._steps(model, noise, centre)[0])
            )
            for i, residuals in enumerate(np.hsplit(moved, self._ends)[:-1]):
                names = (f"history.fit/{sweep}/{i}/{name}" for name in ("sigma", "rho"))
                chances = np.stack([streams.uniform(name) for name in names], axis=1)
                errors = self._errors[i]
                drawn = errors.take(rows).redrawn(
                    residuals, chances if block else 0 * chances + 0.5
                )
                errors.sigma[rows], errors.rho[rows] = drawn.sigma, drawn.rho
            total += self._evidence(model) if sweep >= _WARM_UP else 0.0
        return total / (_SWEEPS - _WARM_UP)

    def _evidence(self, model: Linear) -> Floats:
        """By Laplace's approximation, with nothing perturbed."""
        terms = self._terms(model.rows, model.misfits[:, None])[:, 0, :-1]
        slopes, shocks = self._terms(model.rows, model.slopes)[..., :-1], model.x[:, 1:]
        least = 0.5 * ((terms**2).sum(axis=1) + (shocks**2).sum(axis=1))
        least -= solve(slopes, terms, shocks)[1]
        baseline = sum(errors.take(model.rows).baseline() for errors in self._errors)
        return least + log_narrowing(self._by_pressure(model)) + baseline

    def _steps(self, model: Linear, noise: Floats, centre: Floats) -> tuple[Floats, Floats]:
        terms = self._terms(model.rows, model.misfits[:, None])[:, 0]
        terms += self._offsets(model.rows, noise)
        return solve(self._terms(model.rows, model.slopes), terms, model.x[:, 1:] - centre)

    def _by_pressure(self, model: Linear) -> Floats:
        """The slopes of the indices' terms, with the pressure as a parameter in place of size."""
        slopes, of_pressure = (
            self._terms(model.rows, model.slopes),
            model.slopes[..., -1:] / _PRESSURE_SD,
        )
        in_pressure = -ratio(slopes[:, :1], -of_pressure[:, :1])
        held = slopes[:, 1:] - in_pressure * of_pressure[:, 1:]
        return dense(np.concatenate([in_pressure, held], axis=1)[..., : self._ends[-1]])

    def _terms(self, rows: Integers, misfits: Floats) -> Floats:
        """The linear part of the terms, from misfits or slopes by (row, any, misfit)."""
        *residuals, rest = np.split(misfits, self._ends, axis=2)
        pairs = zip(self._errors, residuals, strict=True)
        parts = [errors.take(rows).standardised(part) for errors, part in pairs]
        laplace = self._laplace[rows, None] * misfits[..., -1:]
        prior = misfits[..., -1:] / _PRESSURE_SD
        return dense(np.concatenate([*parts, rest[..., :-1], prior, laplace], axis=2))

    def _offsets(self, rows: Integers, noise: Floats) -> Floats:
        offsets = dense(noise)
        offsets[:, -1:] -= self._laplace[rows] * self._laplace_zero[rows]
        return offsets


def solve(slopes: Floats, terms: Floats, departures: Floats) -> tuple[Floats, Floats]:
    """`ridge_steps`, with no prior on the first parameter."""
    slopes, departures = dense(slopes), dense(np.pad(departures, ((0, 0), (1, 0))))
    slopes[:, 0] *= _SIZE_SCALE
    steps, gains = ridge_steps(slopes, dense(terms), departures)
    steps[:, 0] *= _SIZE_SCALE
    return steps, gains
