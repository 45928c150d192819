"""The one test of plausibility that every estimate must pass, whatever made it."""

from mse.numerics.arrays import Booleans, Floats

MOST_BIOMASS = 500.0
"""In any year, as a multiple of the largest catch. No data can size so lightly fished a stock."""
MOST_CATCH = 3.0
"""As a multiple of that year's biomass. It is above one to allow for growth and misreporting."""
MOST_OVER_K = 5.0
"""A production model's biomass in any year, as a multiple of its unfished biomass."""
MOST_F = 10.0
"""In any year, as a mean over the ages that is weighted by their biomass."""


def is_plausible(biomass: Floats, catch: Floats) -> Booleans:
    """Whether each stock is in proportion to its catches. Both are by (replicate, year)."""
    largest = catch.max(axis=1)
    too_large = (largest > 0) & (biomass.max(axis=1) > MOST_BIOMASS * largest)
    return ~(too_large | (catch > MOST_CATCH * biomass).any(axis=1))
