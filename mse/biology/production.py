"""Surplus production, in terms of P = biomass / K.

The Pella-Tomlinson curve is r / (m - 1) x P (1 - P^(m - 1)). Its shape m is 2 for Schaefer's,
and Fox's, -r P log P, is its limit at 1.
"""

import math

import numpy as np

from mse.numerics.arrays import Floats
from mse.numerics.compile import inlined, kernel

FLOOR = 1e-3  # of K: what is left of a stock whose catch is more than it holds


@inlined
def next_depletion(
    p: float, r: float, shape: float, removed: float
) -> tuple[float, float, float, float]:
    """P after a year and a catch of `removed` x K; and its log's slopes in log P, log r, log K.

    A smooth floor near 0.001 keeps it positive when the catch is more than the stock.
    """
    if shape == 2.0:
        room, power = 1.0 - p, p
    elif shape == 1.0:
        room, power = -math.log(p), 1.0
    else:
        power = p ** (shape - 1.0)
        room = (1.0 - power) / (shape - 1.0)
    surplus = r * p * room
    left = p + surplus - removed
    root = math.sqrt(left * left + 4.0 * FLOOR**2)
    floored = 0.5 * (left + root) if left > 0.0 else 2.0 * FLOOR**2 / (root - left)
    slope = 1.0 / root
    return floored, slope * (p + surplus - r * p * power), slope * surplus, slope * removed


@kernel
def project_biomass(start: Floats, k: Floats, r: Floats, shape: Floats, catch: Floats) -> Floats:
    """Biomass by (stock, year), from `start` to the end of the catches, with no process error."""
    biomass = np.zeros((start.size, catch.shape[1] + 1))
    for row in range(start.size):
        biomass[row, 0] = start[row]
        for year in range(catch.shape[1]):
            p, removed = biomass[row, year] / k[row], catch[row, year] / k[row]
            biomass[row, year + 1] = k[row] * next_depletion(p, r[row], shape[row], removed)[0]
    return biomass


def equilibrium_depletion(harvest: Floats | float, shape: Floats | float) -> Floats:
    """P at equilibrium under a harvest rate, given as a multiple of FMSY = r / m."""
    excess = np.where(np.equal(shape, 1.0), 1e-12, np.subtract(shape, 1.0))
    return np.exp(np.log1p(-excess * harvest / shape) / excess)


def tenth_slope_harvest(shape: float) -> float:
    """F0.1 / FMSY: where equilibrium yield rises a tenth as fast as it does at no fishing."""
    from scipy.optimize import brentq

    def slope(harvest: float) -> float:
        return float(equilibrium_depletion(harvest, shape)) ** (2.0 - shape) * (1.0 - harvest) - 0.1

    return float(brentq(slope, 0.0, 1.0, xtol=1e-14))
