"""Whether the operating models' histories agree with the real indices."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.numerics.series import describe, usual_gap
from mse.results.wording import listed
from mse.simulation.grid_model import SpinUp

_MOST_DRIFT = math.log(1.4)  # of the residuals, over the index's years or in its last ones
_LEAST_T = 2.5  # standard errors, below which a drift may be chance
_LARGE = 0.5  # an sd of residuals, where no error is stated
_TIMES_STATED = 2.0  # where one is, the sd must be this many times that
_LEAST_LARGE = 0.2  # and also this much
_LAST_VALUES = 3  # that are set against the rest
_MOST_DESCRIBED = 2  # indices; the others are only named


class Misfit(NamedTuple):
    """What is wrong with one history's fit to one index, and how wrong on the log scale."""

    size: float
    words: str


def index_misfits(spin_up: SpinUp) -> dict[str, Misfit]:
    """The real indices that the middle history of this block does not follow."""
    real, found = spin_up.model.inputs.real, {}
    for name in real.indices:
        index = spin_up.observer.indices[name]
        seen = np.flatnonzero(~np.isnan(index.history))
        expected = np.median(np.log(index.expected[:, seen]), axis=0)
        errors = real.stated_errors(name, real.years.size)
        stated = [float(errors[seen].mean())] if errors is not None else []
        stated += [float(np.median(index.sigma))] if index.settings.sigma is not None else []
        observed = np.log(index.history[seen])
        faults = _faults(real.years[seen], observed, expected, max(stated, default=0.0))
        if first := next(faults, None):
            found[name] = first
    return found


def misfit_warnings(by_model: Mapping[str, Mapping[str, Misfit]], advice: str) -> list[str]:
    """A sentence for each of the worst indices, from the operating model that follows it worst."""
    found, sizes = [], dict[str, float]()
    for misfits in by_model.values():
        sizes |= {name: max(sizes.get(name, 0.0), misfits[name].size) for name in misfits}
    others = sorted(sizes, key=lambda name: -sizes[name])[_MOST_DESCRIBED:]
    for index in (name for name in sizes if name not in others):
        models = {model: fits[index] for model, fits in by_model.items() if index in fits}
        worst, where = max(models, key=lambda model: models[model].size), ""
        if len(by_model) > 1:
            where = f" in {len(models)} of {len(by_model)} operating models (worst in {worst})"
        found.append(
            f"the history does not follow the real index '{index}'{where}: {models[worst].words}."
        )
    if others:
        advice = f"Nor does it follow {listed(others)}. {advice}"
    return [*found[:-1], f"{found[-1]} {advice}"] if found else []


def _faults(years: Integers, observed: Floats, expected: Floats, stated: float) -> Iterator[Misfit]:
    residuals = observed - expected - np.mean(observed - expected)
    span, sd = years[-1] - years[0], float(residuals.std(ddof=1))
    slope = np.polyfit(years - years[0], residuals, 1)[0]
    drift = abs(slope) * span
    if drift > _MOST_DRIFT and abs(slope) > _LEAST_T * _slope_error(years, residuals, slope):
        ours, theirs = (_change(np.polyfit(years, y, 1)[0] * span) for y in (expected, observed))
        words = f"over {years[0]}-{years[-1]} its trend is {theirs}, and the history's is {ours}"
        yield Misfit(drift, f"the residuals trend; {words}")
    last, before = residuals[-_LAST_VALUES:], residuals[:-_LAST_VALUES]
    if before.size > _LAST_VALUES:
        gap = last.mean() - before.mean()
        if abs(gap) > max(_MOST_DRIFT, _LEAST_T * before.std(ddof=1)):
            words = f"its last {_LAST_VALUES} values are {math.exp(gap):.2f} times what is expected"
            yield Misfit(abs(gap), words)
    if sd > (max(_TIMES_STATED * stated, _LEAST_LARGE) if stated else _LARGE):
        against = f" against a stated error of {stated:.2f}" if stated else ""
        yield Misfit(sd, f"the residuals are large, with an sd of {sd:.2f}{against}")


def _slope_error(years: Integers, residuals: Floats, slope: float) -> float:
    """Its standard error, widened for the correlation of what the trend leaves."""
    centred = years - years.mean()
    left = np.full((1, years[-1] - years[0] + 1), np.nan)
    left[0, years - years[0]] = residuals - slope * centred
    beat = usual_gap(years)
    _, (sd,), (rho,) = describe(left, beat)
    carried = min(max(rho, 0.0) ** beat, 0.7)
    variance = sd**2 * (years.size - 1) / (years.size - 2) * (1 + carried) / (1 - carried)
    return math.sqrt(variance / (centred**2).sum())


def _change(log_change: float) -> str:
    if log_change > math.log(2):
        return f"a {math.exp(log_change):.1f}-fold rise"
    return f"a {'rise' if log_change > 0 else 'fall'} of {abs(math.expm1(log_change)):.0%}"
