"""Natural mortality from life history, by the estimators of Chen (2011, section 4.2.2)."""

import math

from mse.errors import InputError

METHODS = ("hoenig", "pauly", "modified_pauly")
# log10 M = intercept + slopes x log10 of (L-infinity, K, temperature)
_PAULY = {
    "pauly": (-0.0066, -0.279, 0.6543, 0.4634),
    "modified_pauly": (0.0, -0.2802, 0.6553, 0.4597),
}


def natural_mortality(
    l_inf: float,
    k: float,
    t0: float = 0.0,
    *,
    temperature: float | None = None,
    longevity: float | None = None,
) -> dict[str, float]:
    """M a year by each method, from von Bertalanffy growth; and the `longevity` used.

    Args:
        l_inf: The asymptotic length, in cm.
        k: The growth rate, per year.
        t0: The age at a length of zero.
        temperature: The mean sea temperature in degrees Celsius, which Pauly's methods need.
        longevity: The oldest age, for Hoenig's method. By default it is Taylor's, the age at 99% of
            L-infinity.

    Examples:
        >>> mse.natural_mortality(128, 0.19, -1.6, temperature=20)
    """
    if longevity is None and k > 0:
        longevity = t0 - math.log(0.01) / k
    given = {"l_inf": l_inf, "k": k, "longevity": longevity, "temperature": temperature}
    for name, value in given.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{value:g} is not allowed", "give a number above 0", key=name)
    if temperature is not None and temperature > 40:
        raise InputError(f"{temperature:g} is too warm", "give degrees Celsius", key="temperature")
    assert longevity is not None
    found = {"longevity": longevity, "hoenig": math.exp(1.46 - 1.01 * math.log(longevity))}
    if temperature is not None:
        for name, (intercept, a, b, c) in _PAULY.items():
            found[name] = 10**intercept * l_inf**a * k**b * temperature**c
    return found
