"""How well the curves fit, whether the sexes differ, and the precision of ageing."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import least_squares

from mse.analysis.biology.fitted_traits import SEXES, FittedTrait, Traits
from mse.analysis.biology.trait_fits import CannotFit, Fit, GrowthCurve, TraitCurve
from mse.biology.growth import CURVES
from mse.numerics.arrays import Floats, ratio
from mse.tables.fish import MALE, Fish

_FAR_BETTER = 10.0  # in AICc
_WIDTHS = (0.5, 1, 2, 5, 10, 20, 50)  # of length classes, in cm
_MOST_CLASSES = 16


class Test(NamedTuple):
    """One test of the hypothesis that the sexes share something."""

    trait: str
    shared: str
    test: str
    fish: int
    chi_squared: float
    df: int
    p: float


def growth_models(traits: Traits) -> Iterator[dict[str, Any]]:
    """Each sex's growth curves, with the small-sample AIC, in which the variance counts."""
    for sex in SEXES:
        fits = [traits[model, sex] for model in CURVES if (model, sex) in traits]
        scores = np.array([_aicc(fitted.fit, fitted.x.size) for fitted in fits])
        gaps = scores - scores.min(initial=np.inf)
        for fitted, score, gap in zip(fits, scores, gaps, strict=True):
            f, p = _lack_of_fit(fitted)
            yield {
                "sex": sex,
                "model": fitted.curve.model,
                "sum_of_squares": fitted.fit.misfit,
                "r_squared": 1 - fitted.fit.misfit / (fitted.y.size * fitted.y.var()),
                "aicc": score,
                "delta_aicc": gap,
                "akaike_weight": np.exp(-gap / 2) / np.exp(-gaps / 2).sum(),
                "lack_of_fit_f": f,
                "lack_of_fit_p": p,
            }


def _aicc(fit: Fit, count: int) -> float:
    k = fit.values.size + 1
    return count * math.log(max(fit.misfit, 1e-300) / count) + 2 * k * count / (count - k - 1)


def _lack_of_fit(fitted: FittedTrait) -> tuple[float, float]:
    """F and its p: the mean residuals of the age classes, against the scatter within them."""
    residuals, classes = fitted.y - fitted.predict(fitted.x), fitted.curve.classes(fitted.x)
    _, group, counts = np.unique(classes, return_inverse=True, return_counts=True)
    within = float(np.sum((residuals - (np.bincount(group, residuals) / counts)[group]) ** 2))
    between_df, within_df = counts.size - fitted.fit.values.size, classes.size - counts.size
    if between_df < 1 or within_df < 1 or within <= 0:
        return math.nan, math.nan
    f = max(fitted.fit.misfit - within, 0.0) / between_df / (within / within_df)
    return f, float(stats.f.sf(f, between_df, within_df))


def maturity_fits(traits: Traits) -> Iterator[dict[str, Any]]:
    """Hosmer and Lemeshow's test over tenths of the fish, and two measures of R²."""
    for fitted in (traits["logistic", sex] for sex in SEXES if ("logistic", sex) in traits):
        mature, chance = fitted.y, fitted.predict(fitted.x)
        group = np.unique(fitted.curve.classes(fitted.x), return_inverse=True)[1]
        counts, observed, expected = (np.bincount(group, of) for of in (None, mature, chance))
        variance = expected * (1 - expected / counts)
        chi, df = ratio((observed - expected) ** 2, variance).sum(), counts.size - 2
        null = -2 * stats.bernoulli.logpmf(mature, mature.mean()).sum()
        explained = -math.expm1((fitted.fit.misfit - null) / mature.size)
        yield {
            "sex": fitted.sex,
            "fish": mature.size,
            "hosmer_lemeshow": chi,
            "df": df,
            "p": stats.chi2.sf(chi, df),
            "cox_snell_r2": explained,
            "nagelkerke_r2": explained / -math.expm1(-null / mature.size),
        }


def sex_ratios(fish: Fish, edges: Sequence[float] | None) -> Iterator[dict[str, Any]]:
    """A test of 1:1 in each length class that has sexed fish. A class holds its upper edge."""
    known = ~np.isnan(fish.length + fish.sex)
    lengths, is_male = fish.length[known], fish.sex[known] == MALE
    if is_male.all() or not is_male.any():
        return
    if edges is None:
        width = next((cm for cm in _WIDTHS if np.ptp(lengths) <= _MOST_CLASSES * cm), _WIDTHS[-1])
        tops = width * np.ceil(lengths / width)
        edges = np.union1d(tops - width, tops).tolist()
    place, ends = np.searchsorted(edges, lengths), [math.nan, *edges, math.nan]
    for at, count in zip(*np.unique(place, return_counts=True), strict=True):
        females = int(np.sum(~is_male[place == at]))
        yield {
            "over_cm": ends[at],
            "up_to_cm": ends[at + 1],
            "females": females,
            "males": count - females,
            "share_female": females / count,
            "z": (2 * females - count) / math.sqrt(count),
            "p": stats.binomtest(females, count).pvalue,
        }


def supported_growth(models: pd.DataFrame) -> str:
    """The first curve that no other beats by far, for the fish that `stock.yaml` will describe."""
    if models.empty:
        return next(iter(CURVES))
    scores = models.pivot(index="model", columns="sex", values="aicc")
    scores = scores.reindex(index=[*CURVES], columns=SEXES)
    by_sex = scores["female"] + scores["male"]
    aicc = by_sex if by_sex.notna().any() else scores["both"]
    return str((aicc < aicc.min() + _FAR_BETTER).idxmax())


def compare_sexes(
    curve: TraitCurve, fish: Fish, shuffles: int, rng: np.random.Generator
) -> Iterator[Test]:
    """Likelihood-ratio and randomisation tests. Growth is compared over the shared age classes."""
    x, y = curve.measurements(fish)
    known = ~np.isnan(x + y + fish.sex)
    x, y, male, classes = x[known], y[known], fish.sex[known] == MALE, curve.classes(x[known])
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
    if not isinstance(curve, GrowthCurve):
        return
    for place, name in enumerate(curve.parameters):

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
