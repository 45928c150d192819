"""The keys of a fleet."""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import PlainValidator

from mse.errors import KeyPath, SettingError
from mse.numerics.arrays import Floats, dense
from mse.settings.checks import missing, refuse_unknown, unwanted
from mse.settings.curves import BySex, Selectivity, is_by_length, parse_selectivity
from mse.settings.farm import Farm
from mse.settings.keys import (
    AgeRange,
    Name,
    Names,
    NonNegativeNumber,
    PositiveNumber,
    Section,
    Share,
)
from mse.settings.quantities import NON_NEGATIVE, SHARE, Correlation, Fraction, Sigma
from mse.settings.stock import Ages, Stock
from mse.settings.traits import Weights
from mse.settings.varying import Catchability, Dated, InTable, Periods, by_year, periods
from mse.settings.vessels import Vessels
from mse.tables.by_age import Values

_BY_FLEET = ("iteration", "year", "season", "sex", "fleet", "age")
_OF_A_SURVEY = {"selectivity", "areas", "catch_weight", "retention", "discard_mortality"}
_NO_AREA = "there is no area '{}'"
_Curves = Dated[Selectivity] | Values
_CatchWeight = Annotated[
    Weights, by_year(NON_NEGATIVE.numbers, InTable("catch_weight", NON_NEGATIVE, "kg", _BY_FLEET))
]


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
    fleets: Names | None = None
    stocks: Names | None = None
    discard_mortality: Share | None = None

    def binds(self, fleet: str) -> bool:
        """Whether it applies to a fleet."""
        return self.fleets is None or fleet in self.fleets


def check_fleets(names: Iterable[str], fleets: Iterable[str], key: KeyPath) -> None:
    """Refuse a name under `key` that is not a fleet's."""
    refuse_unknown(names, list(fleets), "there is no fleet '{}'", key)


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
    catch_weight: _CatchWeight | None = None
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
            raise missing(*key, "discard_mortality", fix=fix)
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
        stock.check_season_shares(self.seasons, (*key, "seasons"))
        refuse_unknown(self.areas or {}, stock.areas, _NO_AREA, (*key, "areas"))
        if self.vessels is not None:
            costs = self.vessels.travel_cost
            refuse_unknown(costs, stock.areas, _NO_AREA, (*key, "vessels", "travel_cost"))
        if self.areas is not None and not any(self.areas.values()):
            raise SettingError("the fleet fishes nowhere", "raise one of them", (*key, "areas"))


class Survey(Fleet):
    """A gear that an index follows. It kills no fish, and has no part in a TAC."""

    section: ClassVar[str] = "surveys"

    def check(self, stock: Stock, name: str) -> None:
        key = self.section, name
        if extra := self.model_fields_set - _OF_A_SURVEY:
            raise unwanted("only a fleet has this", *key, min(extra))
        if self.selectivity is None:
            raise missing(*key, "selectivity")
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
