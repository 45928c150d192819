"""Which of a trait's yearly values hold in a year, or stand for the stock as a whole."""

from typing import Any, NamedTuple

from mse.errors import KeyPath
from mse.settings.keys import Years
from mse.settings.stock import Stock
from mse.settings.varying import Periods, start_of

_LAST = Years(first=9999, last=9999)


class Part(NamedTuple):
    """One of a setting's values, and its share in a mean."""

    value: Any
    key: KeyPath
    share: float


class Era(NamedTuple):
    """The years over which traits are averaged.

    In a projected year, a trait that lists any of the `projected` years so far takes that instead.
    """

    averaged: range
    projected: range = range(0)

    @classmethod
    def of_reference(cls, stock: Stock) -> "Era":
        """That of the reference points."""
        return cls(_span(stock.reference_years or _LAST))

    @classmethod
    def of_year(cls, stock: Stock, year: int, last_past: int) -> "Era":
        """That of one year, past or projected."""
        if year <= last_past:
            return cls(range(year, year + 1))
        future = stock.future_years or stock.reference_years or _LAST
        return cls(_span(future), range(last_past + 1, year + 1))

    def parts(self, known: Periods) -> list[Part]:
        """The distinct values among these years."""
        years = self.averaged
        if len(known) == 1 and 0 in known:
            return [Part(*known[0], 1.0)]
        if any(start in self.projected for start in known):
            years = self.projected[-1:]
        chosen = [known[start_of(known, year)] for year in years]
        places = [(id(value), key) for value, key in chosen]
        distinct = dict(zip(places, chosen, strict=True))
        return [Part(*part, places.count(place) / len(years)) for place, part in distinct.items()]

    def mix(self, settings: list[Periods]) -> tuple[tuple[int, float], ...]:
        """A key that is the same for eras that take the same values, in the same shares."""
        parts = (part for known in settings for part in self.parts(known))
        return tuple((id(part.value), part.share) for part in parts)


def _span(years: Years) -> range:
    return range(years.first, years.last + 1)
