"""The writing of an assessment from data by age."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.importers.gaps import filled
from mse.importers.imported import Imported, ImportedIndex, add_indices, rounded, safe_name
from mse.numerics.arrays import Floats, Integers, ratio
from mse.tables.account import listed
from mse.text.csv_text import to_csv

_RECENT_YEARS = 5
_TRAITS = ("natural_mortality", "weight", "catch_weight", "maturity")


class AgeData(NamedTuple):
    """The inputs of a VPA. Arrays are by (year, age), in single fish and kg, with NaN in a gap."""

    name: str
    years: Integers
    ages: Integers
    catch: Floats
    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    indices: Mapping[str, ImportedIndex]
    spawning_time: float = 0.0
    plus_group: bool = True
    catch_weight: Floats | None = None
    estimator: Mapping[str, Any] = {}

    def table(self, column: str, values: Any) -> str:
        """Values by (year, age), as a long table."""
        cells = [
            (year, age, value)
            for year, own in zip(self.years, values, strict=True)
            for age, value in zip(self.ages, own, strict=True)
        ]
        return to_csv(("year", "age", column), cells)

    def _by_age(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in ("catch", *_TRAITS)}
        return {name: values for name, values in found.items() if values is not None}

    def in_years(self, kept: slice) -> "AgeData":
        """Some of its years, by their places."""
        arrays = self._by_age() | {"years": self.years}
        changes: dict[str, Any] = {name: values[kept] for name, values in arrays.items()}
        return self._replace(**changes)

    def with_one_plus_group(self, notes: list[str]) -> "AgeData":
        """A year whose oldest ages have neither catch nor weight has a younger plus group.

        Every year is pooled to the youngest, and its traits are means over the fish caught.
        """
        is_absent = np.isnan(self.catch) & np.isnan(self.weight)
        beyond = np.logical_and.accumulate(is_absent[:, ::-1], axis=1).sum(axis=1)
        beyond[beyond > self.ages.size - 2] = 0  # such a year is missing
        if not beyond.any():
            return self
        last = self.ages.size - 1 - int(beyond.max())
        notes.append(
            f"the plus group is younger in {listed(self.years[beyond > 0])}, so every year is"
            f" pooled to age {self.ages[last]}"
        )
        caught, pooled = np.nan_to_num(self.catch[:, last:]), dict[str, Any]()
        for name, values in self._by_age().items():
            old = values[:, last:]
            fish = caught * (old > 0)
            mean = ratio(np.nansum(fish * old, axis=1), fish.sum(axis=1), np.nan)
            plus = np.where(np.isnan(mean), old[:, 0], mean)
            if name == "catch":
                plus = old[:, 0] + caught[:, 1:].sum(axis=1)
            pooled[name] = np.column_stack([values[:, :last], plus])
        return self._replace(ages=self.ages[: last + 1], **pooled)

    def without_gaps(self, source: Path, notes: list[str]) -> "AgeData":
        """A VPA needs every value. A weight of 0 is a gap at an age that is mature or caught."""
        arrays = self._by_age()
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
            what = name.replace("_", " ")
            arrays[name] = filled(values, self.years, self.ages, what, source, notes)
        return self._replace(**arrays)


def as_assessment(data: AgeData, notes: Iterable[str], source: Path) -> Imported:
    """`assessment.yaml` and its tables. Errors name the `source`."""
    result = Imported(notes=list(notes))
    data = data.without_gaps(source, result.notes)
    result.tables["catch_at_age.csv"] = data.table("number", data.catch)
    document = {"format": 1, "name": safe_name(data.name), "stock": _stock(data, result)}
    document["data"] = {"catch_at_age": "catch_at_age.csv"}
    estimator = {"model": "vpa", **data.estimator}
    if indices := add_indices(result, data.indices, data.years.tolist()):
        document["data"] = {"catch_at_age": "catch_at_age.csv", "indices": "indices.csv"}
        document["indices"] = indices
    else:
        result.notes.append("there is no index, so add one or give the estimator a terminal_f")
    result.documents["assessment.yaml"] = document | {"estimator": estimator}
    return result


def _stock(data: AgeData, result: Imported) -> dict[str, Any]:
    """A trait that changes by year goes into a table, and any other into a list."""
    ages = {"first": int(data.ages[0]), "last": int(data.ages[-1]), "plus_group": data.plus_group}
    stock: dict[str, Any] = {"ages": ages}
    varying = []
    for name in _TRAITS:
        if (values := getattr(data, name)) is None:
            continue
        if np.ptp(values := rounded(values), axis=0).any():
            varying.append(name)
            stock[name] = f"{name}.csv"
            result.tables[stock[name]] = data.table(name, values)
        else:
            stock[name] = values[0]
    if varying:
        first, last = int(data.years[-_RECENT_YEARS:][0]), int(data.years[-1])
        stock["reference_years"] = {"first": first, "last": last}
        result.notes.append(
            f"each year has its own {', '.join(varying)}; reference points and forecasts take the"
            f" mean of {first}-{last}, which 'reference_years' changes"
        )
    return stock | {"spawning_time": rounded(data.spawning_time)}
