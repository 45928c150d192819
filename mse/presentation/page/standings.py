"""What the page needs for the order of the procedures, their regrets and the Kobe II matrix."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from mse.presentation.page.cells import error_in_words
from mse.presentation.page.packing import Hold
from mse.results.kobe_matrix import tac_ranges
from mse.results.ranking import CHANGES, HOLDS, contests
from mse.results.robustness import TOO_CLOSE
from mse.results.scores import Scores
from mse.results.wording import listed, quoted

_MOST_YEARS = 10  # in the Kobe II matrix
_MOST_PLACES = 5  # that a cell names
_MOST_LETTERS = 150  # of the reversals in one place
_CHANCES = {
    "p_green": "the green zone",
    "p_not_overfished": "SSB at or above SSBMSY",
    "p_no_overfishing": "F at or below FMSY",
}


def standings(results: xr.Dataset, scores: Scores, hold: Hold) -> dict[str, Any]:
    """A paired error within one model does not depend on the reader's choice, so all are kept."""
    names = [*scores.summaries]
    kept = {
        contest.statistic: {
            "sign": 1 if scores.criteria.side(contest.statistic) == "higher" else -1,
            "procedures": [*map(names.index, contest.procedures)],
            "errors": hold.keep(
                [
                    contest.error(second, first)
                    for second in range(len(contest.procedures))
                    for first in range(second)
                ]
            ),
        }
        for contest in contests(scores)
    }
    matrix = scores.kobe_matrix.assign(stock=scores.kobe_matrix.get("stock", ""))
    chances = matrix.set_index(["stock", "procedure"]).sort_index()
    stocks = scores.criteria.stocks or ("",)
    weighted = results.isel(operating_model=scores.weights > 0)
    return {
        "contests": [{"name": name} | contest for name, contest in kept.items()],
        "years": results["year"].values,
        "tacRanges": [tac_ranges(weighted.isel(procedure=place)) for place in range(len(names))],
        "kobe": {
            column: [
                [chances.loc[[(stock, name)], column].values for name in names] for stock in stocks
            ]
            for column in _CHANCES
        },
    }


def kobe_tables(scores: Scores) -> Iterator[dict[str, Any]]:
    """That of green, and the other two if the procedures hold several constant TACs."""
    matrix = scores.kobe_matrix.assign(stock=scores.kobe_matrix.get("stock", ""))
    years = matrix["year"].unique()
    places = range(years.size)[:: -math.ceil(years.size / _MOST_YEARS)][::-1]
    columns = [*_CHANCES][: 3 if matrix["constant_tac"].nunique() > 1 else 1]
    stocks = enumerate(scores.criteria.stocks or ("",))
    for (place, stock), column in itertools.product(stocks, columns):
        rows = matrix[matrix["stock"] == stock]
        yield {
            "title": f"The chance of {_CHANCES[column]}" + f": {stock}" * bool(stock),
            "stock": place,
            "column": column,
            "years": {year: years[year] for year in places},
            "chances": rows.pivot(index="procedure", columns="year", values=column),
            "tacs": rows.groupby("procedure")["constant_tac"].first(),
        }


def order_cells(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, str]]:
    """Each ranked statistic, how often its order holds, and where it changes."""
    for name, rows in (
        tables["ranking"].groupby("statistic", sort=False) if "ranking" in tables else ()
    ):
        counts = rows["verdict"].value_counts()
        tally = (
            f"{kind} in {counts[kind]}" for kind in (HOLDS, TOO_CLOSE, CHANGES) if kind in counts
        )
        changed = rows[rows["verdict"] == CHANGES]
        places = [f"{quoted(row.where)} ({_some(row.reversals)})" for row in changed.itertuples()]
        yield name, "; ".join(tally), listed(places, _MOST_PLACES) if places else ""


def _some(reversals: str) -> str:
    return reversals[:_MOST_LETTERS] + "…" * (len(reversals) > _MOST_LETTERS)


def regret_cells(scores: Scores, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[Any, Any]]:
    """By procedure, statistic and whether among the trials: the regret, and the lines below it."""
    for row in tables["regrets"].itertuples() if "regrets" in tables else ():
        statistic = scores.criteria.statistics[row.statistic]
        small = [error_in_words(statistic, row.se), f"in {row.where}"] if row.regret else []
        yield (row.procedure, row.statistic, row.is_trial), (statistic.show(row.regret), small)
