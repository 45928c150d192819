"""The reference points of an operating model's base case."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mse.biology.fishery import Fishery
from mse.biology.fleet import Fleets
from mse.biology.life_history import LifeHistory
from mse.biology.long_term import stated_variation
from mse.biology.mean_f import equilibrium_mean_f
from mse.biology.population import Population
from mse.biology.reference_points import HIGHEST_F, reference_f
from mse.errors import InputError, SettingError, warn
from mse.operating.inputs import ModelInputs
from mse.operating.screening import base_model
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.extending import complete_model, require_format
from mse.settings.from_python import Settings
from mse.settings.model import ModelSettings
from mse.settings.plugins import PluginFiles, Plugins


@dataclass(frozen=True)
class BaseCase:
    """A model at its medians, with the fleets as they are in the first year after the history."""

    settings: ModelSettings
    document: Document
    fishery: Fishery
    fleets: Fleets
    year: int = 9999

    @classmethod
    def read(cls, file: Settings, plugins: PluginFiles) -> "BaseCase":
        """With no history, the fleets have equal F."""
        document = complete_model(require_format(Document.read(file)))
        if document.get("stocks") is not None:
            problem = SettingError(
                "this model has several stocks", "give one stock's file", ("stocks",)
            )
            raise document.error(problem)
        settings = document.validate(ModelSettings)
        with document.locating():
            if settings.history is not None:
                model = base_model(ModelInputs.read(settings, document, Plugins(plugins)))
                fishery = model.fishery(model.history_length, None, HIGHEST_F, shifted=False)[0]
                fleets = model.reference[-1].fleets
                return cls(settings, document, fishery, fleets, int(model.years[-1]) + 1)
            life = LifeHistory(settings.stock, Draws())
            fleets = Fleets(settings.fleets, life, {}, settings.tac_limits)
            population = fleets.population(cls.year)
            curve = settings.stock.recruitment
            sigma, rho = (
                life.draws.value(getattr(curve, key, None) or 0.0, f"stock.recruitment.{key}")
                for key in ("sigma", "rho")
            )
        variation = stated_variation(curve, sigma, rho, life.recruitment_lag)
        equal_f = np.ones((1, len(settings.fleets)))
        fishery = Fishery.of(population, equal_f, None, HIGHEST_F, variation=variation)
        return cls(settings, document, fishery, fleets)

    def population(self, life: LifeHistory) -> Population:
        """The same fleets, for other draws. Selectivity from an assessment stays as fitted."""
        return replace(self.fleets, life=life).population(self.year)


def per_recruit_targets(spr: Iterable[float]) -> list[str]:
    """The usual names, and one for each level of `spr`, in percent."""
    levels = sorted({20.0, 25.0, 30.0, 40.0, *spr})
    for level in levels:
        if not 1 <= level < 100:
            fix = "give a percentage from 1 to 99, such as 35"
            raise InputError(f"{level:g} is not a spawning potential ratio", fix, key="spr")
    return ["F0.1", "Fmax", *(f"F{level:g}%" for level in levels)]


def reference_points(
    file: Settings, *, spr: Iterable[float] = (), plugins: PluginFiles = ()
) -> dict[str, float | None]:
    """Reference points by name; None where there is none.

    Distributions are taken at their medians, and the fleets as they will be in the first year after
    the history. If the stock has `f_ages`, each F is also given as a mean over those.

    Args:
        file: An operating model's YAML file, or the same as a mapping.
        spr: More levels of spawning potential, in percent.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> mse.reference_points("model.yaml", spr=[35])["FMSY"]
    """
    names, base = per_recruit_targets(spr), BaseCase.read(file, plugins)
    fishery = base.fishery
    values = {name: reference_f(fishery.population, fishery.pattern, name)[0] for name in names}
    marks = fishery.benchmarks()
    exists = math.nan if marks.msy_at_max_f[0] else 1.0
    values["FMSY"] = exists * marks.f_msy[0]
    if remark := fishery.f_msy_remark():
        warn(f"{remark}.")
    values |= {"MSY": exists * marks.msy[0], "SSBMSY": exists * marks.ssb_msy[0]}
    values["SSB0"] = marks.ssb0[0]
    if (ages := base.settings.stock.f_ages) is not None:
        positions = base.settings.stock.ages.positions(ages)
        for name in (*names, "FMSY"):
            fleet_f = fishery.pattern * np.nan_to_num(values[name])
            mean = equilibrium_mean_f(fishery.population, fleet_f, positions)
            values[f"mean_{name}"] = math.nan if math.isnan(values[name]) else mean[0]
    return {name: None if math.isnan(value) else float(value) for name, value in values.items()}
