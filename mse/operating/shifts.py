"""When the hidden shifts hold, and how strongly.

Their timing has the same random numbers in every kind, so that one climate can drive them all.
"""

from dataclasses import replace

import numpy as np

from mse.numerics.arrays import Booleans, Floats, Integers
from mse.settings.draws import Draws
from mse.settings.quantities import Distribution, Quantity
from mse.settings.shifts import Shift, Shifts, Switching


def multipliers(shifts: Shifts, name: str, years: Integers, past: int, draws: Draws) -> Floats:
    """One kind of shift by (replicate, year). It is 1 in the first `past` years."""
    found = np.ones((draws.size, years.size))
    for place, (shift, _) in enumerate(shifts.windows(name)):
        suffix = f".{place}" if place else ""
        full = draws.value(shift.multiplier, f"projection.shifts.{name}{suffix}")[:, None]
        strength = _strength(shift, years[past:], draws, f"projection.shifts.timing{suffix}")
        found[:, past:] *= strength * full + (1 - strength)
    return found


def _strength(shift: Shift, years: Integers, draws: Draws, key: str) -> Floats:
    """From 0 to 1, by (replicate, projected year)."""

    def whole(name: str, otherwise: float) -> Floats:
        given = getattr(shift, name)
        return _whole(otherwise if given is None else given, draws, f"{key}.{name}")[:, None]

    age = years - np.maximum(whole("first", years[0]), years[0])
    holds = (age >= 0) & (age < whole("duration", np.inf)) & (years <= (shift.last or np.inf))
    if shift.switching is not None:
        holds = _switched(shift.switching, holds, draws.chances(f"{key}.switching", years))
    return np.where(holds, np.minimum((age + 1) / whole("trend_years", 1), 1.0), 0.0)


def _whole(quantity: Quantity, draws: Draws, key: str) -> Floats:
    """To the nearest year. A uniform distribution's two ends are as likely as the years between."""
    if isinstance(quantity, Distribution) and quantity.kind == "uniform":
        quantity = replace(quantity, first=quantity.first - 0.5, second=quantity.second + 0.5)
    return np.floor(draws.value(quantity, key) + 0.5)


def _switched(spells: Switching, can_hold: Booleans, chances: Floats) -> Booleans:
    """A Markov chain that starts in the usual regime, and leaves one with a chance of 1 / spell."""
    found, is_shifted = np.zeros_like(can_hold), np.zeros(len(can_hold), dtype=bool)
    for year in range(can_hold.shape[1]):
        leaves = chances[:, year] < 1 / np.where(is_shifted, spells.shifted, spells.usual)
        found[:, year] = is_shifted = (is_shifted != leaves) & can_hold[:, year]
    return found
