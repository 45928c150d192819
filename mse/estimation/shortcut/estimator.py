"""The truth with error, in place of a fit to data."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from mse.biology.population import State
from mse.estimation.case import Cases
from mse.estimation.perfect.estimator import Perfect, Truth
from mse.numerics.arrays import Floats
from mse.numerics.series import autoregress


class Shortcut(Perfect):
    """The true numbers at age, all times one lognormal error that is correlated between years."""

    name = "shortcut"

    sigma: float = Field(default=0.2, ge=0, le=2)
    rho: float = Field(default=0.0, gt=-1, lt=1)
    bias: float = Field(default=0.0, gt=-1, le=10)  # of the median estimate

    def fit_block(self, cases: Cases) -> Truth:
        truth, error = super().fit_block(cases), self._error(cases)
        numbers, past_ssb = truth.state
        state = State(numbers * error[:, None, None, None], past_ssb * error[:, None])
        return replace(truth, state=state, ssb=truth.ssb * error, f=truth.f / error)

    def _error(self, cases: Cases) -> Floats:
        """That of the last year of data. It runs through every year, assessed or not."""
        shocks = cases.streams.normal("shortcut", cases.data.years)
        logs = autoregress(shocks, np.full(1, self.sigma), np.full(1, self.rho))
        return (1 + self.bias) * np.exp(logs[:, -1])
