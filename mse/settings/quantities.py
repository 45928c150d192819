"""Values that may be a number, a distribution to draw from, or a list by age."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from mse.errors import KeyPath, SettingError
from mse.numerics.arrays import Floats, Integers
from mse.settings.checks import refuse_unknown
from mse.settings.joint_draws import Column, names_a_column

_FORMS = {
    "uniform": "[lowest, highest]",
    "log_uniform": "[lowest, highest]",
    "normal": "[mean, sd]",
    "lognormal": "[median, sd of the log]",
}


@dataclass(frozen=True)
class Limits:
    """The values that a parameter may take. An open end is itself excluded."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def number(self, given: Any) -> float:
        """`given` as a number within the limits."""
        if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < 1e300:
            shown = "an empty value" if given is None else repr(given)
            raise SettingError(f"{shown} is not a number", "give a number, such as 0.25")
        if given < self.low or (self.open_low and given == self.low):
            word = "above" if self.open_low else "at least"
            raise SettingError(f"{given} is too low", f"make it {word} {self.low:g}")
        if given > self.high or (self.open_high and given == self.high):
            word = "below" if self.open_high else "at most"
            raise SettingError(f"{given} is too high", f"make it {word} {self.high:g}")
        return float(given)

    def quantity(self, given: Any) -> "Quantity":
        """`given` as a number or a distribution."""
        if isinstance(given, Column):
            return JointDraws.of(given, self)
        return Distribution.parse(given, self) if isinstance(given, dict) else self.number(given)

    def numbers(self, given: Any) -> list[float]:
        """`given` as a list of numbers."""
        if not isinstance(given, list) or not given:
            raise SettingError(f"{given!r} is not a list", "give a list, such as [0.1, 0.5, 1]")
        return each_of(self.number, given)

    def by_name(self, given: Any) -> float | dict[str, float]:
        """`given` as a number, or as a number under each of some names."""
        if isinstance(given, dict):
            return {name: under(name, self.number, value) for name, value in given.items()}
        return self.number(given)

    def by_age(self, given: Any) -> "Quantity | list[float]":
        """`given` as a number, a distribution, or a list."""
        return self.numbers(given) if isinstance(given, list) else self.quantity(given)


def under(key: str | int, parse: Callable[[Any], Any], given: Any) -> Any:
    """`parse(given)`, with any error placed under `key`."""
    try:
        return parse(given)
    except SettingError as error:
        raise SettingError(error.problem, error.fix, (key, *error.key)) from None


def each_of(parse: Callable[[Any], Any], given: list[Any]) -> list[Any]:
    """Each item parsed, with any error placed at its item."""
    return [under(place, parse, item) for place, item in enumerate(given)]


@dataclass(frozen=True)
class Distribution:
    """A distribution, truncated to the limits of its parameter."""

    kind: str
    first: float
    second: float
    limits: Limits

    @classmethod
    def parse(cls, given: dict[Any, Any], limits: Limits) -> "Distribution":
        """From a mapping such as `{uniform: [0.35, 0.45]}`."""
        if len(given) != 1:
            raise SettingError("this is not a distribution", "write one, as {uniform: [0.3, 0.4]}")
        ((kind, pair),) = given.items()
        refuse_unknown(given, _FORMS, "unknown distribution")
        form = f"write {{{kind}: {_FORMS[kind]}}}"
        if not isinstance(pair, list) or len(pair) != 2:
            raise SettingError("this needs two numbers", form, (kind,))
        first = under(kind, limits.number, pair[0])
        second = under(kind, (limits if "uniform" in kind else POSITIVE).number, pair[1])
        if "log" in kind:
            under(kind, POSITIVE.number, first)
        if "uniform" in kind and second < first:
            raise SettingError("the two ends are the wrong way round", form, (kind,))
        return cls(kind, first, second, limits)

    def quantile(self, chance: Floats) -> Floats:
        """The values below which these shares of the distribution lie."""
        if self.kind == "uniform":
            return self.first + chance * (self.second - self.first)
        if self.kind == "log_uniform":
            return self.first * (self.second / self.first) ** chance

        from scipy.special import ndtr, ndtri

        ends, centre = np.array([self.limits.low, self.limits.high]), self.first
        if self.kind == "lognormal":
            ends, centre = np.log(np.maximum(ends, 1e-300)), math.log(centre)
        low, high = ndtr((ends - centre) / self.second)
        value = centre + self.second * ndtri(low + chance * (high - low))
        return np.exp(value) if self.kind == "lognormal" else value


