"""Whether a level of SSB that is stated in tonnes suits the stock."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.numerics.arrays import Floats

_UNDER_THE_LOWEST = 20
_UNDER_THE_HIGHEST = 500  # for a stock that once all but vanished
_OVER_THE_HIGHEST = 3
_UNITS = {"thousands of tonnes": 1e3, "millions of tonnes": 1e6, "kg": 1e-3}


def far_from_history(levels: Mapping[str, float | None], past_ssb: Floats) -> Iterator[str]:
    """A remark on each positive level, by its key, that is far outside the history's SSB."""
    lowest, highest = float(np.nanmin(past_ssb)), float(np.nanmax(past_ssb))
    least = max(lowest / _UNDER_THE_LOWEST, highest / _UNDER_THE_HIGHEST)
    most = _OVER_THE_HIGHEST * highest
    for key, level in levels.items():
        if not level or least <= level <= most:
            continue
        fixes = (
            f"If it is in {unit}, write {level * tonnes:.10g}"
            for unit, tonnes in _UNITS.items()
            if least <= level * tonnes <= most
        )
        yield (
            f"{key} is {level:,.10g} t, which is far {'below' if level < least else 'above'} the"
            f" history's SSB of {lowest:,.0f} to {highest:,.0f} t."
            f" {next(fixes, 'Check that it is in tonnes')}"
        )
