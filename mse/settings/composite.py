"""The keys of a composite index."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from mse.errors import SettingError, choose_from
from mse.settings.keys import Name, Section, Years
from mse.settings.quantities import POSITIVE, under

_WEIGHTINGS = ("equal", "inverse_error", "inverse_variance")


def _parse_weights(given: Any) -> str | dict[str, float]:
    if isinstance(given, dict) and given:
        return {name: under(name, POSITIVE.number, own) for name, own in given.items()}
    if given not in _WEIGHTINGS:
        fix = f"give a weight under each index's name, or {choose_from(given, _WEIGHTINGS)}"
        raise SettingError("these are no weights", fix)
    return str(given)


class Composite(Section):
    """A weighted mean of indices, in each year over those that have a value."""

    indices: list[Name] | None = Field(default=None, min_length=1)
    weights: Annotated[str | dict[str, float], PlainValidator(_parse_weights)] = "equal"
    base_years: Years | None = None
    rescale: bool = True
    mean: Literal["arithmetic", "geometric"] = "arithmetic"

    @property
    def members(self) -> list[str] | None:
        """None stands for every index."""
        return list(self.weights) if isinstance(self.weights, dict) else self.indices

    @model_validator(mode="after")
    def _weighs_its_indices(self) -> Self:
        if self.indices and set(self.indices) != set(self.members or ()):
            raise SettingError(
                "these are not of the indices", "give each one a weight", ("weights",)
            )
        return self

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if self.base_years is not None and not self.rescale:
            raise SettingError("base_years rescale the indices", "remove one of them", ("rescale",))
        return self
