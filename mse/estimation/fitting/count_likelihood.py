"""The likelihood of matches among many trials."""

import math

from mse.numerics.compile import inner

_NEARLY_ALL = 0.99


@inner
def binomial(matches: float, trials: float, chance: float) -> tuple[float, float, float]:
    """Half the deviance, and its slope and curvature in the log of the chance.

    Past a chance of 0.99, log(1 - chance) goes on as a straight line, so that a search can leave a
    stock which is too small for its samples.
    """
    misses, held = trials - matches, min(chance, _NEARLY_ALL)
    value = misses * ((chance - held) / (1.0 - held) - math.log1p(-held))
    if matches > 0.0:
        value += matches * math.log(matches / (trials * chance))
    if misses > 0.0:
        value += misses * math.log1p(-matches / trials)
    odds = misses * chance / (1.0 - held)
    return value, odds - matches, odds / (1.0 - held) if chance == held else odds
