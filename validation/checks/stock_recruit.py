"""The stock-recruit curve that is fitted to a VPA's results or to a history, on known stocks.

Recruits become the later spawners, as in a real stock. SSB is mostly known without error.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.biology.curve_draws import Curves, central, posterior
from mse.biology.curve_fit import fit_curve
from mse.biology.population import BEVERTON_HOLT, HOCKEY_STICK, RICKER
from mse.biology.recruitment import expected_recruits
from mse.numerics.arrays import Floats, dense
from validation.comparison import Comparison

_STOCKS = 200
_TRUTH = {"steepness": 0.7, "r0": 1.0, "sigma": 0.5}
_F = np.interp(np.arange(50), [0, 25, 35, 49], [0, 0.3, 0.3, 0.1])


_CURVES = {  # recruits over R0, at x = SSB / SSB0 and steepness h
    BEVERTON_HOLT: lambda x, h: 4 * h * x / (1 - h + (5 * h - 1) * x),
    RICKER: lambda x, h: x * (5 * h) ** (1.25 * (1 - x)),
    HOCKEY_STICK: lambda x, h: min(5 * h * x, 1),
}
_NAMES = {BEVERTON_HOLT: "Beverton-Holt", RICKER: "Ricker", HOCKEY_STICK: "hockey stick"}


def _history(
    rho: float,
    random: np.random.Generator,
    kind: int = BEVERTON_HOLT,
    f_times: float = 1.0,
    ssb_error: float = 0.0,
) -> tuple[Floats, Floats]:
    """Spawners over their unfished level, and their recruits. M is 0.3."""
    h, sigma, ages = _TRUTH["steepness"], _TRUTH["sigma"], np.arange(15)
    numbers, fecundity = np.exp(-0.3 * ages), (ages >= 3) * (1 - np.exp(-0.3 * ages)) ** 3
    unfished, deviation, pairs = numbers @ fecundity, random.normal(0, sigma), []
    for f in f_times * _F:
        x = numbers @ fecundity / unfished
        deviation = rho * deviation + random.normal(0, sigma * np.sqrt(1 - rho**2))
        recruits = _CURVES[kind](x, h) * np.exp(deviation - sigma**2 / 2)
        numbers = np.r_[recruits, (numbers * np.exp(-0.3 - f * (ages >= 1)))[:-1]]
        pairs.append((x, recruits))
    spawners, young = np.array(pairs).T
    errors = random.normal(0, ssb_error, _F.size) if ssb_error else 0.0
    return spawners * np.exp(errors), young


def compare(data: Path) -> Iterator[Comparison]:
    """An end of R0's interval that the data do not bound counts as holding the truth."""
    random = np.random.default_rng(1)
    for rho in (0.0, 0.6):
        fits = [fit_curve(*_history(rho, random), BEVERTON_HOLT)[2] for _ in range(_STOCKS)]
        for name, truth in _TRUTH.items():
            estimate, lower, upper = np.array([fit[name] for fit in fits]).T
            yield Comparison.within(
                f"rho {rho}: median {name}", np.nanmedian(estimate), truth, 0.05
            )
            held = 1 - np.mean((lower > truth) | (upper < truth))
            yield Comparison.coverage(f"rho {rho}: the interval holds {name}", held, 0.95)
    for kind, rho in itertools.product(_CURVES, (0.0, 0.6)):
        histories = [_history(rho, random, kind) for _ in range(_STOCKS)]
        yield from _drawn(f"drawn {_NAMES[kind]}, rho {rho}", histories, kind, [kind])
        yield from _drawn(f"mixture on a {_NAMES[kind]}, rho {rho}", histories, kind, [*_CURVES])
    light = [_history(0.0, random, f_times=0.3) for _ in range(_STOCKS)]
    yield from _drawn("drawn, lightly fished", light, BEVERTON_HOLT, [BEVERTON_HOLT])
    noisy = [_history(0.0, random, ssb_error=0.3) for _ in range(_STOCKS)]
    yield from _drawn("drawn, SSB with an error of 0.3", noisy, BEVERTON_HOLT, [BEVERTON_HOLT])
    wrong = [_history(0.0, random, RICKER) for _ in range(_STOCKS)]
    yield from _drawn("drawn Beverton-Holt on a Ricker", wrong, RICKER, [BEVERTON_HOLT])


def _drawn(
    title: str, histories: list[tuple[Floats, Floats]], truth: int, kinds: list[int]
) -> Iterator[Comparison]:
    """The recruits at a fifth of the true SSB0, and at SSB0, which any kind of curve has."""
    chances, found = (np.arange(200) + 0.5) / 200, []

    def on_curves(curves: Curves) -> Floats:
        spawners = dense([0.2, 1.0], (curves.r0.size, 2))
        return expected_recruits(spawners, curves.r0, curves.steepness, curves.kind)

    for history in histories:
        curves = posterior(*history, dict.fromkeys(kinds))
        ends = np.quantile(on_curves(curves.at(chances)), [0.025, 0.975], axis=0)
        found.append([on_curves(central(curves))[0], *ends])
    for place, where in enumerate(("0.2 SSB0", "SSB0")):
        true = _CURVES[truth]((0.2, 1.0)[place], _TRUTH["steepness"])
        middle, lower, upper = np.array(found)[..., place].T
        yield Comparison.within(
            f"{title}: median recruits at {where}", np.median(middle), true, 0.1
        )
        held = np.mean((lower <= true) & (true <= upper))
        yield Comparison.coverage(f"{title}: the draws hold them at {where}", held, 0.95)
