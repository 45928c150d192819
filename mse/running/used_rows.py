"""Which rows of a setting's table a study uses. Such a table is read whole."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import KeyPath
from mse.simulation.study import Study
from mse.tables.by_age import Values

_NAMES = ("fleet", "area", "to")
_SPANS = ("reference_years", "future_years")


class Reach(NamedTuple):
    """The years for which a study needs values."""

    history: tuple[int, int]
    traits: tuple[int, int]

    @classmethod
    def of(cls, study: Study) -> "Reach":
        """Over all its operating models, and any stock that a procedure or assessment assumes."""
        documents = [
            *study.documents.values(),
            *(own.variant.document for own in study.grid_models),
        ]
        entries = [entry for document in documents for entry in _entries(document.data)]
        spans = [span for key, span in entries if key in _SPANS and isinstance(span, dict)]
        past = study.base_model.inputs.years
        years = [*study.base_model.years, *(int(end) for span in spans for end in span.values())]
        return cls((past[0], past[-1]), (min(years), max(years)))


def _entries(tree: Any) -> Iterator[tuple[Any, Any]]:
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        yield key, branch
        yield from _entries(branch)
    for branch in tree if isinstance(tree, list) else ():
        yield from _entries(branch)


def used_part(table: Values, settings: Collection[KeyPath], reach: Reach) -> Values:
    """The rows that any of the `settings` which name the table can use."""
    used = np.any([_used_by(key, table, reach) for key in settings], axis=0)
    labels = {name: column[used] for name, column in table.labels.items()}
    return Values(table.file, labels, table.values[used], table.lines[used])


def _used_by(key: KeyPath, table: Values, reach: Reach) -> NDArray[np.bool_]:
    """A setting under a fleet or an area takes only the rows of that name."""
    labels, is_past = table.labels, key[-2:-1] in (("history",), ("at_age",))
    used = np.ones(table.values.size, bool)
    for name in labels.keys() & _NAMES:
        is_named = np.isin(labels[name], [*map(str, key)])
        if is_named.any() and not is_past:
            used &= is_named
    if "year" not in labels:
        return used
    series = np.zeros(used.size, int)
    for name in labels.keys() & {"sex", *_NAMES}:
        series = series * used.size + np.unique(labels[name], return_inverse=True)[1]
    for code in np.unique(series):
        used[series == code] &= _in_use(labels["year"][series == code], key, reach)
    return used


def _in_use(years: NDArray[Any], key: KeyPath, reach: Reach) -> NDArray[np.bool_]:
    """A trait holds from its year on, and a stated F is joined to the years on both sides."""
    is_stated_f = key[-2:] == ("history", "fishing_mortality")
    is_yearly = key[-2:-1] in (("history",), ("at_age",)) and not is_stated_f
    first, last = reach.history if is_yearly or is_stated_f else reach.traits
    if not is_yearly:
        first = years[years <= first].max(initial=years.min())
        last = years[years >= last].min(initial=years.max()) if is_stated_f else last
    used = (first <= years) & (years <= last)
    return used if used.any() else years == years.min()
