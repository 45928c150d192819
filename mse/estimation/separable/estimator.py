"""Separable VPA (Pope and Shepherd 1982), for selectivity by fleet and period.

F is a year's level times an age's selectivity. The ratio of a cohort's catches in successive years
does not depend on its size, so those ratios alone are fitted, by least squares on their logs.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from mse.biology.assumed import Biology
from mse.errors import SettingError
from mse.estimation.case import Case, Cases
from mse.estimation.estimates.age import AgeEstimate, require_biology
from mse.estimation.estimator import Estimator
from mse.estimation.fleets import fleet_catch_at_age, fleet_timing, yearly_mortality
from mse.estimation.report import Assessment
from mse.estimation.status import Status
from mse.numerics.arrays import Floats, dense, ratio
from mse.settings.keys import PositiveNumber, Year

_STEP = 1e-20


class SeparableVpa(Estimator):
    """Catch alone cannot fix the level of F or its trend with age, so the user gives both."""

    name = "separable_vpa"

    reference_age: int
    terminal_f: float = Field(gt=0, le=5)
    terminal_selectivity: PositiveNumber = 1.0
    periods: list[Year] = []

    def check(self, cases: Cases) -> None:
        biology, data = require_biology(cases.biology), cases.data
        if data.catch_at_age is None:
            problem = "a separable VPA needs every year's catch at age"
            raise SettingError(problem, "narrow data.years")
        if (closed := data.years[~data.catch_at_age[0].any(axis=1)]).size:
            problem = f"nothing was caught in {closed[0]}"
            raise SettingError(problem, "narrow data.years to a fished run")
        ages = biology.ages[: biology.ages.size - biology.plus_group]
        if self.reference_age not in ages[:-1]:
            fix = f"choose a well caught age from {ages[0]} to {ages[-1] - 1}"
            raise SettingError("this cannot be the reference age", fix, ("reference_age",))
        starts = [data.years[0], *self.periods]
        if np.diff([*starts, data.years[-1] + 1]).min() < 3:
            fix = "list the first year of each later period, in order"
            raise SettingError("a period has fewer than 3 years of data", fix, ("periods",))

    def fit(self, case: Case) -> AgeEstimate:
        from scipy import sparse
        from scipy.optimize import least_squares

        biology, catch = require_biology(case.biology), dense(case.data.catch_at_age)
        years, ages = len(catch), biology.ages.size - biology.plus_group
        natural = yearly_mortality(case.data, biology)
        m, true = natural[:, :ages], catch[:, :ages]
        timing = _timing(case, biology)[:, :, :ages]
        period = np.searchsorted(self.periods, case.data.years, side="right")
        free = np.flatnonzero(biology.ages[: ages - 1] != self.reference_age)
        usable = (true[1:, 1:] > 0) & (true[:-1, :-1] > 0)
        observed = np.log(true[1:, 1:][usable] / true[:-1, :-1][usable])

        start = np.zeros(years - 1 + (period[-1] + 1) * free.size)
        start[: years - 1] = np.log(self.terminal_f)
        given = np.zeros((years, ages))  # log F is this, plus the design times the parameters
        given[-1] += np.log(self.terminal_f)
        given[:, -1] += np.log(self.terminal_selectivity)
        levels = sparse.kron(sparse.eye(years, years - 1), np.ones((ages, 1)))
        curves = sparse.kron(np.eye(period[-1] + 1)[period], np.eye(ages)[:, free])
        design = sparse.hstack([levels, curves], format="csr")
        earlier = np.flatnonzero(np.pad(usable, (0, 1)))
        later = earlier + ages + 1

        def mortality(x: Floats) -> Floats:
            return np.exp(given + (design @ x).reshape(years, ages))

        def residuals(x: Floats) -> Floats:
            z = (f := mortality(x)) + m
            taken = np.log(_share_caught(f, m, timing))
            return (taken[1:, 1:] - taken[:-1, :-1] - z[:-1, :-1])[usable] - observed

        def slopes(x: Floats) -> Any:
            """A share caught rests on its own F alone, so one complex step gives every slope."""
            f = mortality(x)
            moved: Any = f * (1 + _STEP * 1j)
            in_taken = np.log(_share_caught(moved, m, timing)).imag / _STEP
            rise = design[later].multiply(in_taken.reshape(-1, 1)[later])
            return rise - design[earlier].multiply((in_taken + f).reshape(-1, 1)[earlier])

        has_gaps = not true.any(axis=1).all() or np.bincount(period).min() < 3
        if has_gaps or observed.size < start.size:
            unknown = np.full(catch.shape, np.nan)
            return _estimate(Status.TOO_FEW_DATA, np.nan, unknown, unknown)
        best = least_squares(
            residuals,
            start,
            slopes,
            (-25, 3),
            xtol=1e-12,
            ftol=1e-14,
            tr_options={"atol": 1e-12, "btol": 1e-12, "regularize": False},
        )
        status = Status.OK if best.optimality < 1e-4 else Status.NOT_CONVERGED
        status = Status.AT_BOUND if best.active_mask.any() else status
        f = mortality(best.x)
        numbers = true / _share_caught(f, m, timing)
        if biology.plus_group:
            numbers, f = _add_plus_group(numbers, f, catch[:, -1], natural)
        return _estimate(status, best.cost, numbers, f)

    def assess(self, cases: Cases) -> Assessment:
        """A fleet's selectivity is its share of the catch at age times F, summed over a period."""
        estimate, data = self.fit_block(cases), cases.data
        assert isinstance(estimate, AgeEstimate)
        biology, f = require_biology(cases.biology), estimate.fishing_mortality[0]
        caught = {"all": dense(data.catch_at_age)[0]}
        if len(data.fleets) > 1:
            by_fleet = dense(fleet_catch_at_age(data, biology))[0].swapaxes(0, 1)
            caught = dict(zip(data.fleets, by_fleet, strict=True))
        starts, selectivity = [int(data.years[0]), *self.periods], {}
        for name, fish in caught.items():
            partial = f * ratio(fish, sum(caught.values()))
            sums = np.add.reduceat(partial, np.searchsorted(data.years, starts))
            true_ages = sums[:, : biology.ages.size - biology.plus_group]
            curves = np.minimum(ratio(sums, true_ages.max(axis=1, keepdims=True)), 1.0)
            selectivity[name] = dict(zip(starts, curves, strict=True))
        details = {
            "ages": biology.ages,
            "selectivity_by_period": selectivity,
            "f_at_age": f,
            "numbers_at_age": estimate.numbers[0],
        }
        return replace(self.report(estimate, cases), details=details)


