"""The table of a review's checks, and what they found in words."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.decisions.review.gaps import Gap
from mse.decisions.review.revisions import Revision
from mse.decisions.review.stated_tacs import StatedTac
from mse.decisions.review.surprise import FALSE_ALARMS, TOGETHER, Check
from mse.errors import warn
from mse.numerics.arrays import Integers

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
_MOST_SPANS = 4  # of years, that are listed
_OF_NO_NEW_DATA = ("missing", "revised", "set")


def _row(series: str, check: str, years: Sequence[int], finding: str, **figures: float) -> Row:
    named = {"series": series, "check": check, "first": years[0], "last": years[-1]}
    return named | figures | {"exceptional": bool(finding), "finding": finding}


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def of_gaps(gaps: Iterable[Gap]) -> Iterator[Row]:
    """A row for each series that was due."""
    for gap in gaps:
        has = "there is no value" if gap.last is None else f"the last value is of {gap.last}"
        finding = f"{gap.series}: {has}, and the tests had one of {gap.due}"
        yield _row(gap.series, "missing", [gap.due], finding * gap.is_missing)


def of_revisions(revisions: Iterable[Revision]) -> Iterator[Row]:
    """A small one is named in its row and warned of, but is not exceptional."""
    for each in revisions:
        if not each.changed.size:
            yield _row(each.series, "revised", each.years.tolist(), "", value=1.0, expected=1.0)
            continue
        years, times = each.years[each.changed], each.times[each.changed]
        size = f"{_between(times.min(), times.max())} times those that were tested"
        size = "above zero where the tests had none" if np.isinf(times).all() else size
        units = f", beyond a factor of {each.units:.3g} in its units" * (each.units != 1)
        finding = f"{each.series}: the history is revised in {_spans(years)}, to values {size}"
        if not each.is_large:
            warn(f"{finding}{units}.")
        most = float(times[np.argmax(np.abs(times - 1))])
        row = _row(each.series, "revised", years.tolist(), finding + units, value=most, expected=1)
        yield row | {"exceptional": each.is_large}


def _between(lower: float, upper: float) -> str:
    if np.isinf(upper):
        return f"at least {_figure(lower)}"
    return " to ".join(dict.fromkeys(map(_figure, (lower, upper))))


def _spans(years: Integers) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    if len(runs) > _MOST_SPANS:
        return f"{years.size} years of {years[0]}-{years[-1]}"
    return ", ".join(f"{run[0]}" + f"-{run[-1]}" * (run.size > 1) for run in runs)


def of_tacs(tacs: Iterable[StatedTac], since: int) -> Iterator[Row]:
    """One from before the year `since` that the procedure did not set is only warned of."""
    for name, year, value, is_effort, broken in tacs:
        what, unit = ("effort", "times the recent effort") if is_effort else ("TAC", "t")
        series, finding = what + f" for {name}" * bool(name), ""
        if broken:
            finding = (
                f"the {series} of {year} is given as {_figure(value)} {unit}, but {broken.reason}"
                f" {_between(broken.lower, broken.upper)} {unit}"
            )
        if year >= since:
            nearest = np.clip(value, broken.lower, broken.upper) if broken else np.nan
            yield _row(series, "set", [year], finding, value=value, expected=float(nearest))
        elif finding:
            warn(f"before the years of this review, {finding}.")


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
    """Each that is exceptional; but of those with a chance, a series' most surprising one."""
    found = checks[checks["exceptional"]]
    is_ranked = found["chance"].notna()
    shown = pd.concat([found[~is_ranked], found[is_ranked].drop_duplicates("series")])
    return list(shown["finding"])


def verdict(checks: pd.DataFrame) -> str:
    """In a sentence."""
    if checks["exceptional"].any():
        return "There are exceptional circumstances."
    if (compared := checks[~checks["check"].isin(_OF_NO_NEW_DATA)]).empty:
        return "There are no new data to compare with the tests."
    return f"The data to {compared['last'].max()} show no exceptional circumstances."
