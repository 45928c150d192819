"""The axes of an imported model."""

from collections.abc import Sequence

import numpy as np

from mse.numerics.arrays import Integers, dense


class Frame:
    """An array of ours is by (year, season, group, age class), with a last year for the future.

    `births` are the seasons with recruits, from 0. `notes` gather what the user should know.
    """

    def __init__(
        self,
        years: Integers,
        seasons: int,
        sexes: Sequence[str],
        births: Sequence[int],
        ages: Integers,
        areas: int,
        notes: list[str],
    ) -> None:
        self.years, self.seasons, self.sexes, self.births = years, seasons, sexes, list(births)
        self.ages, self.areas, self.notes = ages, areas, notes
        self.first_year, self.first_age = int(years[0]), int(ages[0])
        self.area_names = [f"area_{area + 1}" for area in range(areas)]
        self.born = np.tile(births, len(sexes))  # by group
        seasons_old = np.arange(seasons)[:, None, None] - self.born[:, None]
        self.exact_ages = dense(ages + seasons_old / seasons)  # (season, group, class)
        self.is_born = self.exact_ages >= self.first_age
