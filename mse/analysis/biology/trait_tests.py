"""Choosing among growth curves, testing whether the sexes differ, and the precision of ageing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from mse.analysis.biology.trait_fits import CannotFit, Fit, GrowthCurve, TraitCurve
from mse.numerics.arrays import Booleans, Floats


class Test(NamedTuple):
    """One test of the hypothesis that the sexes share something."""

    trait: str
    shared: str
    test: str
    fish: int
    chi_squared: float
    df: int
    p: float


def aicc(fit: Fit, count: int) -> float:
    """The small-sample information criterion of a least-squares fit. The variance counts."""
    k = fit.values.size + 1
    return count * math.log(max(fit.misfit, 1e-300) / count) + 2 * k * count / (count - k - 1)


def lack_of_fit(curve: TraitCurve, fit: Fit, age: Floats, length: Floats) -> tuple[float, float]:
    """F and its p: the mean residuals of the age classes, against the scatter within them."""
    residuals = length - curve.predict(age, fit.values)
    _, group, counts = np.unique(curve.classes(age), return_inverse=True, return_counts=True)
    within = float(np.sum((residuals - (np.bincount(group, residuals) / counts)[group]) ** 2))
    between_df, within_df = counts.size - fit.values.size, age.size - counts.size
    if between_df < 1 or within_df < 1 or within <= 0:
        return math.nan, math.nan
    f = max(fit.misfit - within, 0.0) / between_df / (within / within_df)
    return f, float(stats.f.sf(f, between_df, within_df))


def compare_sexes(
    curve: TraitCurve, x: Floats, y: Floats, male: Booleans, shuffles: int, rng: np.random.Generator
) -> Iterator[Test]:
    """Likelihood-ratio and randomisation tests. Growth is compared over the shared age classes."""
    classes = curve.classes(x)
    if isinstance(curve, GrowthCurve):
        low = max(classes[male].min(), classes[~male].min())
        keep = (classes >= low) & (classes <= min(classes[male].max(), classes[~male].max()))
        x, y, male, classes = x[keep], y[keep], male[keep], classes[keep]
    together, size = curve.fit(x, y), len(curve.parameters)
    apart = [curve.fit(x[sex], y[sex]) for sex in (~male, male)]
    misfit = sum(fit.misfit for fit in apart)

    def ratio_test(shared: str, constrained: float, df: int) -> Test:
        chi = curve.likelihood_ratio(misfit, constrained, x.size)
        p = stats.chi2.sf(chi, df)
        return Test(curve.trait, shared, "likelihood ratio", x.size, chi, df, p)

    yield (whole := ratio_test("all", together.misfit, size))
    if shuffles:
        order, found = np.argsort(classes, kind="stable"), []
        for _ in range(shuffles):  # within classes, so that each sex keeps its ages or lengths
            other = np.empty_like(male)
            other[order] = male[np.lexsort((rng.random(x.size), classes))]
            try:
                fits = [curve.fit(x[sex], y[sex], together.values) for sex in (~other, other)]
            except CannotFit:
                continue
            found.append(sum(fit.misfit for fit in fits) <= misfit * (1 + 1e-9))
        yield whole._replace(test="randomisation", p=(1 + sum(found)) / (1 + len(found)))
    for place, name in enumerate(curve.parameters if isinstance(curve, GrowthCurve) else ()):

        def residuals(values: Floats, place: int = place) -> Floats:
            males = np.insert(values[size:], place, values[place])
            return np.where(male, curve.predict(x, males), curve.predict(x, values[:size])) - y

        start = np.r_[together.values, np.delete(together.values, place)]
        with np.errstate(all="ignore"):
            yield ratio_test(name, 2 * least_squares(residuals, start, x_scale="jac").cost, 1)


def average_percent_error(readings: Floats) -> tuple[float, int]:
    """The index of Beamish and Fournier, and the fish read twice or more that it covers."""
    readings = readings[np.sum(~np.isnan(readings), axis=1) > 1]
    if not readings.size:
        return math.nan, 0
    mean = np.nanmean(readings, axis=1, keepdims=True)
    errors = np.nanmean(np.abs(readings - mean) / np.where(mean > 0, mean, 1.0), axis=1)
    return 100 * float(errors.mean()), len(readings)
