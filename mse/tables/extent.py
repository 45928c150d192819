"""What a reader needs to be told of the years and ages that are wanted."""

from collections.abc import Collection
from typing import Protocol


class Years(Protocol):
    """A span of years, both ends included."""

    @property
    def first(self) -> int: ...

    @property
    def last(self) -> int: ...

    def ends(self, known: Collection[int]) -> tuple[int, int]:
        """The first and last year, where an end that is left open follows the `known` years."""


class Ages(Protocol):
    """The ages of a stock."""

    @property
    def first(self) -> int: ...

    @property
    def last(self) -> int: ...

    @property
    def count(self) -> int: ...

    @property
    def plus_group(self) -> bool: ...
