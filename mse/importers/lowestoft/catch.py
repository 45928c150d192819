"""Landings and discards as one catch in single fish, checked against their stated tonnes."""

from typing import NamedTuple

import numpy as np

from mse.errors import InputError
from mse.importers.lowestoft.tables import NUMBERS, WEIGHTS, Tables
from mse.numerics.arrays import Booleans, Floats, ratio
from mse.tables.account import listed

_OTHER_UNIT = 5  # two figures for one thing that differ by this factor are not in the same unit
_OTHER_FISH = 30  # the same for discarded and landed fish, whose weights at an age truly differ
_MOST_DISCARDED = 100  # fish for each one landed
_USUAL_SCALE = 1000.0  # fish for each number, where nothing tells
_STATE_UNITS = "state each file's true unit in its title, as (thousands), (kg), (g) or (tonnes)"


class _Part(NamedTuple):
    what: str
    numbers: str
    tonnes: str
    weights: tuple[str, ...]


_PARTS = (
    _Part("catch", "total_numbers", "total_tonnes", ("total_weights", "cw")),
    _Part("landings", "cn", "la", ("cw", "total_weights")),
    _Part("discards", "discard_numbers", "discard_tonnes", ("discard_weights", "cw")),
)


def whole_catch(
    tables: Tables, numbers_in: float | None, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """Fish, and any mean weights: the stated totals, or else landings and discards together."""
    _check_weights(tables)
    scales = _scales(tables, numbers_in, notes)
    fish = {kind: scale * tables.values[kind] for kind, scale in scales.items()}
    tables = tables._replace(values={**tables.values, **fish})
    catch = _numbers(tables, notes)
    return catch, _mean_weights(tables, notes)


def _check_weights(tables: Tables) -> None:
    first, *others = (kind for kind in WEIGHTS if kind in tables.values)
    for kind in others:
        kg, other_kg = tables.values[first], tables.values[kind]
        if not (known := (kg > 0) & (other_kg > 0)).any():
            continue
        times = float(np.median(other_kg[known] / kg[known]))
        if max(times, 1 / times) > (_OTHER_FISH if kind == "discard_weights" else _OTHER_UNIT):
            problem = f"these weights are {times:.3g} times those of {tables.files[first].name}"
            raise InputError(problem, _STATE_UNITS, tables.files[kind])


def _scales(tables: Tables, numbers_in: float | None, notes: list[str]) -> dict[str, float]:
    """The fish in one unit of each table of numbers. One that cannot tell follows the others."""
    kinds = [kind for kind in NUMBERS if kind in tables.values]
    parts = [part for part in _PARTS if part.numbers in kinds]
    scales: dict[str, float] = {}
    for part in parts:
        stated = tables.stated[part.numbers]
        if numbers_in and stated in (None, tables.stated[kinds[0]]):
            stated = numbers_in
        kg = tables.values[part.numbers] * tables.first_weights(*part.weights)
        if not (stated or tables.stated.get(part.tonnes)):  # either of the two could be the odd one
            stated = next(iter(scales.values()), None) if part.tonnes in tables.values else None
        if scale := _scale(tables, part, kg, stated, notes):
            scales[part.numbers] = scale
    common = next(iter(scales.values()), None)
    if whole := _whole_without_numbers(tables):
        sizes = {kind: scales[kind] / common if common and kind in scales else 1 for kind in kinds}
        part_kg = [
            sizes[part.numbers] * tables.values[part.numbers] * tables.first_weights(*part.weights)
            for part in parts
        ]
        kg = part_kg[0] if "total_numbers" in kinds else np.nansum(part_kg, axis=0)
        common = _scale(tables, whole, kg, common, notes)
    if common is None:
        notes.append("numbers are taken to be in thousands; --numbers-in changes that")
    elif scales and (untold := [tables.files[kind].name for kind in kinds if kind not in scales]):
        notes.append(f"each number in {listed(untold)} is taken to be {common:g} fish too")
    found = {kind: scales.get(kind, common or _USUAL_SCALE) for kind in kinds}
    if {"cn", "discard_numbers"} <= found.keys() and not {"cn", "discard_numbers"} <= scales.keys():
        landed, discarded = (found[k] * np.nansum(tables.of(k)) for k in ("cn", "discard_numbers"))
        if discarded > _MOST_DISCARDED * landed > 0:
            problem = f"these are {discarded / landed:.0f} times as many fish as are landed"
            raise InputError(problem, _STATE_UNITS, tables.files["discard_numbers"])
    return found


def _whole_without_numbers(tables: Tables) -> _Part | None:
    """Tonnes that have no table of numbers of their own stand for the whole catch."""
    if "total_numbers" not in tables.values:
        return _Part("catch", "cn", "total_tonnes", ()) if "total_tonnes" in tables.values else None
    if "la" in tables.values and tables.values.keys().isdisjoint(("cn", "total_tonnes")):
        return _Part("landings", "total_numbers", "la", ())
    return None


def _scale(
    tables: Tables, part: _Part, kg: Floats, stated: float | None, notes: list[str]
) -> float | None:
    """As stated, or else the power of 1000 that gives the part's tonnes. The two must agree."""
    products, tonnes = np.nansum(kg, axis=1) / 1000, tables.of(part.tonnes)[:, 0]
    file = tables.files[part.numbers]
    if not (known := (tonnes > 0) & (products > 0)).any():
        if stated:
            notes.append(f"each number in {file.name} stands for {stated:g} fish")
        return stated
    fish = tonnes[known] / products[known]
    scale = stated or float(1000.0 ** np.clip(np.rint(np.log10(np.median(fish)) / 3), -1, 3))
    times, other = scale / float(np.median(fish)), tables.files[part.tonnes].name
    is_rough = part.numbers == "discard_numbers" and "discard_weights" not in tables.values
    if not 1 / _OTHER_UNIT < times < (_OTHER_FISH if is_rough else _OTHER_UNIT):
        weigh = f"the {part.what} at age weigh {times:.3g} times the tonnes of {other}"
        fix = f"{_STATE_UNITS}; or correct --numbers-in; or leave {other} out if it is wrong"
        raise InputError(f"with {scale:g} fish for each number, {weigh}", fix, file)
    notes.append(
        f"by the {part.what} in tonnes, each number in {file.name} stands for {scale:g} fish. They"
        f" then weigh {scale / fish.max():.0%} to {scale / fish.min():.0%} of each year's tonnes"
    )
    return scale


def _numbers(tables: Tables, notes: list[str]) -> Floats:
    total, landed, discarded = map(tables.of, NUMBERS)
    is_added = np.isnan(total) & ~np.isnan(landed)
    if not np.isnan(total).all():
        notes.append("the catch is the stated total of landings and discards")
    if (is_added & (discarded > 0)).any():
        notes.append("the discards are added to the landings, and are all taken to die")
    has_discards = "discard_numbers" in tables.values or (tables.of("discard_tonnes") > 0).any()
    if has_discards and (unknown := (is_added & np.isnan(discarded)).any(axis=1)).any():
        years = listed(np.array(tables.years)[unknown], 10)
        notes.append(f"discards at age are missing in {years}, and are TAKEN TO BE NONE there")
    return np.where(is_added, landed + np.nan_to_num(discarded), total)


def _mean_weights(tables: Tables, notes: list[str]) -> Floats | None:
    if tables.values.keys().isdisjoint(("cw", "total_weights")):
        notes.append("there are no catch weights, so the stock weights stand in")
        return None
    landed, landed_kg, total_kg = map(tables.of, ("cn", "cw", "total_weights"))
    discarded = np.nan_to_num(tables.of("discard_numbers"))
    discarded_kg = _discard_weights(tables, (discarded > 0) & ~(total_kg > 0), notes)
    share = np.where(discarded_kg > 0, ratio(discarded, landed + discarded), 0.0)
    mean_kg = np.where(share < 1, (1 - share) * landed_kg, 0) + share * np.nan_to_num(discarded_kg)
    mean_kg = np.where((share < 1) & ~(landed_kg > 0), landed_kg, mean_kg)
    return np.where(total_kg > 0, total_kg, mean_kg)


def _discard_weights(tables: Tables, is_needed: Booleans, notes: list[str]) -> Floats:
    """A gap is filled from its age's nearest years, or else from the landed fish."""
    kg, years = tables.of("discard_weights").copy(), np.array(tables.years)
    is_known = kg > 0
    is_weighed = is_known.any(axis=0)
    if (gaps := is_needed & ~is_known & is_weighed).any():
        for age in np.flatnonzero(is_weighed):
            known = is_known[:, age]
            kg[:, age] = np.interp(years, years[known], kg[known, age])
        notes.append(
            f"discard weights are missing or 0 in {listed(years[gaps.any(axis=1)], 10)}, and are"
            " FILLED IN from the same age in the nearest years"
        )
    if (gaps := is_needed & ~is_weighed).any():
        stand_in = tables.first_weights("cw")
        implied_kg = np.nansum(tables.of("discard_numbers") * stand_in, axis=1)
        times = ratio(1000 * tables.of("discard_tonnes")[:, 0], implied_kg, np.nan)
        is_told = (times > 1 / _OTHER_FISH) & (times < _OTHER_UNIT) & (not is_weighed.any())
        kg = np.where(gaps, stand_in * np.where(is_told, times, 1)[:, None], kg)
        ages = listed(np.array(tables.ages)[gaps.any(axis=0)])
        note = f"discards of age {ages} have no weights, so those of the landings STAND IN"
        notes.append(f"{note}, scaled to each year's discards in tonnes" if is_told.any() else note)
    return kg
