"""Whether the operating models' histories agree with the real indices."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, Integers
from mse.operating.history.index_faults import LAST_VALUES, Faults
from mse.results.wording import listed
from mse.simulation.grid_model import SpinUp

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
    (sizes,), (is_found,) = Faults.of(years, (observed - expected)[None], stated)
    span, (_, gap, sd) = years[-1] - years[0], sizes
    ours, theirs = (_change(np.polyfit(years, y, 1)[0] * span) for y in (expected, observed))
    trends = f"over {years[0]}-{years[-1]} its trend is {theirs}, and the history's is {ours}"
    against = f" against a stated error of {stated:.2f}" if stated else ""
    words = (
        f"the residuals trend; {trends}",
        f"its last {LAST_VALUES} values are {math.exp(gap):.2f} times what is expected",
        f"the residuals are large, with an sd of {sd:.2f}{against}",
    )
    return (Misfit(abs(sizes[kind]), words[kind]) for kind in np.flatnonzero(is_found))


def _change(log_change: float) -> str:
    if log_change > math.log(2):
        return f"a {math.exp(log_change):.1f}-fold rise"
    return f"a {'rise' if log_change > 0 else 'fall'} of {abs(math.expm1(log_change)):.0%}"
