"""The catch equation."""

from mse.numerics.compile import inlined
from mse.numerics.lanes import Lanes, where


@inlined
def mean_alive(z: Lanes, survival: Lanes) -> tuple[Lanes, Lanes]:
    """The mean share alive over a period with total mortality `z`, and its slope in `z`.

    With survival = exp(-Z), the share is (1 - survival) / Z. Baranov's catch is F x N x this share.
    It takes plain numbers too.
    """
    inverse, is_small = 1.0 / z, z < 1e-6
    share = (1.0 - survival) * inverse
    slope = (survival - share) * inverse
    return where(is_small, 1.0 - 0.5 * z, share), where(is_small, z * (1 / 3) - 0.5, slope)
