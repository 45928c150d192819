"""The names of reference levels of F."""

import re
from typing import Any

from pydantic import Field

from mse.errors import SettingError
from mse.settings.keys import Section


class MeanF(Section):
    """An F that is the plain mean over the stock's `f_ages`."""

    mean_f: float = Field(ge=0, le=10)


Target = str | float | MeanF


def spr_of(target: str) -> float | None:
    """The spawning potential ratio in a name such as `F25%`."""
    match = re.fullmatch(r"F(\d+(?:\.\d+)?)%", target)
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None


def parse_target(given: Any) -> str | float:
    """A reference point's name, or an F."""
    if isinstance(given, int | float) and not isinstance(given, bool) and 0 <= given <= 10:
        return float(given)
    if isinstance(given, str) and (given in ("F0.1", "Fmax", "FMSY") or spr_of(given)):
        return given
    fix = "use F0.1, Fmax, FMSY, a spawning potential such as F25%, or an F from 0 to 10"
    raise SettingError(f"{given!r} is not a target", fix)