@dataclass(frozen=True)
class JointDraws:
    """A column of a table. A replicate takes the same row of it for every parameter."""

    table: str
    values: tuple[float, ...]
    base: float
    is_by_iteration: bool = False  # whether the rows are taken in turn, and not at random

    @classmethod
    def of(cls, column: Column, limits: Limits) -> "JointDraws":
        """The base case takes the median, unless a `base` is given."""
        for end in (min(column.values), max(column.values)):
            try:
                limits.number(end)
            except SettingError as error:
                raise SettingError(f"in {column!r}, {error.problem}", error.fix) from None
        base = float(np.median(column.values)) if column.base is None else column.base
        base = under("base", limits.number, base)
        return cls(column.table, column.values, base, column.is_by_iteration)


Quantity = float | Distribution | JointDraws


def is_distribution(given: dict[Any, Any]) -> bool:
    """Whether a mapping from YAML is a distribution."""
    return any(isinstance(given.get(form), list) for form in _FORMS) or names_a_column(given)


def distributions_in(given: Any, key: KeyPath = ()) -> Iterator[KeyPath]:
    """The place of each distribution within a value from YAML."""
    if isinstance(given, dict) and is_distribution(given):
        yield key
    elif isinstance(given, dict | list):
        for name, part in given.items() if isinstance(given, dict) else enumerate(given):
            yield from distributions_in(part, (*key, name))


def extremes(quantity: Quantity) -> tuple[float, float]:
    """The lowest and highest values that will ever be drawn, for practical purposes (6 sd)."""
    if isinstance(quantity, Distribution):
        low, high = quantity.quantile(np.array([1e-9, 1 - 1e-9]))
        return float(low), float(high)
    if isinstance(quantity, JointDraws):
        return min(quantity.base, *quantity.values), max(quantity.base, *quantity.values)
    return quantity, quantity


def scaled(quantity: Quantity, factor: float) -> Quantity:
    """With every value that it may take multiplied."""
    if isinstance(quantity, JointDraws):
        values = tuple(factor * value for value in quantity.values)
        return replace(quantity, values=values, base=factor * quantity.base)
    if isinstance(quantity, Distribution):
        second = quantity.second * (1 if quantity.kind == "lognormal" else factor)
        limits = Limits(factor * quantity.limits.low, factor * quantity.limits.high)
        return Distribution(quantity.kind, factor * quantity.first, second, limits)
    return factor * quantity


def is_always_above(upper: Quantity, lower: Quantity) -> bool:
    """Whether one parameter exceeds another in every replicate."""
    if (
        isinstance(upper, JointDraws)
        and isinstance(lower, JointDraws)
        and (upper.table, len(upper.values)) == (lower.table, len(lower.values))
    ):
        return upper.base > lower.base and bool(np.greater(upper.values, lower.values).all())
    return extremes(upper)[0] > extremes(lower)[1]


def check_overlap(values: Iterable[int], years: Integers, key: KeyPath) -> None:
    """Refuse values by year that all lie to one side of the years in use."""
    if max(values) < years[0] or min(values) > years[-1]:
        fix = f"write years in full, within {years[0]}-{years[-1]}"
        raise SettingError("none of these years is in use", fix, key)


def interpolate(values: Mapping[int, float], years: Integers) -> Floats:
    """Values by year, joined by straight lines and held level beyond the ends."""
    known = sorted(values)
    return np.interp(years, known, [values[year] for year in known])


def within(low: float, high: float, **open_ends: bool) -> PlainValidator:
    """The validator of a `Quantity` with these limits."""
    return PlainValidator(Limits(low, high, **open_ends).quantity)


POSITIVE = Limits(0, open_low=True)
NON_NEGATIVE = Limits(0)
SHARE = Limits(0, 1)

Real = Annotated[Quantity, within(-math.inf, math.inf)]
Positive = Annotated[Quantity, within(0, math.inf, open_low=True)]
NonNegative = Annotated[Quantity, within(0, math.inf)]
Fraction = Annotated[Quantity, within(0, 1)]
Sigma = Annotated[Quantity, within(0, 5)]
Correlation = Annotated[Quantity, within(-1, 1, open_low=True, open_high=True)]
Change = Annotated[Quantity, within(-1, math.inf, open_low=True)]
