"""Surveys by age, as indices."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mse.importers.imported import ImportedIndex
from mse.numerics.arrays import Floats
from mse.tables.account import listed

_SIZES = r"[cm]?m|met(?:re|er)s?|ft|feet|t|tons?|tonnes?|gr?t|hp|kw|kg"
_UNSAID = "the files do not say whether a survey's last age is a plus group"


class Survey(NamedTuple):
    """Its catch rates. `is_plus` says whether its last age is a plus group, if that is known."""

    name: str
    years: range
    ages: range
    time: float
    rates: Floats  # by (year, age), with NaN in a gap
    is_plus: bool | None = None

    def series(self, first: int, last: int) -> dict[int, float]:
        """The sum of some ages, by year."""
        rates = self.rates[:, first - self.ages[0] : last - self.ages[0] + 1]
        total = np.where(np.isnan(rates[:, 0]), np.nan, np.nansum(rates, axis=1))
        return dict(zip(self.years, total.tolist(), strict=True))


def indices_by_age(
    surveys: Iterable[Survey], stock_ages: range, notes: list[str], doubt: str = _UNSAID
) -> dict[str, ImportedIndex]:
    """Each age of each survey becomes an index of its own. An age of -1 stands for SSB."""
    indices, unsure, oldest = {}, [], stock_ages[-1]
    for survey in surveys:
        name, last, is_plus = survey.name, survey.ages[-1], survey.is_plus
        if last < 0:
            notes.append(f"{name} has no ages, and is taken to follow SSB at spawning time")
            indices[name] = ImportedIndex({"unit": "ssb"}, survey.series(last, last))
            continue
        if is_plus is None and _names_a_plus_group(survey):
            is_plus = True
            notes.append(f"age {last} of {name} is taken to be a plus group, as its name says")
        if left := [age for age in survey.ages if age < stock_ages[0] or survey.ages[0] > oldest]:
            notes.append(f"{name} at age {listed(left)} is left out")
        if survey.ages[0] <= oldest < last:
            notes.append(f"the ages {oldest}-{last} of {name} are added up, as the plus group")
        may_be_plus = len(survey.ages) > 1 or "+" in name
        if is_plus is None and may_be_plus and stock_ages[0] <= last < oldest:
            unsure.append((f"{name}_{last}", last))
        for age in (age for age in survey.ages if age in stock_ages):
            ages = [age, oldest if is_plus and age == last else age]
            settings = {"ages": ages, "unit": "numbers", "time": survey.time}
            values = survey.series(age, last if age == oldest else age)
            indices[f"{name}_{age}"] = ImportedIndex(settings, values)
    if unsure:
        notes.append(
            f"{doubt}, so it is ASSUMED"
            f" not to be in {', '.join(name for name, _ in unsure)}. If it is one, change its"
            f" ages under 'indices', as to 'ages: [{unsure[0][1]}, {oldest}]' for {unsure[0][0]}"
        )
    return indices


def _names_a_plus_group(survey: Survey) -> bool:
    """As 'IBTS 1-4+' and 'IBTS age 4+' do. Other numbers may be sizes of vessels or of meshes."""
    lead = rf"\bages?[ _]?(?:\d+ ?(?:-|to) ?)?|(?<![\d.]){survey.ages[0]} ?(?:-|to) ?"
    pattern = rf"(?:{lead}){survey.ages[-1]} ?\+(?! ?(?:{_SIZES})\b)"
    return bool(re.search(pattern, survey.name, re.IGNORECASE))
