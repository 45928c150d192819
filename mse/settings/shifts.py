"""The keys under `projection.shifts`."""

from collections.abc import Iterator
from typing import Annotated, Any, cast

from pydantic import Field, PlainValidator

from mse.errors import KeyPath, SettingError
from mse.settings.checks import cross_check, unwanted
from mse.settings.keys import Section, Year, adapter
from mse.settings.quantities import Distribution, Limits, Quantity, extremes, within

_MeanYears = Annotated[float, Field(ge=1)]


def _parse_year(given: Any) -> Quantity:
    is_drawn = not isinstance(given, int | float | str)
    return Limits(0, 9999).quantity(given) if is_drawn else adapter(Year).validate_python(given)


class Switching(Section):
    """The mean length in years of a spell in each of two regimes."""

    usual: _MeanYears
    shifted: _MeanYears


class Shift(Section):
    """A multiplier for some projected years; by default for all."""

    multiplier: Annotated[Quantity, within(0, 10, open_low=True)]
    first: Annotated[Quantity, PlainValidator(_parse_year)] | None = None
    last: Year | None = None
    duration: Annotated[Quantity, within(1, 1000)] | None = None
    trend_years: Annotated[Quantity, within(1, 1000)] | None = None
    switching: Switching | None = None

    @cross_check
    def _has_one_end(self) -> None:
        if self.last is not None and self.duration is not None:
            raise unwanted("'last' already ends it", "duration")
        if self.last is not None and self.first is not None and self.last < self.starts[0]:
            raise SettingError("the last year is before the first", "swap them", ("last",))

    @property
    def starts(self) -> tuple[float, float]:
        """The earliest and latest first years. Tails that have no end do not count."""
        assert self.first is not None
        if isinstance(self.first, Distribution) and "uniform" not in self.first.kind:
            return self.first.first, self.first.first
        return extremes(self.first)


def _parse_windows(given: Any) -> Shift | list[Shift]:
    if isinstance(given, list):
        return cast(list[Shift], adapter(list[Shift]).validate_python(given))
    return Shift.model_validate(given)


_Windows = Annotated[Shift | list[Shift], PlainValidator(_parse_windows)]


class Shifts(Section):
    """Changes in the true stock of which no procedure is told. Each may be a list of several."""

    recruitment: _Windows | None = None
    natural_mortality: _Windows | None = None
    growth: _Windows | None = None

    def windows(self, name: str) -> Iterator[tuple[Shift, KeyPath]]:
        """Those of one kind, and their keys."""
        if isinstance(given := getattr(self, name), list):
            yield from ((shift, (name, place)) for place, shift in enumerate(given))
        elif given is not None:
            yield given, (name,)

    def check_years(self, first: int, last: int, key: KeyPath) -> None:
        """Each starts within these projected years, though a drawn year may also come too late."""
        for name in type(self).model_fields:
            for shift, place in self.windows(name):
                start = first if shift.first is None else shift.starts[0]
                if not first <= start <= min(last, shift.last or last):
                    problem = "this must start in a projected year"
                    raise SettingError(problem, f"use {first}-{last}", (*key, *place))


NO_SHIFTS = Shifts.model_construct()
