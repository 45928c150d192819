"""What an object lacks or cannot mean: gaps in its spawning time, and sizes that no stock has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.importers.r_objects.values import Value
from mse.numerics.arrays import Floats, Integers
from mse.tables.account import listed

_HEAVIEST_KG, _MOST_TONNES = 1000.0, 1e8
_MOST_SHARE = 1.01


def check_shares(value: Value) -> None:
    """Refuse a maturity, or a share of a rate, that is more than rounding above 1."""
    if (most := np.nanmax(value.numbers, initial=0)) > _MOST_SHARE:
        fix = "give shares from 0 to 1. If these are percentages, divide them by 100"
        raise value.error(f"is a share, but reaches {most:g}", fix)


def filled_shares(
    shares: Floats, name: str, years: Sequence[int] | Integers, notes: list[str]
) -> Floats:
    """Shares of a rate before spawning. Years are the second axis, and ages the last.

    A gap takes its age's nearest years, or else its year's other ages. With no value, all are 0.
    """
    if not (gaps := np.isnan(shares)).any():
        return shares
    if gaps.all():
        notes.append(
            f"{name} is empty, so 0 is ASSUMED: none of that mortality comes before spawning. If"
            " the stock spawns after the year starts, its SSB IS TOO HIGH here, by 28% for each"
            " 0.25 of mortality before spawning. The checks assume the same, so they cannot show it"
        )
        return np.zeros_like(shares)
    for axis in (1, -1, *range(shares.ndim)):
        if np.isnan(shares).any():
            along = np.moveaxis(shares, axis, 0)
            lines = pd.DataFrame(along.reshape(len(along), -1)).interpolate(limit_direction="both")
            shares = np.moveaxis(lines.to_numpy().reshape(along.shape), 0, axis)
    lacking = np.asarray(years)[gaps.swapaxes(0, 1).reshape(len(years), -1).any(axis=1)]
    notes.append(
        f"{name} has gaps in {listed(lacking, 10)}. They are FILLED IN from the same age in the"
        " nearest years, or else from the nearest ages"
    )
    return shares


def implausible_sizes(kg: Floats, ssb: Floats) -> list[str]:
    """Notes, given the weights at age and any SSB in tonnes."""
    notes = []
    if (heaviest := np.nanmax(kg, initial=0)) > _HEAVIEST_KG:
        notes.append(
            f"a mean weight of {heaviest:,.0f} kg IS IMPLAUSIBLE for a fish. If the weights are in"
            " grams, divide them by 1000 in R, and check the unit of the numbers"
        )
    if ssb.size and (tonnes := np.median(ssb)) > _MOST_TONNES:
        notes.append(
            f"an SSB of {tonnes:,.0f} t IS IMPLAUSIBLE. If the numbers are of single fish, give"
            " --numbers-in 1"
        )
    return notes
