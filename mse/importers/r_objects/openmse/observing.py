"""An openMSE model's real indices, and its errors of observation and implementation."""

from typing import Any

import numpy as np

from mse.importers.imported import ImportedIndex, rounded, safe_name
from mse.importers.r_objects.assessed import FLEET
from mse.importers.r_objects.openmse.simulations import Simulations
from mse.importers.r_objects.tables import Writer
from mse.numerics.arrays import Floats

_FOLLOWED: dict[str, dict[str, Any]] = {  # in the order of `AddIndType`
    "Ind": {"unit": "biomass", "time": 0.0},
    "SpInd": {"unit": "ssb"},
    "VInd": {"unit": "biomass", "fleet": FLEET, "time": 0.0},
}


def quantity(
    sims: Simulations,
    writer: Writer,
    name: str,
    otherwise: float | None = None,
    *,
    less: float = 0.0,
    form: str = "uniform",
) -> Any:
    """A number, a range, or a column by simulation."""
    if sims.is_stated(name):
        return writer.column(name, sims.parameter(name) - less)
    low, high = rounded(np.subtract(sims.ends(name, otherwise), less))
    return low if low == high else {form: [low, high]}


def real_indices(sims: Simulations) -> dict[str, ImportedIndex]:
    """Those of `cpars$Data`, whose columns are the model's years."""
    data, found = sims.setting("Data"), {}

    def by_year(values: Floats) -> dict[int, float]:
        return {
            year: value
            for year, value in enumerate(values.tolist(), int(sims.years[0]))
            if value > 0
        }

    for name, settings in _FOLLOWED.items():
        if data[name].is_given:
            found[name] = ImportedIndex(settings, by_year(data[name].shaped(None, None)[0]))
    if not data["AddInd"].is_given:
        return found
    series, names = data["AddInd"].shaped(None, None, None)[0], data["AddInd"].labels(1)
    names = (
        names if len({*names}) == len(series) else [f"AddInd_{i + 1}" for i in range(len(series))]
    )
    kinds, units = (
        data[name].shaped(len(series)) if data[name].is_given else np.ones(len(series))
        for name in ("AddIndType", "AddIunits")
    )
    cvs, curves = data["CV_AddInd"].numbers, data["AddIndV"].numbers
    for place, name in enumerate(map(safe_name, names)):
        settings = {**dict(enumerate(_FOLLOWED.values(), 1)).get(kinds[place], _FOLLOWED["Ind"])}
        settings |= {"unit": "numbers"} if units[place] == 0 and settings["unit"] != "ssb" else {}
        if curves.shape[1:] == (len(series), sims.ages.size) and (curves[0, place] >= 0).all():
            settings["selectivity"] = rounded(curves[0, place])
        has_cvs = cvs.shape[1:] == series.shape
        errors = by_year(np.sqrt(np.log1p(cvs[0, place] ** 2))) if has_cvs else {}
        found[name] = ImportedIndex(settings, by_year(series[place]), errors)
    return found


def add_errors(sims: Simulations, writer: Writer, scenario: dict[str, Any]) -> None:
    """The model's timing, and its errors in the catch, a simulated index, the ages and the TAC."""
    interval = int(np.clip(sims.om["interval"].number(1), 1, sims.projected))
    scenario["projection"] = {"years": sims.projected, "interval": interval}
    if sims.setting("maxF").is_given:
        scenario["projection"]["max_f"] = min(sims.setting("maxF").number(), 10.0)
    observation = scenario["observation"]
    if "simulated_cpue" in observation["indices"]:
        observation["indices"]["simulated_cpue"] = _FOLLOWED["Ind"] | {
            "sigma": quantity(sims, writer, "Iobs", 0.2),
            "hyperstability": quantity(sims, writer, "beta", 1, form="log_uniform"),
            "mean_one": True,
        }
    observation["catch"] = {"sigma": quantity(sims, writer, "Cobs", 0)}
    if sims.is_stated("Cbias"):
        observation["catch"]["bias"] = quantity(sims, writer, "Cbias", less=1)
    elif (spread := sims.om["Cbiascv"].number(0)) > 0:
        observation["catch"]["bias"] = {"normal": [0.0, rounded(spread)]}
    if sims.parameter("CAA_ESS", 0).min() >= 1:
        observation["age_composition"] = {FLEET: {"sample_size": quantity(sims, writer, "CAA_ESS")}}
    scenario["implementation"] = {
        "sigma": quantity(sims, writer, "TACSD", 0),
        "bias": quantity(sims, writer, "TACFrac", 1, less=1),
    }
