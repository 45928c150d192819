"""The past of a conditioned model, lived by openMSE's own equations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.biology.population import STOCK_RECRUIT_CURVES
from mse.biology.recruitment import expected_recruits
from mse.importers.r_objects.assessed import survivorship
from mse.importers.r_objects.openmse.simulations import Simulations
from mse.numerics.arrays import Floats, dense

_CURVES = {1: "beverton_holt", 2: "ricker"}
_CATCHABILITIES, _HALVINGS = (1e-4, 15.0), 30


class Lived(NamedTuple):
    """By (simulation, year, age), or by the first of those. They are in the model's own units."""

    numbers: Floats
    f: Floats
    ssb: Floats
    virgin: Floats  # the unfished SSB of a recruit, on which the stock-recruit curve rests


def curve_name(sims: Simulations) -> str:
    """Ours for the model's stock-recruit curve."""
    value = sims.setting("SRrel")
    if value.number() not in _CURVES or np.ptp(value.numbers):
        raise value.error("is not Beverton-Holt (1) or Ricker (2) throughout", "use one of those")
    return _CURVES[int(value.number())]


def per_recruit(sims: Simulations) -> Floats:
    """The unfished SSB of a recruit under each year's biology, by (simulation, year)."""
    m = sims.past(sims.natural_mortality)
    alive = survivorship(m, sims.plus_group) * np.exp(-sims.spawning_time * m)
    return (alive * sims.past(sims.output)).sum(axis=2)


def virgin_per_recruit(sims: Simulations) -> Floats:
    """That of the stock-recruit curve: the mean over as many first years as fish take to mature."""
    years = [
        min(int(np.ceil(np.interp(0.5, np.maximum.accumulate(ogive), sims.ages))) + 1, sims.length)
        for ogive in sims.maturity[:, 0]
    ]
    return dense([row[:count].mean() for row, count in zip(per_recruit(sims), years, strict=True)])


def lived(sims: Simulations) -> Lived:
    """At the stated catchability, or else at that which gives the stated depletion."""
    virgin = virgin_per_recruit(sims)
    if sims.is_stated("qs"):
        found = _at(sims, sims.parameter("qs"), virgin)
        return _as_fitted(sims, found) if sims.is_stated("D") else found
    found = _at_depletion(sims, lambda q: _at(sims, q, virgin), _CATCHABILITIES)
    if missed := int((np.abs(_depletion(sims, found) / sims.parameter("D") - 1) > 0.01).sum()):
        sims.notes.append(f"{missed} simulations CANNOT REACH their depletion, and end nearest it")
    return found


def _as_fitted(sims: Simulations, usual: Lived) -> Lived:
    """The fit that estimated `Perr_y` may have had another SSB0, which its depletion reveals.

    It is believed only if it is a mean over the first years, or such a sum over one year fewer,
    as early releases of RCM had it. Any other gap is of a depletion that is out of date.
    """
    ours, stated = _depletion(sims, usual), sims.parameter("D")
    if np.allclose(ours, stated, rtol=1e-4):
        return usual
    catchability, sums = sims.parameter("qs"), per_recruit(sims)[:, : sims.ages.size].cumsum(axis=1)
    found = _at_depletion(
        sims, lambda times: _at(sims, catchability, times * usual.virgin), (0.5, 2)
    )
    counts = np.arange(1, sums.shape[1] + 1)
    known = np.hstack([sums / counts, sums[:, 1:] / counts[:-1]])
    if np.isclose(known, found.virgin[:, None], rtol=1e-6).any(axis=1).all():
        sims.notes.append(
            "the curve has the SSB0 of the fit that conditioned the model, to which cpars$D refers."
            f" That is {np.median(found.virgin / usual.virgin):.3f} times openMSE's own"
        )
        return found
    sims.notes.append(
        f"the history ends at {np.median(ours):.3g} of its SSB0, and cpars$D says"
        f" {np.median(stated):.3g}. As in openMSE, the stated qs decides, and D is not used"
    )
    return usual


def _depletion(sims: Simulations, past: Lived) -> Floats:
    return past.ssb[:, -1] / (sims.parameter("R0") * past.virgin)


def _at_depletion(
    sims: Simulations, trial: Callable[[Floats], Lived], ends: tuple[float, float]
) -> Lived:
    """A `trial` ends more depleted as its argument rises."""
    low, high = (np.full(sims.count, end) for end in ends)
    for _ in range(_HALVINGS):
        found = trial(middle := np.sqrt(low * high))
        is_above = _depletion(sims, found) > sims.parameter("D")
        low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
    return found


def _at(sims: Simulations, catchability: Floats, virgin: Floats) -> Lived:
    m, output, ages = sims.past(sims.natural_mortality), sims.past(sims.output), sims.ages.size
    effort = sims.by_simulation("Find", sims.length) * catchability[:, None]
    f = np.minimum(effort[..., None] * sims.past(sims.killed), sims.setting("maxF").number(20))
    deviations = sims.by_simulation("Perr_y", None)
    if deviations.shape[1] < ages - 1 + sims.length or (deviations < 0).any() or (f < 0).any():
        raise sims.om["cpars"].error("has too few years in Perr_y, or a negative Perr_y or Find")
    r0, steepness = sims.parameter("R0"), sims.parameter("h")
    curve, output = (
        STOCK_RECRUIT_CURVES.index(curve_name(sims)),
        output * np.exp(-sims.spawning_time * (m + f)),
    )
    numbers, ssb = np.zeros(f.shape), np.zeros(f.shape[:2])
    numbers[:, 0] = (
        r0[:, None] * survivorship(m[:, 0], sims.plus_group) * deviations[:, ages - 1 :: -1]
    )
    if sims.is_stated("initD"):
        first = (numbers[:, 0] * output[:, 0]).sum(axis=1) / (r0 * virgin)
        numbers[:, 0, 1:] *= (sims.parameter("initD") / first)[:, None]
    for year in range(sims.length):
        now = numbers[:, year]
        if year:
            left = numbers[:, year - 1] * np.exp(-m[:, year - 1] - f[:, year - 1])
            now[:, 1:] = left[:, :-1]
            now[:, -1] += left[:, -1] * sims.plus_group
            parents = ssb[:, year - 1] if sims.ages[0] else (now * output[:, year]).sum(axis=1)
            usual = expected_recruits(
                dense(parents / virgin)[:, None], dense(r0), dense(steepness), curve
            )
            now[:, 0] = usual[:, 0] * deviations[:, ages - 1 + year]
        ssb[:, year] = (now * output[:, year]).sum(axis=1)
    return Lived(numbers, f, ssb, virgin)
