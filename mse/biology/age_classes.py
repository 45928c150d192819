"""The groups and age classes of a stock, and how old their fish are at a time of year.

A class holds the fish that were recruited in one year, and moves up on the year's first day. A
fish's own age counts from its birth season, so it is behind its class until its birthday.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers, dense
from mse.settings.stock import Stock
from mse.tables.by_age import Values

_ROUNDING = 0.006  # of an age in a table, as in 0.33 for a third
_LUMPED = 0.1  # the gap between a list's last two values, beyond which lumping them matters
_NEARLY = 0.004  # of a year before a season, as a time of 0.33 is


class Group(NamedTuple):
    """The fish of one sex and one birth season, which counts from 0."""

    sex: str
    born: int
    place: int  # along the axis of groups


class AgeClasses:
    """A time is a fraction of the year."""

    def __init__(self, stock: Stock) -> None:
        self.seasons, self._plus_group = stock.seasons, stock.ages.plus_group
        self.ages = np.arange(stock.ages.first, stock.ages.last + 1)
        kinds = product(stock.sex_names, stock.births)
        self.groups = [Group(sex, born, place) for place, (sex, born) in enumerate(kinds)]
        self._names = {"sex": stock.sex_names, "season": range(1, stock.seasons + 1)}
        self._rows: dict[object, Integers] = {}

    def season(self, time: float) -> int:
        """The season that holds a time, from 0."""
        return min(int((time + _NEARLY) * self.seasons), self.seasons - 1)

    def present(self, time: float) -> Booleans:
        """By (group, age): False for recruits that have yet to arrive."""
        waiting = np.array([group.born > self.season(time) for group in self.groups])
        return ~(waiting[:, None] & (self.ages == self.ages[0]))

    def exact(self, group: Group, time: float) -> Floats:
        """Each class's age in years."""
        return dense(self.ages + (time - group.born / self.seasons))

    def at_season(self, group: Group, time: float) -> Floats:
        """The same, at the start of the season."""
        return self.exact(group, self.season(time) / self.seasons)

    def completed(self, group: Group, time: float) -> Integers:
        """The place in a list by age of each class's whole years. Most of a plus group is older."""
        places = np.maximum(np.arange(self.ages.size) - (self.season(time) < group.born), 0)
        places[-1] = self.ages.size - 1 if self._plus_group else places[-1]
        return places

    def whole(self, group: Group, time: float) -> Floats:
        """Each class's age in whole years."""
        return dense(self.ages[self.completed(group, time)])

    def lumps_too_much(self, given: list[float] | Values, group: Group, time: float) -> bool:
        """Whether fish take the last whole age's value before their birthday, and that matters."""
        if isinstance(given, Values):
            if np.any(given.labels.get("age", np.full(1, 0.5)) % 1):
                return False
            given = self.look_up(given, group._replace(born=0), time).tolist()
        is_early = self._plus_group and self.season(time) < group.born
        return is_early and abs(given[-1] - given[-2]) > _LUMPED * max(given[-2:])

    def look_up(self, table: Values, group: Group, time: float) -> Floats:
        """A table's value for each class: that of the oldest listed age which it has reached."""
        season = self.season(time)
        table = self.part(self.part(table, "sex", group.sex), "season", season + 1)
        if "age" not in table.labels:
            return np.full(self.ages.size, table.values[0])
        key = table.labels["age"].tobytes(), group.born, season
        if key not in self._rows:
            self._rows[key] = self._rows_for(table, group, time)
        return table.values[self._rows[key]]

    def _rows_for(self, table: Values, group: Group, time: float) -> Integers:
        order = table.labels["age"].argsort()
        listed = table.labels["age"][order]
        self.check_oldest(table)
        is_whole = not np.any(listed % 1)
        ages = self.whole(group, time) if is_whole else self.at_season(group, time)
        places = np.searchsorted(listed, ages + _ROUNDING, side="right") - 1
        beyond = ages - listed[places] - (not is_whole) * (places == listed.size - 1)
        has_arrived = (self.ages > self.ages[0]) | (self.season(time) >= group.born)
        is_gap = ((places < 0) | (beyond > 1 - _ROUNDING)) & has_arrived
        if is_gap.any():
            fix = f"give every age from {self.ages[0]} to {self.ages[-1]} in this part of the table"
            raise table.error(f"there is no value for age {ages[is_gap][0]:.3g}", fix, 0)
        return order[np.maximum(places, 0)]

    def series(self, table: Values, group: Group) -> tuple[Floats, Floats]:
        """A table's ages in order, and its values, for straight lines to join."""
        table = self.part(table, "sex", group.sex)
        ages = table.labels.get("age", self.ages[:0])
        if not ages.size or ages.min() > self.ages[0] + 1 or ages.max() < self.ages[-1] - 1:
            fix = f"give the ages from {self.ages[0]} to {self.ages[-1]}"
            raise table.error("the table does not cover the stock's ages", fix, 0)
        return np.sort(ages), table.values[ages.argsort()]

    def match(self, table: Values, group: Group, time: float) -> Floats:
        """A table's value at each class's own age as the season starts; NaN if it has none."""
        close = np.abs(self.at_season(group, time)[:, None] - table.labels["age"]) < _ROUNDING
        return np.where(close.any(axis=1), table.values[close.argmax(axis=1)], np.nan)

    def part(self, table: Values, name: str, wanted: object) -> Values:
        """The values of one sex or season, from a table that has none that the stock lacks."""
        for label, rows in table.by(name).items() if name in table.labels else ():
            if label not in self._names[name]:
                fix = f"use {', '.join(map(str, self._names[name]))}, or change the stock"
                raise rows.error(f"the stock has no {name} {label}", fix, 0)
        return table.of(name, wanted)

    def check_oldest(self, table: Values) -> None:
        """Refuse ages past the last class, which would be passed over."""
        if (ages := table.labels["age"]).max() >= self.ages[-1] + 1:
            fix = f"raise stock.ages.last, or end the table at {self.ages[-1]}; ages are in years"
            raise table.error(f"the stock has no age {ages.max():g}", fix, int(ages.argmax()))
