"""FLR's arrays, their units, and its indices."""

from collections.abc import Sequence

import numpy as np

from mse.importers.free_format import number
from mse.importers.imported import ImportedIndex, safe_name
from mse.importers.r_objects.values import Value
from mse.importers.surveys import Survey, indices_by_age
from mse.numerics.arrays import Floats
from mse.tables.units import as_unit

_AGE, _YEAR = 0, 1
_BY_DEFAULT = (
    "range['plusgroup'] calls a survey's last age a plus group, but FLR fills that in by default"
)


def quant(value: Value) -> Floats:
    """By (iteration, year, unit, area, season, age). The oldest objects have no iterations."""
    found = value.numbers[..., None] if value.numbers.ndim == 5 else value.shaped(*[None] * 6)
    return found.transpose(5, 1, 2, 4, 3, 0)


def span(value: Value, axis: int) -> range:
    """Its ages or its years."""
    labels = [number(label.rstrip("+")) for label in value.labels(axis)]
    first = int(labels[0] or 0) if labels else 0
    found = range(first, first + (value.numbers.shape[axis] if value.numbers.ndim > 1 else 0))
    if axis == _AGE and value["dimnames"]["names"].text.lower().startswith("len"):
        raise value.error("is by length", "import a stock by age, or give its lengths as tables")
    if not labels or labels != [*found] or not -1 <= first < 9000:
        what = "years" if axis == _YEAR else "ages"
        shown = ", ".join(value.labels(axis)[:4]) or "no labels"
        raise value.error(f"is not by whole {what} in order: it has {shown}", f"save one by {what}")
    return found


def ages_and_years(value: Value) -> tuple[range, range]:
    """Those of an FLQuant."""
    return span(value, _AGE), span(value, _YEAR)


def stated_size(value: Value, kind: str) -> float | None:
    """The fish or the kg in one of its units, if it says."""
    text = value["units"].text.strip()
    unit = as_unit(text) if text else None
    if kind == "count" and text == "1":
        return 1.0
    is_right = unit is not None and (unit.kind or "count") == kind
    return float(unit.size) if unit and is_right else None


def ranges(value: Value) -> dict[str, float]:
    """The entries of its `range` that are not NA."""
    pairs = zip(value["range"]["names"].texts, value["range"].numbers.tolist(), strict=False)
    return {name: limit for name, limit in pairs if np.isfinite(limit)}


def read_indices(
    indices: Sequence[Value], ages: range, notes: list[str]
) -> dict[str, ImportedIndex]:
    """From objects of the classes FLIndex and FLIndexBiomass."""
    surveys, totals = list[Survey](), dict[str, ImportedIndex]()
    for index in indices:
        name = safe_name(index["name"].text or index.path.rpartition("$")[2])
        while name in (*totals, *(survey.name for survey in surveys)):
            name += "_again"
        limits, source = ranges(index), index["index" if index["index"].is_given else "catch.n"]
        if not source.is_given:
            notes.append(f"the index {name} has no values; it is left out")
            continue
        rates = quant(source) / (1.0 if index["index"].is_given else quant(index["effort"]))
        if rates.size > rates.shape[1] * rates.shape[5]:
            notes.append(f"{name} is added up over any units and areas, and averaged otherwise")
        rates = np.ma.masked_where(~(rates >= 0), rates).sum(axis=(2, 3)).mean(axis=(0, 2))
        rates, years = np.ma.filled(rates, np.nan), span(source, _YEAR)
        if not {"startf", "endf"} & limits.keys():
            notes.append(f"{name} has no startf and endf, and is ASSUMED to be taken at mid-year")
        times = [limits[end] for end in ("startf", "endf") if end in limits] or [0.5]
        time = round(float(np.clip(np.mean(times), 0, 1)), 6)
        is_biomass = index.kind == "FLIndexBiomass" or index["type"].text.lower() == "biomass"
        if rates.shape[1] == 1 and (is_biomass or not "".join(source.labels(_AGE)).isdecimal()):
            values = dict(zip(years, rates[:, 0].tolist(), strict=True))
            totals[name] = ImportedIndex(_total(name, limits, time, ages, notes), values)
        else:  # a range's plus group is by default its last age, so only its absence tells
            is_plus = None if "plusgroup" in limits else False
            surveys.append(Survey(name, years, span(source, _AGE), time, rates, is_plus))
    return indices_by_age(surveys, ages, notes, _BY_DEFAULT) | totals


def _total(
    name: str, limits: dict[str, float], time: float, ages: range, notes: list[str]
) -> dict[str, object]:
    first, last = limits.get("min", ages[0]), limits.get("max", ages[-1])
    if last < 0:
        notes.append(f"{name} has no ages, and is taken to follow SSB at spawning time")
        return {"unit": "ssb"}
    covered = np.clip([first, max(first, last)], ages[0], ages[-1]).astype(int).tolist()
    notes.append(f"{name} is taken to follow the biomass of ages {covered[0]} to {covered[1]}")
    return {"unit": "biomass", "ages": covered, "time": time}
