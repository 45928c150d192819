"""What a reader needs to be told of the years and ages that are wanted."""

from collections.abc import Collection
from typing import Protocol


class Years(Protocol):
    """A span of years, both ends included."""

    first: int
    last: int

    def ends(self, known: Collection[int]) -> tuple[int, int]:
        """The first and last year, where an end that is left open follows the `known` years."""


class Ages(Protocol):
    """The ages of a stock."""

    first: int
    last: int
    plus_group: bool
