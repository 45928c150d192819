"""The keys under `stock`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from mse.errors import KeyPath, SettingError
from mse.settings.checks import cross_check, missing, refuse_unknown, unwanted
from mse.settings.curves import is_by_length
from mse.settings.keys import AgeRange, Name, NonNegativeNumber, Section, Years
from mse.settings.quantities import NON_NEGATIVE, SHARE, extremes
from mse.settings.recruitment import Recruitment, parse_recruitment
from mse.settings.traits import ByAge, ListedGrowth, Traits
from mse.settings.varying import (
    BySeason,
    Dated,
    InTable,
    Periods,
    by_season,
    by_year,
    check_in_use,
    periods,
)
from mse.tables.by_age import Values

_RECRUITS = InTable("recruitment_share", NON_NEGATIVE, "", ("year", "season", "area"))
_MOVES = InTable("share", SHARE, "", ("year", "season", "sex", "area", "to", "age"))
_WAYS_TO_WEIGH = ("weight", "length_weight")  # a sex that gives either takes neither from the stock


class Ages(Section):
    """The ages modelled."""

    first: int = Field(ge=0)
    last: int = Field(le=200)
    plus_group: bool = True

    @property
    def count(self) -> int:
        """The number of ages."""
        return self.last - self.first + 1

    @cross_check
    def _in_order(self) -> None:
        if self.count < 2:
            raise SettingError("there are fewer than two ages", "put last above first", ("last",))

    def check_list(self, values: object, key: KeyPath) -> None:
        """Refuse a list that has not one value for each age."""
        if isinstance(values, list) and len(values) != self.count:
            fix = f"give {self.count} values, one for each age from {self.first} to {self.last}"
            raise SettingError(f"there are {len(values)} values", fix, key)

    def positions(self, ends: list[int]) -> slice:
        """The places of a range of ages along the age axis."""
        return slice(ends[0] - self.first, ends[1] - self.first + 1)

    def check_range(self, ends: list[int], key: KeyPath) -> None:
        """Refuse a range of ages that the stock does not have."""
        if ends[0] < self.first or ends[1] > self.last:
            fix = f"keep within ages {self.first} to {self.last}"
            raise SettingError(f"{ends} goes beyond the stock's ages", fix, key)


class Sexes(Section):
    """Two sexes, each with the traits in which it departs from the stock's."""

    female: Traits = Traits()
    male: Traits = Traits()
    female_share: float = Field(default=0.5, gt=0, lt=1)
    spawning_biomass: Literal["female", "both"] = "female"


class Area(Section):
    """An area: its share of the recruits, and the shares of its fish that leave each season."""

    recruitment_share: Annotated[Dated[float] | Values, by_year(NON_NEGATIVE.number, _RECRUITS)]
    moves_to: dict[Name, Annotated[Dated[ByAge] | Values, by_year(by_season(SHARE), _MOVES)]] = {}


