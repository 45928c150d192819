"""A fleet's curves over age and length, from which the report builds its selectivity."""

import numpy as np
import pandas as pd

from mse.importers.ss3.layout import Layout, labelled
from mse.importers.ss3.report import along
from mse.importers.ss3.stock import at_age_in_last_year
from mse.numerics.arrays import Floats, ratio

_MOST_ERROR = 0.03


def of_fleet(layout: Layout, section: str, fleet: int) -> dict[str, pd.DataFrame]:
    """A fleet's rows of AGE_SELEX or LEN_SELEX, by their factor."""
    rows = layout.report.table(section)
    return (
        {}
        if rows.empty
        else {str(k): own for k, own in labelled(rows[rows["Fleet"] == fleet]).groupby("Factor")}
    )


def by_sex(layout: Layout, rows: pd.DataFrame) -> Floats:
    """A curve that is listed by sex in the years that it changes, by (year, morph, point)."""
    years, found = [*layout.reported_years, layout.benchmark_year], []
    for sex in layout.morphs["Sex"]:
        own = rows[rows["Sex"] == (sex if (rows["Sex"] == sex).any() else 1)].sort_values("Yr")
        places = np.searchsorted(own["Yr"], years, side="right") - 1
        curves = along(own)[1]
        if places[-1] < 0 or not curves[places[-1]].any():  # early releases leave it at zero
            places[-1] = places[-2]
        found.append(curves[np.maximum(places, 0)])
    return np.stack(found, axis=1)


def lengths_at_age(layout: Layout, curve: pd.DataFrame) -> tuple[Floats, Floats]:
    """The shares of fish in a curve's bins at mid-season, and those times a weight.

    Both are by (season, morph, age, bin). Lengths are normal, with the last year's growth.
    """
    from scipy.special import ndtr

    lengths = along(curve)[0]
    mean, sd = (at_age_in_last_year(layout, name)[0, ..., None] for name in ("Len_Mid", "SD_Mid"))
    below = ndtr((0.5 * (lengths[1:] + lengths[:-1]) - mean) / np.maximum(sd, 1e-6))
    fish = np.diff(below, prepend=0.0, append=1.0) + 1e-30
    return fish, fish * lengths ** layout.report.parameter(r"Wtlen_2_Fem\S*", 3.0)


def summed(curve: Floats, of: Floats) -> Floats:
    """A curve by (year, morph, bin), summed over the lengths at each age, as reported."""
    return np.einsum("ymb,smab->ysma", curve, of)


def benchmark_gear(
    layout: Layout, fleet: int, selected: Floats, kg: Floats
) -> tuple[Floats, Floats]:
    """The benchmark's selectivity and weight, by (season, morph, age), from each as reported.

    The report's own rows of them are averaged over its years of biology. The benchmark itself uses
    the curves by age and by length, each averaged over its years of selectivity.
    """
    by_age, by_length = (of_fleet(layout, section, fleet) for section in ("AGE_SELEX", "LEN_SELEX"))
    if (
        "Asel" not in by_age
        or "Lsel" not in by_length
        or layout.benchmark_year not in by_age["Asel"]["Yr"].values
    ):
        return selected[-1], kg[-1]
    ages, lengths = (
        by_sex(layout, by_age["Asel"])[-2:, None],
        by_sex(layout, by_length["Lsel"])[-2:],
    )
    fish, heavy = (summed(lengths, own) for own in lengths_at_age(layout, by_length["Lsel"]))
    last, benchmark = ages * fish
    error = np.where(last > 1e-3, ratio(selected[-2], last, 1.0), 1.0)  # of the normal lengths
    error = np.where(np.abs(error - 1) < _MOST_ERROR, error, 1.0)  # more is a yearly deviation
    weights = ratio(heavy, fish)
    change = ratio(weights[1], weights[0], 1.0)
    # Some releases list weights that already follow the benchmark's curve.
    weight = min(
        kg[-1], kg[-1] * change, key=lambda own: (benchmark * abs(own - kg[-2] * change)).sum()
    )
    return benchmark * error, weight
