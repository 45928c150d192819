"""The reference points of an operating model's base case."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mse.biology.fishery import Fishery
from mse.biology.fleet import FleetGear
from mse.biology.life_history import LifeHistory
from mse.biology.reference_points import HIGHEST_F, reference_f
from mse.errors import InputError
from mse.numerics.arrays import Floats, dense
from mse.operating.inputs import ModelInputs
from mse.operating.screening import base_model
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.extending import complete_model, require_format
from mse.settings.model import Model
from mse.settings.plugins import PluginFiles, Plugins


@dataclass(frozen=True)
class BaseCase:
    """A model at its medians, with the fleets as they are in the first year after the history."""

    settings: Model
    document: Document
    fishery: Fishery

    @classmethod
    def read(cls, file: str | os.PathLike[str], plugins: PluginFiles) -> "BaseCase":
        """With no history, the fleets have equal F."""
        document = complete_model(require_format(Document.read(file)))
        settings = document.validate(Model)
        with document.locating():
            if settings.history is not None:
                model = base_model(ModelInputs.read(settings, document, Plugins(plugins)))
                return cls(
                    settings, document, model.fishery(model.history_length, None, HIGHEST_F)[0]
                )
            life = LifeHistory(settings.stock, Draws())
            population = life.population(_stated_exposure(settings, life))
        fishery = Fishery.of(population, np.ones((1, len(settings.fleets))), None, HIGHEST_F)
        return cls(settings, document, fishery)

    def exposure(self, life: LifeHistory) -> Floats:
        """The fleets' exposure for other draws. Selectivity from an assessment stays as fitted."""
        if self.settings.history is None or self.settings.history.assessment is None:
            return _stated_exposure(self.settings, life)
        fitted = self.fishery.population.exposure
        return dense(fitted, (life.draws.size, *fitted.shape[1:]))


def _stated_exposure(settings: Model, life: LifeHistory) -> Floats:
    past = settings.history.years if settings.history else None
    gears = [FleetGear(name, fleet, life, {}) for name, fleet in settings.fleets.items()]
    return np.stack([gear.exposure(past.last + 1 if past else 9999) for gear in gears], axis=2)


def per_recruit_targets(spr: Iterable[float]) -> list[str]:
    """The usual names, and one for each level of `spr`, in percent."""
    levels = sorted({20.0, 25.0, 30.0, 40.0, *spr})
    for level in levels:
        if not 1 <= level < 100:
            fix = "give a percentage from 1 to 99, such as 35"
            raise InputError(f"{level:g} is not a spawning potential ratio", fix, key="spr")
    return ["F0.1", "Fmax", *(f"F{level:g}%" for level in levels)]


def reference_points(
    file: str | os.PathLike[str], *, spr: Iterable[float] = (), plugins: PluginFiles = ()
) -> dict[str, float | None]:
    """Reference points by name; None where there is none. `spr` adds levels, in percent.

    Distributions are taken at their medians, and the fleets as they will be in the first year
    after the history.
    """
    names, fishery = [*per_recruit_targets(spr), "FMSY"], BaseCase.read(file, plugins).fishery
    values = {name: reference_f(fishery.population, fishery.pattern, name)[0] for name in names}
    marks = fishery.benchmarks()
    exists = math.nan if marks.msy_at_max_f[0] else 1.0
    values |= {"MSY": exists * marks.msy[0], "SSBMSY": exists * marks.ssb_msy[0]}
    values["SSB0"] = marks.ssb0[0]
    return {name: None if math.isnan(value) else float(value) for name, value in values.items()}
