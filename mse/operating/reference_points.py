"""The reference points of an operating model's base case."""

import math
import os
from collections.abc import Iterable

import numpy as np

from mse.biology.fishery import Fishery
from mse.biology.fleet import FleetGear
from mse.biology.life_history import LifeHistory
from mse.biology.reference_points import HIGHEST_F, reference_f
from mse.errors import InputError
from mse.inputs.document import Document
from mse.inputs.draws import Draws
from mse.inputs.model import Model, complete_model, require_format
from mse.inputs.plugins import PluginFiles, Plugins
from mse.operating.blueprint import Blueprint
from mse.operating.screening import base_model


def reference_points(
    file: str | os.PathLike[str], *, spr: Iterable[float] = (), plugins: PluginFiles = ()
) -> dict[str, float | None]:
    """Reference points by name; None where there is none. `spr` adds levels, in percent.

    Distributions are taken at their medians, and the fleets as they will be in the first year
    after the history.
    """
    levels = sorted({20.0, 25.0, 30.0, 40.0, *spr})
    for level in levels:
        if not 1 <= level < 100:
            fix = "give a percentage from 1 to 99, such as 35"
            raise InputError(f"{level:g} is not a spawning potential ratio", fix, key="spr")
    fishery = _base_fishery(complete_model(require_format(Document.read(file))), Plugins(plugins))
    names = ["F0.1", "Fmax", *(f"F{level:g}%" for level in levels), "FMSY"]
    values = {name: reference_f(fishery.population, fishery.pattern, name)[0] for name in names}
    marks = fishery.benchmarks()
    exists = math.nan if marks.msy_at_max_f[0] else 1.0
    values |= {"MSY": exists * marks.msy[0], "SSBMSY": exists * marks.ssb_msy[0]}
    values["SSB0"] = marks.ssb0[0]
    return {name: None if math.isnan(value) else float(value) for name, value in values.items()}


def _base_fishery(document: Document, plugins: Plugins) -> Fishery:
    settings = document.validate(Model)
    with document.locating():
        if settings.history is not None:
            model = base_model(Blueprint.read(settings, document, plugins))
            return model.fishery(model.history_length, None, HIGHEST_F)[0]
        life = LifeHistory(settings.stock, Draws())
        gears = [FleetGear(name, fleet, life, {}) for name, fleet in settings.fleets.items()]
        exposure = np.stack([gear.exposure(9999) for gear in gears], axis=2)
        return Fishery.of(life.population(exposure), np.ones((1, len(gears))), None, HIGHEST_F)
