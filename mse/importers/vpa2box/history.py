"""A finished run's numbers and F, as an operating model and a scenario."""

import copy
from typing import Any

import numpy as np

from mse.biology.renewal import recruitment_lag
from mse.importers.age_data import AgeData
from mse.importers.imported import Imported, Proof, first_and_last, rounded, scenario
from mse.importers.vpa2box.data import Index
from mse.importers.vpa2box.results import Results
from mse.operating.history.past_deviations import FEWEST_FOR_SIGMA, FULL_SAMPLE, sampled_cohorts

_STEEPNESS = 0.8  # assumed, since the run has none


def add_history(
    result: Imported, data: AgeData, indices: list[Index], run: Results, scale: float
) -> None:
    """Add `model.yaml` and `scenario.yaml` to the assessment, whose tables they share."""
    assessment = copy.deepcopy(result.documents["assessment.yaml"])
    name, described = assessment["name"], assessment.get("indices", {})
    result.tables["numbers_at_age.csv"] = data.table("number", scale * run.numbers)
    result.tables["f_at_age.csv"] = data.table("f", rounded(run.f))
    at_age = {"numbers": "numbers_at_age.csv", "f": "f_at_age.csv"}
    history: dict[str, Any] = {"years": first_and_last(data.years), "at_age": at_age}
    if described:
        history["indices"] = "indices.csv"
    curve: dict[str, Any] = {"model": "beverton_holt", "steepness": _STEEPNESS}
    is_seen = sampled_cohorts(data.catch, np.full(data.years.size, FULL_SAMPLE))
    is_seen[: recruitment_lag(int(data.ages[0]), data.spawning_time)] = False
    if is_seen.sum() >= FEWEST_FOR_SIGMA:
        curve["deviation_years"] = first_and_last(data.years[is_seen])
    stock = assessment["stock"] | {"recruitment": curve}
    model = {"format": 1, "name": name, "stock": stock, "fleets": {"all": {}}, "history": history}
    result.documents["model.yaml"] = model

    values = {index.name: index.values for index in indices}
    for index, keys in described.items():
        keys["revive"] = any(values[index].get(year, 0) > 0 for year in data.years[-3:].tolist())
    current = {"model": "constant_catch", "catch": "current"}
    procedures: dict[str, Any] = {"current": {"rule": current}}
    if going := [index for index, keys in described.items() if keys["revive"]]:
        rule = {"model": "index_slope", "indices": going}
        procedures["trend"] = {"rule": rule, "max_change": 0.2}
    result.documents["scenario.yaml"] = scenario(name, described, procedures)
    result.notes.append(
        f"model.yaml has the run's own numbers and F. Its steepness of {_STEEPNESS} and the"
        " settings of scenario.yaml are ASSUMED, and its catches have the stock's weights"
    )
    cause = "the data file's maturity, fecundity or spawning month has changed since the run"
    result.proof = Proof(scale * run.ssb, {"ssb": cause}, ssb_rounding=scale / 2)
