"""The error of a real index in a fitted history: its size, its correlation, and their draws.

A value's variance is its stated one plus sigma^2. Errors that are the index's usual gap apart have
the correlation rho. The catchability is integrated out.
"""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers, dense
from mse.numerics.series import usual_gap
from mse.operating.history.real_indices import RealIndex

_SIGMAS = np.geomspace(0.02, 2.0, 32)
_SIGMA_COSTS = 0.5 * np.log(_SIGMAS / 0.2) ** 2  # a lognormal prior, with an sd of 1
_RHOS = np.linspace(0.0, 0.8, 9)
_RHO_COSTS = np.where(_RHOS > 0, np.log(_RHOS.size - 1), 0.0)  # none is as likely as some


class ErrorModel(NamedTuple):
    """One index's error. `sigma` and `rho` lead with the replicate, and end in an axis of one."""

    series: RealIndex
    sigma: Floats
    rho: Floats

    @classmethod
    def guess(cls, index: RealIndex, size: int) -> "ErrorModel":
        """From the scatter of the index itself."""
        return cls(index, np.full((size, 1, 1), max(index.noise, 0.05)), np.zeros((size, 1, 1)))

    def standardised(self, residuals: Floats) -> Floats:
        """Residuals by (replicate, any, value), made independent with a variance of one."""
        return self._standardised(residuals)[0]

    def redrawn(self, residuals: Floats, chances: Floats) -> "ErrorModel":
        """Sigma, then rho, at quantiles of their posteriors given these residuals."""
        costs = self._replace(sigma=_SIGMAS[:, None]).cost(residuals[:, None])
        drawn = self._replace(sigma=_pick(_SIGMAS, costs + _SIGMA_COSTS, chances[:, 0]))
        costs = drawn._replace(rho=_RHOS[:, None]).cost(residuals[:, None])
        return drawn._replace(rho=_pick(_RHOS, costs + _RHO_COSTS, chances[:, 1]))

    def baseline(self) -> Floats:
        """By replicate, the negative log of the prior, and of the likelihood of no residuals."""
        sigma, rho = self.sigma[:, 0, 0], self.rho[:, 0, 0]
        prior = np.interp(sigma, _SIGMAS, _SIGMA_COSTS) + np.interp(rho, _RHOS, _RHO_COSTS)
        return prior + self.cost(np.zeros((sigma.size, 1, self.series.years.size)))[:, 0]

    def take(self, rows: Integers) -> "ErrorModel":
        """Some of the replicates."""
        return self._replace(sigma=self.sigma[rows], rho=self.rho[rows])

    def cost(self, residuals: Floats) -> Floats:
        """The negative log likelihood, by (replicate, any)."""
        errors, log_scale = self._standardised(residuals)
        return 0.5 * (errors**2).sum(axis=-1) + log_scale

    def _standardised(self, residuals: Floats) -> tuple[Floats, Floats]:
        """e(t) = (r(t) / sd(t) - c r(t - 1) / sd(t - 1)) / sqrt(1 - c^2), at the best log q."""
        years = self.series.years
        sd = np.sqrt(self.sigma**2 + self.series.errors**2)
        carried = self.rho ** (np.diff(years, prepend=years[0]) / usual_gap(years))
        carried[..., 0] = 0.0
        fresh = np.sqrt(1.0 - carried**2)
        errors, of_q = (
            dense((scaled - carried * np.roll(scaled, 1, axis=-1)) / fresh)
            for scaled in (residuals / sd, 1.0 / sd)
        )
        precision = (of_q**2).sum(axis=-1, keepdims=True)
        errors -= of_q * (errors * of_q).sum(axis=-1, keepdims=True) / precision
        return errors, np.log(sd * fresh).sum(axis=-1) + 0.5 * np.log(precision[..., 0])


def _pick(values: Floats, costs: Floats, chance: Floats) -> Floats:
    """For each replicate, the value at a quantile of the distribution exp(-costs)."""
    below = np.exp(costs.min(axis=1, keepdims=True) - costs).cumsum(axis=1)
    return values[(below < chance[:, None] * below[:, -1:]).sum(axis=1), None, None]
