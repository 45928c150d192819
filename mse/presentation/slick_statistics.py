"""Statistics for Slick, which averages them over models and takes higher to be better."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.numerics.arrays import Floats, dense, ratio
from mse.presentation.slick_models import Rows
from mse.results.criteria import Criteria
from mse.results.measuring import measure
from mse.results.scores import Scores
from mse.results.wording import listed, quoted

_UNSEEN = 1e-4  # a relative difference; Slick shows three figures


class Indicator(NamedTuple):
    """A statistic as a chart shows it."""

    code: str
    label: str
    description: str
    values: Floats  # by (row, procedure), or for box plots by (replicate, row, procedure)

    def turned(self, is_share: bool) -> "Indicator":
        """With its better end up."""
        sign, words = ("1 - ", "one less the") if is_share else ("minus ", "the negative of the")
        meaning = f"{words} following: {self.description}"
        return Indicator(sign + self.code, sign + self.label, meaning, is_share - self.values)


class Indicators(NamedTuple):
    """The headline statistics in each kind of chart, and sentences on those that are left out."""

    tables: list[Indicator]
    spokes: list[Indicator]
    boxes: list[Indicator]
    omissions: list[str]

    @classmethod
    def of(cls, results: xr.Dataset, scores: Scores, rows: Rows) -> "Indicators":
        """`results` has the replicates that the box plots are to show."""
        found, criteria = cls([], [], [], []), scores.criteria
        left_out: dict[str, list[str]] = defaultdict(list)  # names, by the reason
        for name in criteria.headline:
            summaries = [by_name[name] for by_name in scores.summaries.values()]
            values = dense([*map(rows.estimates, summaries)]).T
            estimates = dense([summary.estimate for summary in summaries])
            is_quantile, better = bool(summaries[0].chances), _better(criteria, name)
            is_across = criteria.statistics[name].is_across
            if fault := _fault(values, estimates, is_quantile, better, rows):
                left_out[f"of Slick, {fault}"].append(name)
                continue
            shown = Indicator(name, criteria.title(name), criteria.describe(name), values)
            shown = _of_the_whole_set(shown) if is_across and rows.reference > 1 else shown
            is_share, is_turned = criteria.statistics[name].unit == "share", better == "lower"
            found.tables.append(shown.turned(is_share) if is_turned else shown)
            if (values >= 0).all():
                spoke = shown if is_share and values.max() <= 1 else _over_the_highest(shown)
                found.spokes.append(spoke.turned(True) if is_turned else spoke)
            else:
                why = "of Slick's spider chart, which needs a value of 0 or more in every model"
                left_out[why].append(name)
            if is_quantile or is_across:
                kind = "quantile" if is_quantile else "value"
                why = f"of Slick's box plots, since one replicate has no such {kind}"
                left_out[why].append(name)
            else:
                box = shown._replace(values=rows.replicates(_measured(results, criteria, name)))
                found.boxes.append(box.turned(is_share) if is_turned else box)
        for why, names in left_out.items():
            subject = f"{listed(map(quoted, names), len(names))} {'are' if names[1:] else 'is'}"
            found.omissions.append(f"{subject} left out {why}.")
        return found


def _better(criteria: Criteria, name: str) -> str | None:
    """A statistic that has no better end takes that of an objective with one bound."""
    objective = criteria.objectives.get(name)
    if objective is None or (objective.at_least is None) == (objective.at_most is None):
        return criteria.statistics[name].better
    return criteria.statistics[name].better or ("higher" if objective.at_most is None else "lower")


def _fault(
    values: Floats, estimates: Floats, is_quantile: bool, better: str | None, rows: Rows
) -> str | None:
    """Why Slick would show a statistic wrongly, if it would."""
    if better is None:
        return "which takes higher to be better in everything"
    if is_quantile and not rows.is_one_estimate:
        return "which would average the models' quantiles"
    averaged = values[: rows.reference].mean(axis=0)
    if not np.allclose(averaged, estimates, rtol=_UNSEEN, atol=1e-9):
        return "which cannot allow for the replicates that have no value"
    return None


def _of_the_whole_set(indicator: Indicator) -> Indicator:
    return indicator._replace(
        label=f"{indicator.label}, whole set",
        description=f"{indicator.description}, over the whole reference set or trial, whichever of"
        " its models are chosen",
    )


def _over_the_highest(indicator: Indicator) -> Indicator:
    highest = indicator.values.max()
    return indicator._replace(
        label=f"{indicator.label} / highest",
        description=f"{indicator.description}, over {highest:,.6g}, its highest in any model",
        values=ratio(indicator.values, highest),
    )


def _measured(results: xr.Dataset, criteria: Criteria, name: str) -> Floats:
    """By (replicate, operating model, procedure)."""
    parts = (results.isel(procedure=p, drop=True) for p in range(results.sizes["procedure"]))
    return dense([measure(part, {name: criteria.statistics[name]})[name] for part in parts]).T