def _estimate(status: Status, objective: float, numbers: Floats, f: Floats) -> AgeEstimate:
    """It names no fitted index, and so is tested against none."""
    return AgeEstimate(
        status=status, objective=objective, numbers=numbers, fishing_mortality=f, fitted_indices={}
    )


def _timing(case: Case, biology: Biology) -> Floats:
    """The share of F by (year, season, age): the fleets' seasons, weighted by their catches."""
    timing, fish = fleet_timing(case.data, biology), fleet_catch_at_age(case.data, biology)
    fish = case.data.fleet_catch[..., None] if fish is None else fish
    weights = ratio(fish, fish.sum(axis=1, keepdims=True), 1 / len(case.data.fleets))
    return (weights[:, :, None] * timing).sum(axis=1)


def _share_caught(f: Floats, m: Floats, timing: Floats) -> Floats:
    """The sum over seasons of the share alive x Baranov's F (1 - exp(-Z)) / Z."""
    fishing = f[:, None] * timing
    z = fishing + m[:, None] / timing.shape[1]
    return (np.exp(z - z.cumsum(axis=1)) * fishing / z * -np.expm1(-z)).sum(axis=1)


def _add_plus_group(numbers: Floats, f: Floats, catch: Floats, m: Floats) -> tuple[Floats, Floats]:
    """Carry the survivors of the oldest true age forward, and take the plus group's own catch."""
    arriving = numbers[:, -1] * np.exp(-f[:, -1] - m[:, -2])
    plus, plus_f = np.zeros((2, len(catch)))
    fish = arriving[0] / -np.expm1(-m[0, -1])
    for year, caught in enumerate(catch):  # by Pope's approximation, with F held to 5 at most
        taken = min(caught * np.exp(0.5 * m[year, -1]) / max(fish, 1e-300), -np.expm1(-5.0))
        plus[year], plus_f[year] = fish, -np.log1p(-taken)
        fish = fish * np.exp(-plus_f[year] - m[year, -1]) + arriving[year]
    return np.column_stack([numbers, plus]), np.column_stack([f, plus_f])
