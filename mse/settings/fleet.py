"""The keys of a fleet."""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PlainValidator

from mse.errors import KeyPath, SettingError, choose_from
from mse.numerics.arrays import Floats, dense
from mse.settings.curves import BySex, Selectivity, is_by_length, parse_selectivity
from mse.settings.farm import Farm
from mse.settings.keys import (
    AgeRange,
    Name,
    NonNegativeNumber,
    PositiveNumber,
    Section,
    Share,
)
from mse.settings.quantities import (
    NON_NEGATIVE,
    SHARE,
    Correlation,
    Fraction,
    Sigma,
)
from mse.settings.stock import Ages, Stock
from mse.settings.traits import Weights
from mse.settings.varying import Catchability, InTable, Periods, by_year, periods
from mse.settings.vessels import Vessels
from mse.tables.by_age import Values

_BY_FLEET = ("year", "season", "sex", "fleet", "age")
_SORTING = {"retention", "discard_mortality"}
_Curves = Selectivity | dict[int, Selectivity] | Values


def _curves(name: str) -> PlainValidator:
    return by_year(parse_selectivity, InTable(name, SHARE, "", _BY_FLEET))


class Variation(Section):
    """Random lognormal changes from year to year, each with a mean of one."""

    selectivity: Sigma = 0.0
    catchability: Sigma = 0.0
    rho: Correlation = 0.0
    age_rho: Correlation = 0.7


class MinimumSize(Section):
    """A length in cm below which fish must be put back, by some fleets or by all."""

    length: PositiveNumber
    fleets: list[Name] | None = Field(default=None, min_length=1)
    discard_mortality: Share | None = None

    def binds(self, fleet: str) -> bool:
        """Whether it applies to a fleet."""
        return self.fleets is None or fleet in self.fleets


def check_fleets(names: Iterable[str], fleets: Iterable[str], key: KeyPath) -> None:
    """Refuse a name under `key` that is not a fleet's."""
    known = list(fleets)
    for name in names:
        if name not in known:
            raise SettingError(
                f"there is no fleet '{name}'", choose_from(name, known), (*key, name)
            )


class Fleet(Section):
    """What a fleet catches, when and where."""

    section: ClassVar[str] = "fleets"

    selectivity: Annotated[_Curves, _curves("selectivity")] | None = None
    ages: AgeRange | None = None
    seasons: list[NonNegativeNumber] | None = None
    areas: dict[Name, NonNegativeNumber] | None = None
    farm: Farm | None = None
    vessels: Vessels | None = None
    retention: Annotated[_Curves, _curves("retention")] | None = None
    discard_mortality: Fraction | None = None
    catch_weight: (
        Annotated[
            Weights,
            by_year(NON_NEGATIVE.numbers, InTable("catch_weight", NON_NEGATIVE, "kg", _BY_FLEET)),
        ]
        | None
    ) = None
    catchability: Catchability | None = None
    variation: Variation | None = None

    def periods(self, name: str, setting: str = "selectivity") -> Periods:
        """One setting of the fleet of this name, with its keys in the model."""
        return periods(getattr(self, setting), (self.section, name, setting), fleet=name)

    def check(self, stock: Stock, name: str) -> None:
        """Refuse settings that do not fit the stock."""
        key = self.section, name
        for setting in ("selectivity", "retention", "catch_weight"):
            for curve, place in self.periods(name, setting).values():
                stock.ages.check_list(curve, place)
                if isinstance(curve, BySex):
                    stock.check_by_sex(dict(curve), place)
                if is_by_length(curve):
                    stock.require_growth(place)
        if self.retention is not None and self.discard_mortality is None:
            fix = "add 'discard_mortality', the share of the discarded fish that die"
            raise SettingError("this key is missing", fix, (*key, "discard_mortality"))
        if self.farm is not None:
            stock.require_growth((*key, "farm"))
            for setting, is_given in (
                ("retention", self.retention is not None),
                ("a catch_weight of its own", self.catch_weight is not None),
                ("stock.weigh_by_length", stock.weigh_by_length),
                ("stock.birth_seasons", stock.has_late_births),
            ):
                if is_given:
                    problem = f"a fleet that fishes for farms cannot have {setting}"
                    raise SettingError(problem, "remove one of the two", (*key, "farm"))
        if self.ages is not None:
            stock.ages.check_range(self.ages, (*key, "ages"))
        if self.seasons is not None and (
            len(self.seasons) != stock.seasons or not any(self.seasons)
        ):
            fix = f"give {stock.seasons} shares (see stock.seasons), not all zero"
            raise SettingError("these do not fit the seasons", fix, (*key, "seasons"))
        costs = self.vessels.travel_cost if self.vessels else {}
        for place, areas in ((("areas",), self.areas or {}), (("vessels", "travel_cost"), costs)):
            for area in (area for area in areas if area not in stock.areas):
                fix = choose_from(area, stock.areas)
                raise SettingError(f"there is no area '{area}'", fix, (*key, *place, area))
        if self.areas is not None and not any(self.areas.values()):
            raise SettingError("the fleet fishes nowhere", "raise one of them", (*key, "areas"))


class Survey(Fleet):
    """A gear that an index follows. It kills no fish, and has no part in a TAC."""

    section: ClassVar[str] = "surveys"

    def check(self, stock: Stock, name: str) -> None:
        key = self.section, name
        if extra := self.model_fields_set - {"selectivity", "areas", "catch_weight"} - _SORTING:
            raise SettingError("only a fleet has this", "remove it", (*key, min(extra)))
        if self.selectivity is None:
            raise SettingError("this key is missing", "add 'selectivity'", (*key, "selectivity"))
        super().check(stock, name)


def ages_by_fleet(fleets: Mapping[str, Fleet], ages: Ages) -> Floats:
    """1 where an age is a fleet's, by (fleet, age). Every age must be one fleet's."""
    every = np.arange(ages.first, ages.last + 1)
    ends = np.array([fleet.ages or (ages.first, ages.last) for fleet in fleets.values()])
    owned = dense((every >= ends[:, :1]) & (every <= ends[:, 1:]))
    for age, owners in zip(every, owned.sum(axis=0), strict=True):
        if owners != 1:
            fix = "give each fleet 'ages: [first, last]', so that every age has one fleet"
            raise SettingError(f"age {age} belongs to {owners:.0f} fleets", fix, ("fleets",))
    return owned
