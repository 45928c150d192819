"""From the ways in which a setting can be written to its values at age."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mse.biology.age_classes import AgeClasses, Group
from mse.biology.eras import Era
from mse.errors import KeyPath, warn
from mse.numerics.arrays import Floats, dense
from mse.settings.curves import BySex
from mse.settings.draws import Draws
from mse.settings.keys import dotted
from mse.settings.stock import Stock
from mse.settings.varying import BySeason, Periods
from mse.tables.by_age import Values


class TraitValues:
    """A stock's settings in one era, for a block. An array by replicate may lead with 1 instead."""

    def __init__(self, stock: Stock, draws: Draws, era: Era) -> None:
        self.stock, self.draws, self.era, self.classes = stock, draws, era, AgeClasses(stock)
        self.mid_seasons = [(season + 0.5) / stock.seasons for season in range(stock.seasons)]
        self._periods: dict[tuple[str, str], Periods] = {}

    def periods(self, sex: str, name: str) -> Periods:
        """One sex's values of a trait. It is empty if the trait is not given."""
        if (sex, name) not in self._periods:
            self._periods[sex, name] = self.stock.trait_periods(sex, name)
        return self._periods[sex, name]

    def mean(self, known: Periods, value_of: Callable[[Any, KeyPath], Floats]) -> Floats:
        """The mean over the era of what each of the stock's values gives."""
        parts = self.era.parts(known)
        terms = [share * value_of(value, ("stock", *key)) for value, key, share in parts]
        return sum(terms[1:], terms[0])

    def by_age(self, known: Periods, group: Group, time: float) -> Floats:
        """The mean of `plain` over the era."""
        return self.mean(known, lambda value, key: self.plain(value, key, group, time))

    def plain(self, given: Any, key: KeyPath, group: Group, time: float) -> Floats:
        """A number, a distribution, a list or a table, by (replicate, age)."""
        if isinstance(given, BySeason):
            given = given.seasons[self.classes.season(time)]
        if isinstance(given, BySex):
            given = getattr(given, group.sex)
        if isinstance(given, Values) and "iteration" in given.labels:
            used, places = np.unique(self.draws.iterations(given.iterations), return_inverse=True)
            each = [
                self.plain(given.iteration(number), key, group, time) for number in used.tolist()
            ]
            return np.concatenate(each)[places]
        is_checked = isinstance(given, list | Values) and self.draws.streams is None and group.born
        if is_checked and self.classes.lumps_too_much(given, group, time):
            warn(
                f"the last two ages of {dotted(*key) or 'a catch_weight'} differ by over 10%, and"
                " fish that are born late join the plus group before their birthday. Add one more"
                " age to the stock."
            )
        if isinstance(given, Values):
            return self.classes.look_up(given, group, time)[None]
        if isinstance(given, list):
            return dense(given)[None, self.classes.completed(group, time)]
        return self.draws.by_age(given, dotted(*key), self.classes.ages.size)

    def parameters(self, section: Any, key: KeyPath, names: Sequence[str]) -> list[Floats]:
        """Some of a section's numbers, each by (replicate, 1)."""
        return [self.draws.value(getattr(section, n), dotted(*key, n))[:, None] for n in names]

    def by_group(self, value_of: Callable[[Group], Floats]) -> Floats:
        """An array with the groups as its second axis."""
        return np.stack(np.broadcast_arrays(*map(value_of, self.classes.groups)), axis=1)

    def varies_within_year(self, settings: Iterable[Periods]) -> bool:
        """Whether these values may differ by season or by group, for fish of one class."""
        parts = [part for known in settings for part in self.era.parts(known)]
        is_special = any(isinstance(part.value, BySeason | Values) for part in parts)
        return is_special or self.stock.has_late_births
