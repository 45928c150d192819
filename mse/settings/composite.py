"""The keys of a composite index."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from mse.errors import SettingError, choose_from
from mse.settings.checks import cross_check
from mse.settings.keys import Names, Section, Years
from mse.settings.quantities import POSITIVE, under

_WEIGHTINGS = ("equal", "inverse_error", "inverse_variance")


def _parse_weights(given: Any) -> str | dict[str, float]:
    if isinstance(given, dict) and given:
        return {name: under(name, POSITIVE.number, weight) for name, weight in given.items()}
    if given not in _WEIGHTINGS:
        fix = f"give a weight under each index's name, or {choose_from(given, _WEIGHTINGS)}"
        raise SettingError("these are no weights", fix)
    return str(given)


class Composite(Section):
    """A weighted mean of indices, in each year over those that have a value."""

    indices: Names | None = None
    weights: Annotated[str | dict[str, float], PlainValidator(_parse_weights)] = "equal"
    base_years: Years | None = None
    rescale: bool = True
    mean: Literal["arithmetic", "geometric"] = "arithmetic"

    @property
    def members(self) -> list[str] | None:
        """None stands for every index."""
        return list(self.weights) if isinstance(self.weights, dict) else self.indices

    @cross_check
    def _fits_together(self) -> None:
        if self.indices and set(self.indices) != set(self.members or ()):
            fix = "give each one a weight"
            raise SettingError("these are not of the indices", fix, ("weights",))
        if self.base_years is not None and not self.rescale:
            raise SettingError("base_years rescale the indices", "remove one of them", ("rescale",))
