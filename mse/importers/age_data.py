"""The writing of an assessment from data by age."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.csv_text import to_csv
from mse.importers.gaps import filled
from mse.importers.imported import Imported, ImportedIndex, add_indices, rounded, safe_name
from mse.numerics.arrays import Floats, Integers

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

    def without_gaps(self, source: Path, notes: list[str]) -> "AgeData":
        """A VPA needs every value."""
        changes: dict[str, Any] = {
            name: filled(own, self.years, self.ages, name.replace("_", " "), source, notes)
            for name in ("catch", *_TRAITS)
            if (own := getattr(self, name)) is not None
        }
        return self._replace(**changes)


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
