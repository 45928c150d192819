"""A root within a bracket, by the method of Anderson and Björck (1973).

The caller evaluates the function, because numba cannot cache a kernel that is passed another:

    bracket = Bracket(low, f(low), high, f(high))
    while not is_closed(bracket):
        x = next_point(bracket)
        bracket = narrow(bracket, x, f(x))
    root = bracket.new
"""

from typing import NamedTuple

from mse.numerics.compile import inner

_TOLERANCE = 1e-12  # of the bracket's width, as a share of the root


class Bracket(NamedTuple):
    """Two points whose values differ in sign."""

    old: float
    old_value: float
    new: float
    new_value: float


@inner
def is_closed(bracket: Bracket) -> bool:
    """Whether `bracket.new` is the root. A NaN also ends the search."""
    wide = abs(bracket.new - bracket.old) > _TOLERANCE * abs(bracket.new) + 1e-300
    return not (wide and abs(bracket.new_value) > 0.0)


@inner
def next_point(bracket: Bracket) -> float:
    """Where to evaluate the function next."""
    width = bracket.old - bracket.new
    share = bracket.new_value / (bracket.new_value - bracket.old_value)
    least = 0.5 * _TOLERANCE * abs(bracket.new / width)  # step across a root that has been reached
    return bracket.new + width * (max(share, least) if 0.0 <= share < 1.0 else 0.5)


@inner
def narrow(bracket: Bracket, x: float, value: float) -> Bracket:
    """The bracket after evaluating the function at `x`."""
    if (value > 0.0) != (bracket.new_value > 0.0):
        return Bracket(bracket.new, bracket.new_value, x, value)
    scale = 1.0 - value / bracket.new_value
    return Bracket(bracket.old, bracket.old_value * (scale if scale > 0.1 else 0.5), x, value)
