"""Student's t, which every comparison needs. SciPy's takes a tenth of a short run to import."""

import math
from functools import cache

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@cache
def student_bound(freedom: int, share: float) -> float:
    """The t within which, on either side of zero, this share of the distribution lies.

    With t = sqrt(freedom) tan(angle), the density of the angle goes as cos^(freedom - 1). Its
    integral is concave, so Newton's steps from zero rise steadily to the answer.
    """
    whole = math.sqrt(math.pi) * math.exp(math.lgamma(freedom / 2) - math.lgamma(freedom / 2 + 0.5))
    angle = 0.0
    for _ in range(12):
        within = angle * _WEIGHTS @ np.cos(angle * (_NODES + 1) / 2) ** (freedom - 1)
        angle += (share * whole - within) / (2 * math.cos(angle) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(angle)
