"""The keys of a fleet of vessels, and of the measures that act on effort."""

from typing import Annotated, Any

from pydantic import Field

from mse.errors import SettingError
from mse.settings.checks import cross_check
from mse.settings.keys import Name, Names, NonNegativeNumber, OpenYears, PositiveNumber, Section

MOST_VESSELS = 10_000


class SizeClass(Section):
    """Vessels that are alike. Money is in any one unit."""

    count: int = Field(ge=0)
    licences: int | None = None
    power: PositiveNumber = 1.0
    days: float = Field(default=200.0, gt=0, le=366)
    daily_cost: NonNegativeNumber = 0.0
    annual_cost: NonNegativeNumber = 0.0

    @property
    def most(self) -> int:
        """How many there can be."""
        return self.count if self.licences is None else self.licences

    @cross_check
    def _are_licensed(self) -> None:
        if self.most < max(self.count, 1):
            fix = f"give {max(self.count, 1)} or more"
            raise SettingError("there are too few licences", fix, ("licences",))


class Vessels(Section):
    """A fleet whose effort comes from its vessels' choices. `behaviour` checks its own keys."""

    price: PositiveNumber
    classes: dict[Name, SizeClass] = Field(min_length=1)
    capacity: PositiveNumber = 1.0
    travel_cost: dict[Name, NonNegativeNumber] = {}
    trips: int = Field(default=1, ge=1, le=100)
    catch_sigma: float = Field(default=0.3, ge=0, le=3)
    zero_share: float = Field(default=0.0, ge=0, lt=1)
    behaviour: dict[str, Any] = {"model": "profit"}

    @cross_check
    def _has_vessels(self) -> None:
        if not any(size.count for size in self.classes.values()):
            raise SettingError("the fleet starts with no vessels", "raise a count", ("classes",))
        if sum(size.most for size in self.classes.values()) > MOST_VESSELS:
            fix = f"keep to {MOST_VESSELS:,}, and let each stand for several"
            raise SettingError("there are too many licences", fix, ("classes",))


class Closure(Section):
    """Where and when some fleets may not fish. What is left out means all."""

    fleets: Names | None = None
    areas: Names | None = None
    seasons: Annotated[list[int], Field(min_length=1)] | None = None
    years: OpenYears = OpenYears()
