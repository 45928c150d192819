"""The tables of a fishery, as arrays by year."""

from mse.tables.catches import BY_AGE, read_catch, read_catch_at_age
from mse.tables.indices import BY_INDEX, Series, read_indices

__all__ = ["BY_AGE", "BY_INDEX", "Series", "read_catch", "read_catch_at_age", "read_indices"]
