"""Data by age: the filling of their gaps, and the assessment that is written from them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.imported import Imported, ImportedIndex, first_and_last, rounded, safe_name
from mse.numerics.arrays import Floats, Integers, ratio
from mse.tables.account import listed
from mse.text.csv_text import to_csv

RECENT_YEARS = 5  # whose mean biology is the reference


class AgeData(NamedTuple):
    """The inputs of a VPA. Arrays are by (year, age), in single fish and kg, with NaN in a gap."""

    source: Path  # the file that errors name
    years: Integers
    ages: Integers
    catch: Floats
    natural_mortality: Floats
    weight: Floats
    catch_weight: Floats | None
    maturity: Floats
    spawning_time: float = 0.0
    plus_group: bool = True

    def table(self, column: str, values: Any) -> str:
        """Values by (year, age), as a long table."""
        cells = zip(product(self.years, self.ages), np.ravel(values), strict=True)
        return to_csv(("year", "age", column), [(*labels, value) for labels, value in cells])

    def _arrays(self) -> dict[str, Any]:
        """The catch and the traits."""
        return {name: values for name, values in self._asdict().items() if np.ndim(values) == 2}

    def in_recorded_years(self, notes: list[str]) -> "AgeData":
        """From the first year that has a catch to the last."""
        kept = recorded_years(self.catch, self.years.tolist(), self.source, notes)
        arrays = {name: values[kept] for name, values in self._arrays().items()}
        return self._replace(years=self.years[kept], **arrays)

    def with_one_plus_group(self, notes: list[str]) -> "AgeData":
        """A year whose oldest ages have neither catch nor weight has a younger plus group.

        Every year is pooled to the youngest, and its traits are means over the fish caught.
        """
        is_absent = np.isnan(self.catch) & np.isnan(self.weight)
        beyond = np.logical_and.accumulate(is_absent[:, ::-1], axis=1).sum(axis=1)
        beyond[beyond > self.ages.size - 2] = 0  # such a year is missing
        last, pooled = self.ages.size - 1 - int(beyond.max()), dict[str, Any]()
        if beyond.any():
            notes.append(
                f"the plus group is younger in {listed(self.years[beyond > 0])}, so every year is"
                f" pooled to age {self.ages[last]}"
            )
            caught = np.nan_to_num(self.catch[:, last:])
            for name, values in self._arrays().items():
                old = values[:, last:]
                fish = caught * (old > 0)
                mean = ratio(np.nansum(fish * old, axis=1), fish.sum(axis=1), np.nan)
                plus = np.where(np.isnan(mean), old[:, 0], mean)
                if name == "catch":
                    plus = old[:, 0] + caught[:, 1:].sum(axis=1)
                pooled[name] = np.column_stack([values[:, :last], plus])
        notes.append(f"the oldest age, {self.ages[last]}, is taken to be a plus group")
        return self._replace(ages=self.ages[: last + 1], **pooled)

    def without_gaps(self, notes: list[str]) -> "AgeData":
        """A VPA needs every value. A weight of 0 is a gap at an age that is mature or caught."""
        arrays = self._arrays()
        is_mature, is_caught = ((values > 0).any(axis=0) for values in (self.maturity, self.catch))
        for name, other, is_needed in (
            ("weight", "catch_weight", is_mature),
            ("catch_weight", "weight", is_caught),
        ):
            if (kg := arrays.get(name)) is None:
                continue
            is_weighed = (kg > 0).any(axis=0)
            kg = np.where((kg == 0) & (is_needed | (is_caught & is_weighed)), np.nan, kg)
            if other in arrays and (lacking := np.isnan(kg).all(axis=0)).any():
                kg[:, lacking] = np.where(arrays[other] > 0, arrays[other], np.nan)[:, lacking]
                notes.append(
                    f"age {listed(self.ages[lacking])} has no {name.replace('_', ' ')} in any year,"
                    f" so its {other.replace('_', ' ')} stands in"
                )
            arrays[name] = kg
        for name, values in arrays.items():
            if np.isnan(values).any():
                arrays[name] = self._filled(values, name.replace("_", " "), notes)
        return self._replace(**arrays)

    def _filled(self, values: Floats, what: str, notes: list[str]) -> Floats:
        """A gap lies on the line between its age's nearest years, or takes the only near one."""
        years, missing, filled = self.years, np.isnan(values), values.copy()
        state = "missing or 0" if what.endswith("weight") else "missing"
        for age, gaps, by_year in zip(self.ages, missing.T, filled.T, strict=True):
            if gaps.all():
                problem = f"the {what} of age {age} is {state} in every year"
                raise InputError(problem, "fill it in, or leave that age out", self.source)
            by_year[gaps] = np.interp(years[gaps], years[~gaps], by_year[~gaps])
        places = [
            f"{year} ({'all ages' if gaps.all() else 'age ' + listed(self.ages[gaps], gaps.size)})"
            for year, gaps in zip(years, missing, strict=True)
            if gaps.any()
        ]
        ends = np.r_[-1, np.flatnonzero(missing.any(axis=1)), years.size]
        whole = max((years[before + 1 : after] for before, after in pairwise(ends)), key=len)
        key = f"years: {{first: {whole[0]}, last: {whole[-1]}}}" if whole.size else "years"
        notes.append(
            f"the {what} is {state} in {listed(places, 10)}. These {missing.sum()} values are"
            " FILLED IN from the same age in the nearest years, and are no data. Put better ones in"
            f" their place, or narrow the years, as with '{key}' under 'data'"
        )
        return filled

    def as_assessment(
        self, name: str, indices: Mapping[str, ImportedIndex], notes: list[str]
    ) -> Imported:
        """`assessment.yaml` and its tables."""
        result = Imported(notes=list(notes))
        data, files = self.without_gaps(result.notes), {"catch_at_age": "catch_at_age.csv"}
        result.tables["catch_at_age.csv"] = data.table("number", data.catch)
        stock = data._stock(result)
        document = {"format": 1, "name": safe_name(name), "stock": stock, "data": files}
        if described := result.add_indices(indices, data.years.tolist()):
            files["indices"], document["indices"] = "indices.csv", described
        else:
            result.notes.append("there is no index, so add one or give the estimator a terminal_f")
        result.documents["assessment.yaml"] = document | {"estimator": {"model": "vpa"}}
        return result

    def _stock(self, result: Imported) -> dict[str, Any]:
        """A trait that changes by year goes into a table, and any other into a list."""
        traits = {name: rounded(array) for name, array in self._arrays().items() if name != "catch"}
        ages = first_and_last(self.ages) | {"plus_group": self.plus_group}
        stock: dict[str, Any] = {"ages": ages} | {name: rows[0] for name, rows in traits.items()}
        if varying := [name for name, values in traits.items() if np.ptp(values, axis=0).any()]:
            stock |= {name: f"{name}.csv" for name in varying}
            result.tables |= {stock[name]: self.table(name, traits[name]) for name in varying}
            stock["reference_years"] = first_and_last(recent := self.years[-RECENT_YEARS:])
            result.notes.append(
                f"each year has its own {', '.join(varying)}; reference points and forecasts take"
                f" the mean of {recent[0]}-{recent[-1]}, which 'reference_years' changes"
            )
        return stock | {"spawning_time": rounded(self.spawning_time)}


def recorded_years(catch: Floats, years: Sequence[int], file: Path, notes: list[str]) -> slice:
    """From the first year that has a catch to the last."""
    known = np.flatnonzero(~np.isnan(catch).all(axis=1))
    if not known.size:
        raise InputError("every catch is missing", "fill in the catch at age", file)
    if left := [*years[: known[0]], *years[known[-1] + 1 :]]:
        notes.append(f"the catch is missing in {listed(left, 10)}, so those years are left out")
    return slice(int(known[0]), int(known[-1]) + 1)
