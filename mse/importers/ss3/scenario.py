"""The scenario that an imported model starts with."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from mse.importers.imported import Imported, ImportedIndex, add_indices
from mse.tables.account import listed

_YEARS_TO_LAPSE, _TARGET_YEARS = 3, 5


class Start(NamedTuple):
    """What the scenario needs to know of a model."""

    years: range
    indices: Mapping[str, ImportedIndex]
    fitted: Collection[str]  # the indices that the assessment gives any weight
    main_fleet: str


def add_scenario(result: Imported, start: Start) -> Start:
    """Give a model its fitted indices and a scenario. What is returned has only those indices."""
    model, years = result.documents["model.yaml"], list(start.years)
    fitted = {name: index for name, index in start.indices.items() if name in start.fitted}
    unfitted = {name: index for name, index in start.indices.items() if name not in fitted}
    if kept := add_indices(result, fitted, years):
        model["history"]["indices"] = "indices.csv"
    if aside := add_indices(result, unfitted, years, "unfitted_indices.csv"):
        result.notes.append(
            f"the report does not fit {listed(aside)}, so no procedure is given them. Their values"
            " are in unfitted_indices.csv"
        )
    start = start._replace(indices={name: fitted[name] for name in kept})
    result.documents["scenario.yaml"] = starting_scenario(model["name"], start, result.notes)
    if (proof := result.proof) is not None:
        expected = {name: values for name, values in proof.indices.items() if name in kept}
        result.proof = replace(proof, indices=expected)
    return start


def starting_scenario(name: str, start: Start, notes: list[str]) -> dict[str, Any]:
    """The real indices go on unless they have ended, and a few plain procedures are compared."""
    last, described, going = start.years[-1], {}, []
    for index, own in start.indices.items():
        is_going = last - max(y for y, value in own.values.items() if value > 0) < _YEARS_TO_LAPSE
        described[index] = own.settings | ({} if is_going else {"revive": False})
        going += [index] * is_going
    if not going:
        going = ["simulated_cpue"]
        described[going[0]] = {"fleet": start.main_fleet, "sigma": 0.2}
        notes.append(f"no index reaches the last years, so one is simulated for {start.main_fleet}")
    target = {"first": start.years[-_TARGET_YEARS:][0], "last": last}
    current = {"model": "constant_catch", "catch": "current"}
    procedures = {
        "current": {"rule": current},
        "current_less_20": {"rule": current | {"multiplier": 0.8}},
        "trend": {"rule": {"model": "index_slope", "indices": [*going]}, "max_change": 0.2},
        "hold_index": {
            "rule": {"model": "index_combined", "indices": going, "target_years": target},
            "max_change": 0.2,
        },
        "ideal": {
            "estimator": {"model": "perfect"},
            "rule": {"model": "constant_f", "target": "FMSY", "multiplier": 0.8},
        },
    }
    head = {"format": 1, "name": name, "replicates": 100, "operating_model": "model.yaml"}
    plan = {"projection": {"years": 30, "interval": 3}, "observation": {"indices": described}}
    return head | plan | {"procedures": procedures}
