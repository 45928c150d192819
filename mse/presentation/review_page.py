"""The review on one printed page. Its charts are plain SVG, so it needs no plotting library."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from mse.numerics.arrays import Floats, Integers
from mse.version import __version__

_MOST_YEARS = 25
_LINE = 115  # characters
_WORKING = "The rule worked from"  # a sentence for analysts, which the page leaves out
_WORDS = {
    "max_change limits": "the procedure limits",
    "than min_change": "than the least that the procedure makes",
    "min_effort raises": "the procedure's lowest effort raises",
    "max_effort lowers": "the procedure's highest effort lowers",
    "min_tac raises": "the procedure's lowest TAC raises",
    "max_tac lowers": "the procedure's highest TAC lowers",
    "that of close_below": "that at which the fishery closes",
}
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 212, 8, 96  # a chart's edges, in the units of its picture


class Panel(NamedTuple):
    """A real series by year, with NaN in its gaps, and the range that the tests give it."""

    name: str
    years: Integers
    real: Floats
    lower: Floats
    upper: Floats
    tac: Floats | None = None


def review_page(
    checks: pd.DataFrame, panels: Sequence[Panel], account: Sequence[str], **texts: Any
) -> str:
    """The exceptional series come first, since only so many fit."""
    alarmed = set(checks.loc[checks["exceptional"], "series"])
    drawn = [panel for panel in panels if not np.isnan(panel.real).all()]
    drawn.sort(key=lambda panel: panel.name not in alarmed)
    rows = [{"name": name} | _cells(rows) for name, rows in checks.groupby("series", sort=False)]
    rows.sort(key=lambda row: row["name"] not in alarmed)
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return pages.get_template("review.html").render(
        rows=rows,
        account=[_plain(line) for line in account if not line.startswith(_WORKING)],
        fitting=_fitting,
        charts=[_chart(panel) | {"alarmed": panel.name in alarmed} for panel in drawn],
        edges={"left": _LEFT, "right": _RIGHT},
        version=__version__,
        **texts,
    )


def _cells(checks: pd.DataFrame) -> dict[str, Any]:
    """The outcome of each check of a series, under the years of its alarms or else its last."""
    is_noted = checks["finding"] != ""
    outcomes = np.select([checks["exceptional"], is_noted], ["alarm", "slight"], "ok")
    worst = sorted(zip(checks["check"], outcomes, strict=True), key=lambda c: c[1] == "alarm")
    alarms = checks.loc[checks["exceptional"], ["first", "last"]].to_numpy()
    ends = [alarms.min(), alarms.max()] if alarms.size else [checks["last"].max()]
    return {"years": "-".join(map(str, dict.fromkeys(ends))), "checks": dict(worst)}


def _plain(sentence: str) -> str:
    """With words for the scenario's keys."""
    for key, words in _WORDS.items():
        sentence = sentence.replace(key, words)
    return sentence[:1].upper() + sentence[1:]


def _fitting(lines: Sequence[str], room: int) -> Sequence[str]:
    """As many whole sentences as fit in so many printed lines, and at least one."""
    used = np.cumsum([math.ceil(len(line) / _LINE) for line in lines])
    return lines[: max(int((used <= room).sum()), 1)]


def _chart(panel: Panel) -> dict[str, Any]:
    """Where each mark goes."""
    first = max(panel.years[~np.isnan(panel.real)][0], panel.years[-1] - _MOST_YEARS + 1)
    tac = np.nan * panel.real if panel.tac is None else panel.tac
    years = panel.years[shown := panel.years >= first]
    values = np.array([panel.real, panel.lower, panel.upper, tac], dtype=float)[:, shown]
    ticks = _ticks(values[np.isfinite(values)])
    step = (_RIGHT - _LEFT) / years.size
    x = (_LEFT + step * (np.arange(years.size) + 0.5)).round(1)
    real, lower, upper, tac = np.interp(values, ticks[[0, -1]], [_BOTTOM, _TOP]).round(1)
    is_outside, half = (real > lower) | (real < upper), round(step / 2, 1)
    labelled = dict.fromkeys([0, (years.size - 1) // 2, years.size - 1])
    return {
        "name": panel.name,
        "half": half,
        "points": [mark for mark in zip(x, real, is_outside, strict=True) if mark[1] > 0],
        "bands": [mark for mark in zip(x, lower, upper, strict=True) if mark[1] > 0],
        "tacs": [mark for mark in zip(x, tac, strict=True) if mark[1] > 0],
        "years": [(x[place], years[place]) for place in labelled],
        "ticks": zip(
            np.linspace(_BOTTOM, _TOP, ticks.size), (f"{tick:,.7g}" for tick in ticks), strict=True
        ),
    }


def _ticks(values: Floats) -> Floats:
    """Round numbers that span the values: from zero, unless they all lie far from it."""
    high = float(values.max(initial=0.0)) or 1.0
    low = float(values.min(initial=high))
    low = low * (0.7 * high < low < high)
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(power * size for size in (1, 2, 5, 10) if 4 * power * size >= high - low)
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1) * float(step)
