"""A steady stock in continuous time, in which every fish keeps an asymptotic length of its own.

It shares no code with the package, and has an Linf of 100 cm with a CV of 0.1.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import norm

from mse.numerics.arrays import Floats

EDGES = np.arange(0.0, 142.0, 2.0)


class GrowingFish(NamedTuple):
    """Each curve is logistic in length, and reaches 95% at 1.2 times its length at 50%."""

    m_over_k: float
    mature: float
    selected: float
    f_over_m: float

    def sample_and_spr(self) -> tuple[Floats, float]:
        """The catch's shares between the `EDGES`, and the spawning potential ratio."""
        step = 0.005  # of M x time
        time = np.arange(0.5 * step, 14, step)
        l_inf = norm.ppf((np.arange(200)[:, None] + 0.5) / 200, 100, 10)
        lengths = l_inf * -np.expm1(-time / self.m_over_k)
        mature, selected = (
            1 / (1 + 19 ** (5 * (1 - lengths / at50))) for at50 in (self.mature, self.selected)
        )
        fishing = self.f_over_m * step * (selected.cumsum(axis=1) - 0.5 * selected)
        alive, eggs = np.exp(-time - fishing), mature * lengths**3
        caught = np.histogram(lengths, EDGES, weights=alive * selected)[0]
        return caught / caught.sum(), float((alive * eggs).sum() / (np.exp(-time) * eggs).sum())


def drawn(random: np.random.Generator) -> GrowingFish:
    """Fish mature near the length at which a cohort is heaviest, and are caught from about then."""
    m_over_k = random.uniform(0.8, 2.5)
    mature = 300 / (3 + m_over_k) * random.uniform(0.8, 1.05)
    return GrowingFish(
        m_over_k, mature, mature * random.uniform(0.6, 1.1), random.uniform(0.3, 2.5)
    )
