"""Means of the indices over recent and base years, for rules and limits."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mse.errors import SettingError, warn
from mse.estimation.case import Cases
from mse.estimation.fitting.indices import check_index_names
from mse.numerics.arrays import Floats, dense, ratio
from mse.settings.keys import Years


def mean_of_known(values: Floats, axis: int = -1) -> Floats:
    """NaN only where every value is."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0.0).sum(axis=axis), known.sum(axis=axis), np.nan)


def estimates(cases: Cases) -> dict[str, Floats]:
    """The series that sampling programmes give, which serve as indices where they are named."""
    found = {name: getattr(kind, "index", None) for name, kind in cases.data.other_kinds.items()}
    return {name: values for name, values in found.items() if values is not None}


def series(cases: Cases, names: Sequence[str] | None) -> dict[str, Floats]:
    """The named indices, or all of them, each by (replicate, year) up to its own last year."""
    known = {name: cases.indices[name].values for name in cases.data.indices}
    if names is None:
        return known
    known = estimates(cases) | known
    check_index_names(names, known)
    return {name: values for name, values in known.items() if name in names}


def in_years(values: Floats, cases: Cases, span: Years | None) -> Floats:
    """Of values by (replicate, year). With no span, those that the first decision had."""
    if span is None:
        return values[:, : values.shape[1] - cases.year + (cases.first_year or cases.year)]
    first = int(cases.data.years[0])
    return dense(values[:, max(span.first - first, 0) : max(span.last - first + 1, 0)])


def recent_over(
    base: Callable[[Floats], ArrayLike], cases: Cases, names: Sequence[str] | None, years: int
) -> Floats:
    """Each index's mean in its last years, over the `base` of its values; averaged over indices."""
    ratios = [
        ratio(mean_of_known(values[:, -years:]), base(values), np.nan)
        for values in series(cases, names).values()
    ]
    return mean_of_known(np.stack(ratios, axis=1))


def base_in(cases: Cases, span: Years | None, values: Floats, lowest: bool = False) -> Floats:
    """An index's mean in a span, or its lowest above zero, since nothing could fall below zero."""
    past = in_years(values, cases, span)
    if lowest:
        return np.fmin.reduce(past, axis=1, initial=np.nan, where=past > 0)
    return mean_of_known(past)


def check_base(
    cases: Cases, names: Sequence[str] | None, span: Years | None, key: str = "base_years"
) -> None:
    """Refuse base years that the first decision cannot see, or in which an index has no value."""
    if not (chosen := series(cases, names)):
        raise SettingError("this needs an index", "add one under observation.indices")
    if span is None:
        return
    last = int(cases.data.years[0]) + min(values.shape[1] for values in chosen.values()) - 1
    if span.last > last:
        fix = f"end them by {last}"
        raise SettingError("the first decision cannot see these years", fix, (key,))
    based = {name: in_years(values, cases, span) > 0 for name, values in chosen.items()}
    absent = [name for name, is_seen in based.items() if not is_seen.any(axis=1).all()]
    if absent and (names or len(absent) == len(chosen)):
        problem = f"index '{absent[0]}' has no value in these years"
        raise SettingError(problem, "choose other years or indices", (key,))
    for name in absent:
        warn(f"index '{name}' has no value in the {key}, so it is not used.")
