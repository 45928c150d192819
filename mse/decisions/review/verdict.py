"""The table of a review's checks, and what they found in words."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from mse.decisions.review.gaps import Gap
from mse.decisions.review.surprise import FALSE_ALARMS, TOGETHER, Check
from mse.errors import warn

COLUMNS = [
    "series",
    "check",
    "first",
    "last",
    "value",
    "expected",
    "chance",
    "exceptional",
    "finding",
]
Row = dict[str, Any]


def _row(series: str, check: str, years: Sequence[int], finding: str, **figures: float) -> Row:
    named = {"series": series, "check": check, "first": years[0], "last": years[-1]}
    return named | figures | {"exceptional": bool(finding), "finding": finding}


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def of_gaps(gaps: Iterable[Gap]) -> Iterator[Row]:
    """Each is exceptional."""
    for series, last, due in gaps:
        has = "there is no value" if last is None else f"the last value is of {last}"
        yield _row(series, "missing", [due], f"{series}: {has}, and the tests had one of {due}")


def catch_name(tac: str) -> str:
    """The series of the catch under a TAC, which has a name if it is one of several."""
    return f"catch under {tac}" if tac else "catch"


def of_catches(catches: Sequence[Row], window: int) -> Iterator[Row]:
    """The last years, from the latest. An earlier catch that was out of range is only warned of."""
    latest = max((row["year"] for row in catches), default=0)
    for row in sorted(catches, key=lambda row: -row["year"]):
        series, year, tac = catch_name(row["name"]), row["year"], row["tac"]
        times = f"{row['share']:.2f} times the TAC of" if tac else "under a TAC of"
        finding = (
            f"the {series} in {year} was {_figure(row['catch'])} t, {times} {_figure(tac)} t;"
            f" the tests allow for {row['lower']:.2f} to {row['upper']:.2f} times"
        ) * row["outside"]
        if year > latest - window:
            yield _row(series, "tac", [year], finding, value=row["catch"], expected=tac)
        elif finding:
            warn(f"before the years of this review, {finding}.")


def of_checks(judged: Iterable[tuple[Check, float]]) -> Iterator[Row]:
    """In the order given."""
    for check, chance in judged:
        finding = _in_words(check) if chance <= FALSE_ALARMS else ""
        figures = {"value": check.value, "expected": check.expected, "chance": chance}
        yield _row(check.series, check.name, check.years.tolist(), finding, **figures)


def _in_words(check: Check) -> str:
    first, last = check.years[[0, -1]]
    when = f"in {last}" if first == last else f"over {first}-{last}"
    after = " from the years before" * (check.name == "change")
    if check.series == TOGETHER:
        side = "lower" if check.scores[0] < 0 else "higher"
        return f"the indices together are {side} {when} than the simulations predict{after}"
    value, expected = _figure(check.value), _figure(check.expected)
    if check.name == "record":
        return f"{check.series} {when} is {value}, far under its record low of {expected}"
    is_ = "is" if first == last else "averages"
    return f"{check.series} {when} {is_} {value}, where the simulations predict {expected}{after}"


def findings(checks: pd.DataFrame) -> list[str]:
    """Each gap and each catch that is exceptional, and the most surprising check of a series."""
    found = checks[checks["exceptional"]]
    is_ranked = found["chance"].notna()
    shown = pd.concat([found[~is_ranked], found[is_ranked].drop_duplicates("series")])
    return list(shown["finding"])


def verdict(checks: pd.DataFrame) -> str:
    """In a sentence."""
    if checks.empty:
        return "There are no new data to compare with the tests."
    if checks["exceptional"].any():
        return "There are exceptional circumstances."
    return f"The data to {checks['last'].max()} show no exceptional circumstances."
