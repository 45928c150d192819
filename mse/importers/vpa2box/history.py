"""A finished run as the history of an operating model."""

import copy
from typing import Any

import numpy as np

from mse.biology.renewal import recruitment_lag
from mse.importers.age_data import AgeData
from mse.importers.imported import Imported, Proof, rounded
from mse.importers.vpa2box.results import Results
from mse.operating.history.past_deviations import FEWEST_FOR_SIGMA, FULL_SAMPLE, sampled_cohorts

_STEEPNESS = 0.8


def add_history(result: Imported, data: AgeData, run: Results, numbers_in: float) -> None:
    """Add `model.yaml` and `scenario.yaml` to the assessment, whose tables they share."""
    assessment = copy.deepcopy(result.documents["assessment.yaml"])
    head, indices = {"format": 1, "name": assessment["name"]}, assessment.get("indices", {})
    result.tables["numbers_at_age.csv"] = data.table("number", numbers_in * run.numbers)
    result.tables["f_at_age.csv"] = data.table("f", rounded(run.f))
    history: dict[str, Any] = {
        "years": {"first": int(data.years[0]), "last": int(data.years[-1])},
        "at_age": {"numbers": "numbers_at_age.csv", "f": "f_at_age.csv"},
    }
    procedures: dict[str, Any] = {
        "current": {"rule": {"model": "constant_catch", "catch": "current"}}
    }
    if indices:
        history["indices"] = "indices.csv"
    lately = data.years[-3:].tolist()
    for name, own in indices.items():
        own["revive"] = any(data.indices[name].values.get(year, 0) > 0 for year in lately)
    if going := [name for name, own in indices.items() if own["revive"]]:
        rule = {"model": "index_slope", "indices": going}
        procedures["trend"] = {"rule": rule, "max_change": 0.2}
    curve: dict[str, Any] = {"model": "beverton_holt", "steepness": _STEEPNESS}
    is_seen = sampled_cohorts(data.catch, np.full(data.years.size, FULL_SAMPLE))
    is_seen[: recruitment_lag(int(data.ages[0]), data.spawning_time)] = False
    if (seen := data.years[is_seen].tolist())[FEWEST_FOR_SIGMA - 1 :]:
        curve["deviation_years"] = {"first": seen[0], "last": seen[-1]}
    stock = assessment["stock"] | {"recruitment": curve}
    result.documents["model.yaml"] = head | {
        "stock": stock,
        "fleets": {"all": {}},
        "history": history,
    }
    result.documents["scenario.yaml"] = head | {
        "replicates": 100,
        "operating_model": "model.yaml",
        "projection": {"years": 30, "interval": 3},
        "observation": {"indices": indices},
        "procedures": procedures,
    }
    result.notes.append(
        f"model.yaml has the run's own numbers and F. Its steepness of {_STEEPNESS} and the"
        " settings of scenario.yaml are ASSUMED, and its catches have the stock's weights"
    )
    cause = "the data file's maturity, fecundity or spawning month has changed since the run"
    result.proof = Proof(numbers_in * run.ssb, {"ssb": [cause]}, ssb_rounding=numbers_in / 2)
