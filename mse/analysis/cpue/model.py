"""The two models of trips: a normal one of log CPUE, and a binomial one of catching anything.

Each is fitted to the sums of the cells that its own factors make, so its cost hardly grows with
the number of trips.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mse.analysis.cpue.design import (
    Confounded,
    Design,
    Factors,
    Term,
    in_words,
    into_cells,
    levels_of,
    parameters,
    without_unused,
)
from mse.numerics.arrays import Booleans, Floats, Integers, dense

_MOST_STEPS, _TOLERANCE, _SURE = 50, 1e-9, 25.0


class CpueFit(NamedTuple):
    """A fitted model. The year's `means` and their `errors` are on the scale of its link."""

    deviance: float
    residual_df: int
    means: pd.Series
    errors: pd.Series  # if trips are independent
    fitted: Callable[[], Floats]  # by trip
    influence: Callable[[Integers, int], pd.DataFrame]  # by (group, year), from each trip's group
    left_out: tuple[str, ...] = ()


def _correction(group: Integers, trips: int, width: int) -> float:
    """The usual allowance for few groups and many parameters (CR1), as a factor on an error."""
    groups = int(np.count_nonzero(np.bincount(group)))
    return float(np.sqrt(groups / max(groups - 1, 1) * (trips - 1) / (trips - width)))


def _check_size(trips: int, width: int) -> None:
    if trips <= width:
        raise Confounded(f"{trips} trips are too few for {width} parameters")


class NormalModel:
    """A linear model of a value for each trip."""

    has_scale = True

    def __init__(self, factors: Factors, y: Floats) -> None:
        self.factors, self._y = without_unused(factors), y

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        """The year and these terms, or `Confounded` if the last cannot be added."""
        y, (cell, cells) = self._y, into_cells(self.factors, terms)
        design = Design(cells, terms)
        _check_size(y.size, design.width)
        counts, sums = dense(np.bincount(cell)), dense(np.bincount(cell, y))
        solver = design.solver(counts)
        found = solver.solve(design.totals(sums))
        found += solver.solve(design.totals(sums - counts * design.predict(found)))  # for rounding
        by_cell, years = design.predict(found), design.years
        deviance, df = float(np.sum((y - by_cell[cell]) ** 2)), y.size - design.width

        def influence(group: Integers, groups: int) -> pd.DataFrame:
            pulls = design.influence(solver, cell, y - by_cell[cell], group, groups)
            return pd.DataFrame(pulls * _correction(group, y.size, design.width), columns=years)

        means = pd.Series(found[: len(years)], years)
        errors = pd.Series(np.sqrt(deviance / df * solver.variances(len(years))), years)
        return CpueFit(deviance, df, means, errors, lambda: by_cell[cell], influence)


class BinomialModel:
    """A logistic model of whether each trip caught anything.

    A level whose trips all did, or all did not, has an infinite effect and says nothing of the
    others. It is left out of the fit and of the means, and such a year's mean is infinite.
    """

    has_scale = False

    def __init__(self, factors: Factors, caught: Booleans) -> None:
        self.factors, self._y = without_unused(factors), caught.astype(float)

    def fit(self, terms: Sequence[Term]) -> CpueFit:
        """The year and these terms, or `Confounded` if the last cannot be added."""
        cell, cells = into_cells(self.factors, terms)
        counts, hits = dense(np.bincount(cell)), dense(np.bincount(cell, self._y))
        width, years = parameters(cells, terms), cells["year"].categories
        _check_size(cell.size, width)
        live, left_out = _undecided(cells, terms, counts, hits)
        chance, year = hits / counts, cells["year"].codes
        means = pd.Series(np.where(np.bincount(year, hits) > 0, np.inf, -np.inf), years)
        errors, df = pd.Series(0.0, years), cell.size - width
        if not live.any():
            return CpueFit(
                0.0,
                df,
                means,
                errors,
                lambda: chance[cell],
                lambda _, groups: pd.DataFrame(np.zeros((groups, len(years))), columns=years),
                left_out,
            )
        design = Design({name: own[live] for name, own in cells.items()}, terms)
        found, deviance = _maximise(design, counts[live], hits[live])
        chance[live] = expit(design.predict(found))
        solver, fitted = design.solver((counts * chance * (1 - chance))[live]), design.years
        means[fitted], errors[fitted] = found[: len(fitted)], np.sqrt(solver.variances(len(fitted)))

        def influence(group: Integers, groups: int) -> pd.DataFrame:
            used = live[cell]
            own, residuals = (np.cumsum(live) - 1)[cell[used]], (self._y - chance[cell])[used]
            pulls = design.influence(solver, own, residuals, group[used], groups)
            pulls *= _correction(group[used], own.size, min(design.width, own.size - 1))
            return pd.DataFrame(pulls, columns=fitted).reindex(columns=years, fill_value=0.0)

        return CpueFit(deviance, df, means, errors, lambda: chance[cell], influence, left_out)


def _undecided(
    cells: Factors, terms: Sequence[Term], counts: Floats, hits: Floats
) -> tuple[Booleans, tuple[str, ...]]:
    """The cells that are left once every level with one outcome is taken out, and those levels."""
    live, left_out, changed = np.ones(counts.size, dtype=bool), [], True
    levels = {term: levels_of(cells, term)[0] for term in [("year",), *terms]}
    while changed:
        changed = False
        for term, level in levels.items():
            trips, caught = np.bincount(level, counts * live), np.bincount(level, hits * live)
            if (sure := (trips > 0) & ((caught == 0) | (caught == trips))).any():
                named = [in_words(cells, term, int(own)) for own in np.flatnonzero(sure)]
                if len(term) > 1:
                    raise Confounded(
                        f"the trips of {named[0]} all caught something, or all nothing"
                    )
                if term == ("year",) and (caught[sure] == 0).any() and not live.all():
                    raise Confounded("some year has catch only in levels that never lack it")
                left_out += named if term != ("year",) else []
                live, changed = live & ~sure[level], True
    return live, tuple(left_out)


def _maximise(design: Design, counts: Floats, hits: Floats) -> tuple[Floats, float]:
    """Newton's method, with its step halved until the deviance falls."""

    def deviance_at(link: Floats) -> float:
        return 2 * float(np.sum(counts * np.logaddexp(0, link) - hits * link))

    found = np.zeros(design.width)
    found[: len(design.years)] = logit(hits.sum() / counts.sum())
    link = design.predict(found)
    deviance = deviance_at(link)
    for _ in range(_MOST_STEPS):
        chance = expit(link)
        gradient = design.totals(hits - counts * chance)
        step = design.solver(counts * chance * (1 - chance)).solve(gradient)
        change, size = design.predict(step), 1.0
        while (lower := deviance_at(link + size * change)) > deviance * (1 + _TOLERANCE):
            size /= 2
        found, link, deviance = found + size * step, link + size * change, lower
        if np.abs(change).max() < 1e-4:  # the error after this step is about its square
            return found, deviance
        if np.abs(link).max() > _SURE:
            break
    raise Confounded("it tells the trips that caught nothing from the others without fail")
