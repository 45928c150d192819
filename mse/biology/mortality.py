"""The catch equation."""

from mse.numerics.compile import inlined


@inlined
def mean_alive(z: float, survival: float) -> tuple[float, float]:
    """The mean share alive over a period with total mortality `z`, and its slope in `z`.

    With survival = exp(-Z), the share is (1 - survival) / Z. Baranov's catch is F x N x this share.
    """
    if z < 1e-6:
        return 1.0 - 0.5 * z, z / 3.0 - 0.5
    inverse = 1.0 / z
    share = (1.0 - survival) * inverse
    return share, (survival - share) * inverse
