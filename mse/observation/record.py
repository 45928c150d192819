"""A record of data, whose fields say how they are cut by year and by replicate."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import cache
from types import MappingProxyType
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar, get_type_hints

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers, read_only


class _Role(Enum):
    OBSERVED = auto()
    ASSUMED_BY_YEAR = auto()
    ASSUMED = auto()
    FIXED = auto()


_Value = TypeVar("_Value")
Observed = Annotated[_Value, _Role.OBSERVED]
"""An array by (replicate, year, ...), or a record, or a mapping of records."""
AssumedByYear = Annotated[_Value, _Role.ASSUMED_BY_YEAR]
"""An array by (year, ...), as a procedure takes it to be in the base case."""
Assumed = Annotated[_Value, _Role.ASSUMED]
"""The same, with no years."""
Fixed = Annotated[_Value, _Role.FIXED]
"""Part of the sampling programme, and the same in every year and replicate."""

_Change = Callable[[Any], Any]


class Record:
    """The base of a frozen dataclass, each of whose fields has one of the four types above."""

    gap: ClassVar[float] = 0.0  # what is observed in a year with no data

    def first_years(self, count: int) -> Self:
        """A block's first years, read-only. A record with a second axis of years extends this."""
        return self._changed(
            lambda record: record.first_years(count),
            lambda observed: read_only(observed[:, :count]),
            lambda assumed: assumed[:count],
        )

    def take(self, rows: Integers | int) -> Self:
        """Some replicates of a block, read-only; a single number drops the replicate axis."""
        return self._changed(lambda record: record.take(rows), lambda seen: read_only(seen[rows]))

    def copy(self) -> Self:
        """A copy whose observations can be written to."""
        return self._changed(lambda record: record.copy(), np.copy)

    def longer(self, extra: int) -> Self:
        """A writable block with more years, in which nothing is seen. What is assumed lasts."""

        def padded(observed: Floats) -> Floats:
            widths = [(0, extra * (axis == 1)) for axis in range(observed.ndim)]
            return np.pad(observed, widths, constant_values=self.gap)

        return self._changed(
            lambda record: record.longer(extra),
            padded,
            lambda assumed: lasting(assumed, len(assumed) + extra),
        )

    def assuming(self, other: Self | None) -> Self:
        """These data, with what `other` assumes, wherever it has the same kind of data."""
        if other is None:
            return self
        values = {}
        for name, role in self._roles().items():
            ours, theirs = getattr(self, name), getattr(other, name)
            if isinstance(ours, Record):
                ours = ours.assuming(theirs)
            elif role is _Role.OBSERVED and isinstance(ours, Mapping):
                parts = {key: part.assuming(theirs.get(key)) for key, part in ours.items()}
                ours = MappingProxyType(parts)
            values[name] = theirs if role in (_Role.ASSUMED, _Role.ASSUMED_BY_YEAR) else ours
        return type(self)(**values)

    def _changed(self, records: _Change, observed: _Change, by_year: _Change = np.asarray) -> Self:
        """With these changes to the records within it, and to its arrays of each role."""
        values = {}
        for name, role in self._roles().items():
            value = getattr(self, name)
            if isinstance(value, np.ndarray):
                if role is _Role.OBSERVED:
                    value = observed(value)
                else:
                    value = read_only(by_year(value) if role is _Role.ASSUMED_BY_YEAR else value)
            elif isinstance(value, Record):
                value = records(value)
            elif role is _Role.OBSERVED and value is not None:
                value = MappingProxyType({key: records(part) for key, part in value.items()})
            values[name] = value
        return type(self)(**values)

    @classmethod
    @cache
    def _roles(cls) -> dict[str, _Role]:
        """A field with no role is refused, since it would carry the future past the lag."""
        hints = get_type_hints(cls, include_extras=True)
        del hints["gap"]
        if plain := [name for name, hint in hints.items() if not hasattr(hint, "__metadata__")]:
            raise TypeError(f"declare {cls.__name__}.{plain[0]} as Observed, Assumed or the like")
        return {name: hint.__metadata__[-1] for name, hint in hints.items()}


class Tally(Record):
    """The record of a sampling programme, by the year in which each count can first be made."""

    @property
    def seen(self) -> Booleans:
        """Whether each year has any data."""
        raise NotImplementedError

    @property
    def index(self) -> Floats | None:
        """Any series by year that an index rule may name, from the first year of the data."""
        return None

    @property
    def totals(self) -> dict[str, tuple[Floats, Floats]]:
        """By the key of each real table: its matches and its comparisons, by year."""
        return {}


class Reading(NamedTuple):
    """A programme's real tables: as a block of one, and any rows that it needs to go on."""

    tally: Any
    rows: Any = None


def lasting(values: Floats, years: int) -> Floats:
    """Values by year, cut to so many years or with the last one repeated."""
    return values[np.minimum(np.arange(years), len(values) - 1)]
