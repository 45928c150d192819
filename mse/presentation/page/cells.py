"""The words and shades of the tables, for the whole study. `tables.js` gives them for a choice."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.presentation.findings import MOSTLY
from mse.results.robustness import FAILS
from mse.results.scores import Scores
from mse.results.statistics.statistic import Statistic
from mse.results.wording import listed

_COLUMNS_ON_A_PAGE = 8
_LEAST_ERROR = 1e-4  # below which it is the noise of rounding
_Tables = Mapping[str, pd.DataFrame]


def error_in_words(statistic: Statistic, error: float) -> str:
    """Nothing, if there is none."""
    return f"± {statistic.show(error * (error >= _LEAST_ERROR))}" if error >= 0 else ""


def in_parts(names: list[str], most: int = _COLUMNS_ON_A_PAGE) -> list[list[str]]:
    """The columns of tables that are narrow enough to print."""
    count = math.ceil(len(names) / most)
    return [part.tolist() for part in np.array_split(names, count)] if names else []


def shades(scores: Scores) -> Iterator[tuple[str, pd.Series]]:
    """Of each statistic, by procedure. A cell is darker the better it is."""
    table = scores.table()
    for name, statistic in scores.criteria.statistics.items():
        values = table[name]
        merit = values - values.min() if statistic.better == "higher" else values.max() - values
        varies = statistic.better and values.map(statistic.show).nunique() > 1
        yield name, (0.45 * merit / merit.max()).fillna(0) if varies else values.isna() * 0.0


def verdicts(scores: Scores, tables: _Tables) -> Iterator[dict[str, Any]]:
    """Each procedure's row of the table `verdicts`, with its `objectives` in words."""
    rows = tables["objectives"].itertuples() if scores.criteria.objectives else ()
    is_close = {(row.procedure, row.statistic): row.too_close_to_call for row in rows}
    for row in tables["verdicts"].to_dict("records"):
        name, missed = row["procedure"], [*filter(None, row["misses"].split("; "))]
        close = [is_close[name, key] for key in missed or scores.criteria.objectives]
        failed = scores.summaries[name].get("failed_fits")
        words = f"misses {_titles(scores, row['misses'])}" if missed else "met"
        words += f", {'each ' * (len(missed) > 1)}within error" * (
            all(close) if missed else any(close)
        )
        words += ", but most of its decisions failed" * bool(failed and failed.estimate > MOSTLY)
        yield row | {"objectives": words}


def worst_model(scores: Scores, procedure: str, name: str, worst: str) -> str:
    """Nothing, if all the operating models are alike."""
    values = pd.Series(scores.summaries[procedure][name].by_model[scores.weights > 0])
    return worst if values.nunique() > 1 else ""


def trial_verdicts(scores: Scores, tables: _Tables) -> Iterator[tuple[tuple[str, str], str]]:
    """By trial and procedure."""
    for row in tables["trial_verdicts"].itertuples() if "trial_verdicts" in tables else ():
        titles = _titles(scores, row.misses if row.verdict == FAILS else row.in_doubt)
        yield (row.trial, row.procedure), row.verdict + f": {titles}" * bool(titles)


def trial_cells(scores: Scores, tables: _Tables) -> Iterator[tuple[Any, tuple[str, list[str]]]]:
    """By trial, procedure and statistic: the estimate, and the lines below it."""
    for row in tables["trials"].itertuples() if scores.trials else ():
        statistic = scores.criteria.statistics[row.statistic]
        show = statistic.show
        error, paired = (error_in_words(statistic, se) for se in (row.se, row.change_se))
        change = f"change {'+' * (row.change > 0)}{show(row.change)} {paired}".strip()
        change = "no change" if row.effect == "none" else "" if np.isnan(row.change) else change
        clear = f"clearly {row.effect}" if row.effect in ("higher", "lower") else ""
        yield (
            (row.trial, row.procedure, row.statistic),
            (show(row.estimate), [error, change, clear]),
        )


def trial_in_words(changes: Mapping[str, Any]) -> str:
    """What a robustness trial sets, from its keys in the scenario."""
    parts = [f"“{_spaced(key)}” to {_value(value)}" for key, value in changes.items()]
    return f"This trial sets {listed(parts, len(parts))}." if parts else ""


def _spaced(key: object) -> str:
    return str(key).replace(".", ": ").replace("_", " ")


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({'; '.join(f'{_spaced(key)}: {_value(part)}' for key, part in value.items())})"
    return ", ".join(map(_value, value)) if isinstance(value, list) else str(value)


def _titles(scores: Scores, names: str) -> str:
    return "; ".join(scores.criteria.title(name) for name in names.split("; ") if name)