class Stock(Traits):
    """The biology of the stock."""

    ages: Ages
    spawning_time: float = Field(default=0.0, ge=0, lt=1)
    spawns_each_season: bool = False
    recruitment: Annotated[Recruitment, PlainValidator(parse_recruitment)] | None = None
    sexes: Sexes | None = None
    seasons: int = Field(default=1, ge=1, le=52)
    birth_seasons: list[NonNegativeNumber] | None = None
    areas: dict[Name, Area] = {}
    weigh_by_length: bool | None = None  # by default, only the catch of a fleet that selects so
    reference_years: Years | None = None
    future_years: Years | None = None
    f_ages: AgeRange | None = None

    @property
    def sex_names(self) -> tuple[str, ...]:
        """The sexes along the sex axis."""
        return ("both",) if self.sexes is None else ("female", "male")

    @property
    def births(self) -> dict[int, float]:
        """The share of the recruits in each season that has any, counting seasons from 0."""
        given = self.birth_seasons or [1.0]
        return {season: share / sum(given) for season, share in enumerate(given) if share}

    @property
    def has_late_births(self) -> bool:
        """Whether any recruits arrive after the first season."""
        return any(self.births)

    def trait(self, sex: str, name: str) -> tuple[Any, KeyPath]:
        """One sex's setting for a trait, and the key that holds it."""
        of_sex = getattr(self.sexes, sex, Traits())
        rivals = _WAYS_TO_WEIGH if name in _WAYS_TO_WEIGH else (name,)
        if any(getattr(of_sex, rival) is not None for rival in rivals):
            return getattr(of_sex, name), ("sexes", sex, name)
        return getattr(self, name), (name,)

    def trait_periods(self, sex: str, name: str) -> Periods:
        """The same by the year in which each value starts. It is empty if there is none."""
        value, key = self.trait(sex, name)
        if not (isinstance(value, ListedGrowth) and isinstance(value.lengths, Values)):
            return periods(value, key, sex=sex)
        tables = periods(value.lengths, key, sex=sex)
        curves = {rows: value.model_copy(update={"lengths": rows}) for rows, _ in tables.values()}
        return {year: (curves[rows], key) for year, (rows, _) in tables.items()}

    def recruit_periods(self, area: str) -> Periods:
        """An area's share of the recruits, by the year in which each value starts."""
        key = "areas", area, "recruitment_share"
        return periods(self.areas[area].recruitment_share, key, area=area)

    def move_periods(self, sex: str, area: str, to: str) -> Periods:
        """The share that moves between two areas, by the year in which each value starts."""
        key = "areas", area, "moves_to", to
        return periods(self.areas[area].moves_to[to], key, sex=sex, area=area, to=to)

    @property
    def dated(self) -> list[tuple[str, Periods]]:
        """The name and the periods of each setting that is given by year."""
        sexes = self.sex_names
        every = [(name, self.trait_periods(s, name)) for s in sexes for name in Traits.model_fields]
        for name, area in self.areas.items():
            every.append(("recruitment_share", self.recruit_periods(name)))
            every += [
                ("moves_to", self.move_periods(s, name, to)) for s in sexes for to in area.moves_to
            ]
        return [(name, known) for name, known in every if any(known)]

    def is_by_season(self, name: str) -> bool:
        """Whether a trait is given season by season."""
        return any(
            isinstance(value, BySeason) or (isinstance(value, Values) and "season" in value.labels)
            for sex in self.sex_names
            for value, _ in self.trait_periods(sex, name).values()
        )

    def check_years(self, first: int) -> None:
        """Refuse a setting by year that does not fit a history from this year."""
        for _, known in self.dated:
            known = {year: (value, ("stock", *key)) for year, (value, key) in known.items()}
            check_in_use(known, first)

    def check_by_age(self, value: object, key: KeyPath) -> None:
        """Refuse lists that do not fit the ages or the seasons."""
        self.ages.check_list(value, key)
        if isinstance(value, BySeason):
            if (count := len(value.seasons)) != self.seasons:
                fix = f"give {self.seasons} (see stock.seasons)"
                raise SettingError(f"there are {count} seasons", fix, (*key, "seasons"))
            for season, by_age in enumerate(value.seasons):
                self.ages.check_list(by_age, (*key, "seasons", season))

    def check_season_shares(self, shares: list[float] | None, key: KeyPath) -> None:
        """Refuse shares that are not one for each season, or are all zero."""
        if shares is not None and (len(shares) != self.seasons or not any(shares)):
            fix = f"give {self.seasons} shares (see stock.seasons), not all zero"
            raise SettingError("these do not fit the seasons", fix, key)

    def check_by_sex(self, lists: Mapping[str, object], key: KeyPath) -> None:
        """Refuse lists by sex and age that do not fit the stock."""
        if set(lists) != set(self.sex_names):
            fix = "give 'female' and 'male'" if self.sexes else "give one list, or add stock.sexes"
            raise SettingError("these are not the stock's sexes", fix, key)
        for sex, values in lists.items():
            self.ages.check_list(values, (*key, sex))

    def require_growth(self, key: KeyPath) -> None:
        """Refuse the setting at `key` unless every sex has a growth curve."""
        if any(self.trait(sex, "growth")[0] is None for sex in self.sex_names):
            raise SettingError("this needs lengths at age", "add 'growth' to the stock", key)

    @cross_check
    def _is_complete(self) -> None:
        for sex in self.sex_names:
            for name in Traits.model_fields:
                known = self.trait_periods(sex, name)
                if not known and name in ("natural_mortality", "maturity"):
                    raise missing(*self.trait(sex, name)[1])
                for value, key in known.values():
                    self.check_by_age(value, key)
                    for part in ("lengths", "cv"):
                        self.ages.check_list(getattr(value, part, None), (*key, part))
                    if is_by_length(value):
                        self.require_growth(key)
            weight, (relation, key) = self.trait(sex, "weight")[0], self.trait(sex, "length_weight")
            if (weight is None) == (relation is None):
                fix = "give either 'weight' (kg by age), or 'growth' and 'length_weight'"
                problem = "weight is not given" if weight is None else "weight is given twice"
                raise SettingError(problem, fix, key)
            if relation is not None:
                self.require_growth(key)
        for name in Traits.model_fields:
            used = any(self.trait(sex, name)[1] == (name,) for sex in self.sex_names)
            if getattr(self, name) is not None and not used:
                raise unwanted("both sexes replace this", name)

    @cross_check
    def _areas_connect(self) -> None:
        if self.areas and not any(area.recruitment_share for area in self.areas.values()):
            raise SettingError("no area gets recruits", "raise a recruitment_share", ("areas",))
        for name, area in self.areas.items():
            others, key = [to for to in self.areas if to != name], ("areas", name, "moves_to")
            refuse_unknown(area.moves_to, others, "this is not another area", key)
            leaving = np.zeros(self.ages.count)
            for target, share in area.moves_to.items():
                for value, place in self.move_periods(self.sex_names[0], name, target).values():
                    self.check_by_age(value, place)
                if not isinstance(share, dict | BySeason | Values):  # those are checked as arrays
                    leaving += share if isinstance(share, list) else extremes(share)[1]
            if max(leaving) > 1 + 1e-9:
                raise too_many_leave(key)

    @cross_check
    def _has_what_its_options_need(self) -> None:
        curve = self.recruitment
        self.check_season_shares(self.birth_seasons, ("birth_seasons",))
        if self.spawns_each_season and self.seasons == 1:
            raise unwanted("the stock has one season", "spawns_each_season")
        if self.spawns_each_season and self.spawning_time == 0:
            fix = f"give the mean of their starts, {0.5 - 0.5 / self.seasons:.3g}, for estimators"
            raise SettingError("the stock spawns in each season", fix, ("spawning_time",))
        if self.weigh_by_length:
            self.require_growth(("weigh_by_length",))
        if self.f_ages is not None:
            self.ages.check_range(self.f_ages, ("f_ages",))
        for name, kind, count in (
            ("season_sigma", "birth season", len(self.births)),
            ("area_sigma", "area", len(self.areas)),
        ):
            if count < 2 and curve and getattr(curve, name):
                raise unwanted(f"there is only one {kind}", "recruitment", name)
        if curve and curve.same_year and (self.ages.first > 0 or self.spawning_time == 0):
            problem = "this is for a stock whose first age is 0, and that spawns after 1 January"
            raise unwanted(problem, "recruitment", "same_year")
        if self.dated and self.reference_years is None:
            name, known = self.dated[0]
            problem = f"{name} varies by year, and no years are named for the reference points"
            last = max(known)
            fix = f"add reference_years to the stock, as {{first: {last}, last: {last}}}"
            if last <= self.ages.last:
                fix = f"give {name} as a list, if these are ages"
            raise SettingError(problem, fix, ("reference_years",))


def too_many_leave(key: KeyPath) -> SettingError:
    """The error for an area's `moves_to`."""
    fix = "make the shares that leave add to 1 or less at every age"
    return SettingError("more than all the fish leave", fix, key)
