"""The shares of a fleet's catch that the report lands and kills."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.importers.ss3.curves import by_sex, lengths_at_age, of_fleet, summed
from mse.importers.ss3.layout import Layout
from mse.numerics.arrays import Floats, ratio


class Shares(NamedTuple):
    """Of the fish that are caught, as reported."""

    dead: Floats
    dead_weight: Floats
    landed_weight: Floats


def catch_shares(layout: Layout, fleet: int, catch: pd.DataFrame) -> Shares:
    """From the retention by length or by age, or else from the one year that the report sums up."""
    by_age, by_length = (of_fleet(layout, section, fleet) for section in ("AGE_SELEX", "LEN_SELEX"))
    if "Ret" in by_length:
        return _by_length(layout, by_length)
    if "Aret" in by_age:
        kept, dying = (by_sex(layout, by_age[name])[:, None] for name in ("Aret", "Amort"))
        dead = kept + (1 - kept) * dying
        return Shares(dead, dead, kept)
    dead = np.ones((1, 1, 1, 1))
    if "dead_nums" in by_age:
        rows = by_age["dead_nums"]
        caught = by_age.get(
            "sel_nums", by_age["Asel2"][by_age["Asel2"]["Yr"] == rows["Yr"].iloc[0]]
        )
        first = {"Yr": layout.reported_years[0]}
        killed, taken = (layout.gather(own.assign(**first))[:1] for own in (rows, caught))
        dead = ratio(killed, taken, 1.0)
        if "sel*ret_nums" in by_age:
            kept = layout.gather(by_age["sel*ret_nums"].assign(**first))[:1]
            return Shares(dead, dead, ratio(kept, taken, 1.0))
    is_told = "ret_bio" in catch and catch["dead_bio"].sum() > 0
    return Shares(
        dead, dead, dead * (catch["ret_bio"].sum() / catch["dead_bio"].sum() if is_told else 1.0)
    )


def _by_length(layout: Layout, curves: dict[str, pd.DataFrame]) -> Shares:
    fish, heavy = lengths_at_age(layout, curves["Ret"])
    caught, kept, dying = (by_sex(layout, curves[name]) for name in ("Lsel", "Ret", "Mort"))

    def share(part: Floats, of: Floats) -> Floats:
        return ratio(summed(caught * part, of), summed(caught, of), 1.0)

    dead = kept + (1 - kept) * dying
    return Shares(share(dead, fish), share(dead, heavy), share(kept, heavy))
