"""Pooling an FLStock's areas, seasons and units, so that it keeps its numbers, catch and SSB."""

from typing import Any, NamedTuple

import numpy as np

from mse.importers.r_objects.assessed import baranov
from mse.numerics.arrays import Floats, ratio

_PART, _SEASON = 3, 4


class Slots(NamedTuple):
    """By (iteration, year, sex, part, season, age), in single fish and kg. Rates are by season."""

    numbers: Floats
    f: Floats
    natural_mortality: Floats
    weight: Floats
    catch_weight: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats


def pooled(slots: Slots, notes: list[str]) -> dict[str, Any]:
    """The arrays of `Assessed`, by (iteration, year, sex, age)."""
    n, f, m, weight, catch_weight, maturity, f_before, m_before = slots
    spawners = n * weight * maturity * np.exp(-f * f_before - m * m_before)
    if n.shape[_PART] * n.shape[_SEASON] == 1:
        arrays = slots._asdict() | {"spawners": spawners}
        return {key: values[:, :, :, 0, 0] for key, values in arrays.items() if key[:2] != "m_"}
    n, f, m, spawners = map(np.nan_to_num, (n, f, m, spawners))
    season, seasons = _spawning_season(spawners, notes), n.shape[_SEASON]
    yearly_m, yearly_z = (-np.log(_mean(np.exp(-rate), n)).sum(axis=3) for rate in (m, m + f))
    numbers, yearly_f = n[..., 0, :].sum(axis=_PART), (yearly_z - yearly_m).clip(min=0)
    if seasons > 1:  # recruits of later seasons become the fish that would leave as many
        left = (n * np.exp(-m - f))[..., -1, 0].sum(axis=_PART)
        numbers[..., 0] = left * np.exp(yearly_z[..., 0])
    kg = np.nansum(baranov(n, f, m) * catch_weight, axis=(_PART, _SEASON))
    caught, usual = baranov(numbers, yearly_f, yearly_m), _mean(catch_weight, n)
    return {
        "numbers": numbers,
        "f": yearly_f,
        "natural_mortality": yearly_m,
        "weight": np.nan_to_num(_mean(weight, n)[..., 0, :]),
        "catch_weight": np.where(caught > 0, kg / caught, np.fmax.reduce(usual, axis=3)),
        "maturity": np.nan_to_num(_mean(maturity, n * weight)[..., season, :]),
        "spawners": spawners[..., season, :].sum(axis=_PART),
        "f_before_spawning": (season + _mean(f_before, n)[..., season, :]) / seasons,
    }


def _mean(values: Floats, fish: Floats) -> Floats:
    """Over the parts. They count alike where there are no fish."""
    fish = (np.nan_to_num(fish) + 1e-100) * ~np.isnan(values)
    return ratio(np.nansum(values * fish, axis=_PART), fish.sum(axis=_PART), np.nan)


def _spawning_season(spawners: Floats, notes: list[str]) -> int:
    has_any = np.asarray(spawners.any(axis=(0, 1, 2, _PART, 5)))
    if has_any.sum() > 1:
        notes.append(
            f"several seasons have an SSB, and that of season {has_any.argmax() + 1} is used"
        )
    return int(has_any.argmax())
