"""Errors in reading a fish's age."""

import numpy as np

from mse.biology.growth import Lengths
from mse.numerics.arrays import Floats, Integers, dense


def ageing_key(ages: Integers, cv: float) -> Floats:
    """The chance of each reading, by (true age, age read).

    A reading is normal about the middle of the true age, with this CV, and is rounded down.
    """
    if cv == 0:
        return np.eye(ages.size)
    middles = dense(ages + 0.5)
    return Lengths(middles, cv * middles).in_bins(dense(ages))
