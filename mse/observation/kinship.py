"""The chance that two fish of a true stock are kin. The spawners of all areas are one pool."""

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.numerics.arrays import ratio


class Kinship:
    """Follows a block through its years, which are given by position.

    Attributes:
        parent: By (replicate, year, group, age), the chance that one fish is a parent of a given
            fish born then: its output over its sex's total, and twice that if there is one sex.
        sibling: By (replicate, year, gap - 1), the chance that a fish born then shares a parent
            with one born `gap` years before.
    """

    def __init__(self, life: LifeHistory, years: int, gaps: int) -> None:
        size, groups, ages = life.shape
        self._sexes, self._plus_group = len(life.stock.sex_names), life.stock.ages.plus_group
        self.parent = np.zeros((size, years, groups, ages))
        self.sibling = np.zeros((size, years, gaps))
        self._living = np.zeros((size, gaps, groups, ages))  # each recent cohort's parents

    def live(self, year: int, life: LifeHistory, record: YearRecord) -> None:
        """Add a year, with its traits. A newborn's parents are followed until they die."""
        seasons = record.numbers.shape[1]
        season, elapsed = divmod(life.stock.spawning_time * seasons, 1)
        alive = record.numbers[:, int(season)] * np.exp(-elapsed * record.mortality[:, int(season)])
        spawners, output = alive.sum(axis=2), life.parental_output
        by_sex = len(output), self._sexes, -1
        totals = (spawners * output).reshape(by_sex).sum(axis=2, keepdims=True)
        chance = ratio(output.reshape(by_sex) * 2 / self._sexes, totals).reshape(output.shape)
        self.parent[:, year] = chance

        living = self._living * ratio(spawners, record.numbers[:, 0].sum(axis=2))[:, None]
        self.sibling[:, year] = (living * chance[:, None]).sum(axis=(2, 3))
        living = np.concatenate([(spawners * chance)[:, None], living], axis=1)[:, :-1]
        living *= ratio(record.survivors.sum(axis=2), spawners)[:, None]
        self._living[..., 1:] = living[..., :-1]
        self._living[..., -1] += self._plus_group * living[..., -1]
