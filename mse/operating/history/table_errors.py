"""The errors of an assessment's tables, as one normal distribution of logs.

Its quantities are each year's SSB, each year's recruits, and SSB0. Where no correlations are given,
they are the vaguest that the standard errors allow in a stock that takes the recorded catches.
"""

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.numerics.random import Streams
from mse.settings.history import TableErrors
from mse.settings.varying import by_year_alone

_SHARED = 0.3  # of each cohort's variance, before the errors of SSB are met
_SWEEPS = 30  # of iterative scaling


def quantities(years: Integers) -> list[str]:
    """As a table of correlations names them."""
    return [*(f"{kind}_{year}" for kind in ("ssb", "recruits") for year in years), "ssb0"]


@dataclass(frozen=True)
class JointErrors:
    """A square root of their covariance."""

    root: Floats

    @classmethod
    def of(
        cls, errors: TableErrors, years: Integers, stated: Floats | None, slopes: list[Floats]
    ) -> "JointErrors":
        """From any stated correlations, or else the `Pooled.slopes` of the catch and of SSB."""
        ssb, recruits = (_by_year(by_year_alone(cv), years) for cv in (errors.ssb, errors.recruits))
        ssb0 = ssb.min() if errors.ssb0 is None else errors.ssb0
        sd = np.sqrt(np.log1p(np.r_[ssb, recruits, ssb0] ** 2))
        covariance = _implied(sd, *slopes) if stated is None else stated
        scale = ratio(sd, np.sqrt(np.diag(covariance)))
        values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
        return cls(dense((vectors * np.sqrt(values.clip(min=0))) @ vectors.T))

    @property
    def sd(self) -> Floats:
        """Of each quantity."""
        return np.sqrt((self.root**2).sum(axis=1))

    def drawn(self, streams: Streams) -> Floats:
        """By (replicate, quantity)."""
        shocks = streams.normal("history.errors", np.arange(len(self.root)))
        return dense([self.root @ row for row in shocks])


def _by_year(cv: dict[int, float], years: Integers) -> Floats:
    return np.interp(years, sorted(cv), [cv[year] for year in sorted(cv)])


def _implied(sd: Floats, of_catch: Floats, of_ssb: Floats) -> Floats:
    """The covariance of greatest entropy, found by giving each quantity its variance in turn.

    SSB0 goes with the mean of the log recruits.
    """
    years, count = of_ssb.shape
    first = count - 2 * years  # the place of the first year's recruits
    spread = np.r_[np.full(first, sd[0]), sd[years:-1], np.ones(years)].clip(min=1e-3)
    kinds = np.arange(count) < count - years
    covariance = np.outer(spread, spread) * (_SHARED * np.equal.outer(kinds, kinds) + np.eye(count))
    pull = covariance @ of_catch.T
    covariance -= pull @ np.linalg.solve(of_catch @ pull, pull.T)
    of_recruits = np.eye(count)[first : first + years]
    slopes = np.vstack([of_ssb, of_recruits, of_recruits.mean(axis=0)])
    covariance = slopes @ covariance @ slopes.T
    for place in np.tile(np.arange(2 * years)[::-1], _SWEEPS):
        column, variance = covariance[place].copy(), covariance[place, place] + 1e-12
        covariance += (sd[place] ** 2 + 1e-8 - variance) / variance**2 * np.outer(column, column)
    return dense(covariance)
