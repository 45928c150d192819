"""The age-structured production model, which is a setting of the integrated one."""

from typing import Any

from pydantic import model_validator

from mse.errors import SettingError
from mse.estimation.integrated import Integrated
from mse.estimation.integrated.options import of_fleet
from mse.observation.data import Composition, Observations


class Aspm(Integrated):
    """A projection that takes the catches, fitted to indices (Nishida and Shono 2002)."""

    name = "aspm"
    estimates_catch_gaps = False

    @model_validator(mode="before")
    @classmethod
    def _with_its_defaults(cls, given: Any) -> Any:
        """A user who states the curves is taken to have weighed the samples too."""
        if not isinstance(given, dict):
            return given
        if "max_cv" in given:
            problem = "this failed the high estimates, so those that passed were too low"
            raise SettingError(problem, "remove it", ("max_cv",))
        return {"sample_weighting": "given", **given} if "selectivity" in given else given

    def samples(self, fleet: str, data: Observations) -> tuple[Composition | None, ...]:
        """By default it fits a fleet's lengths only to estimate a curve that has no ages."""
        ages, lengths = super().samples(fleet, data)
        if self.use_lengths is not None:
            return ages, lengths
        form = of_fleet(self.selectivity, fleet) or "chosen"
        if form == "given" or (form == "chosen" and not self.use_ages):
            return ages, None
        ages = data.age_composition.get(fleet)
        return ages, None if ages else lengths
