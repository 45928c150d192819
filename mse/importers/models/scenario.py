"""The scenario that an imported model starts with."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from mse.importers.imported import Imported, ImportedIndex, first_and_last, scenario
from mse.tables.account import listed

_YEARS_TO_LAPSE = 3  # with no value, after which an index has ended
_TARGET_YEARS = 5  # the last ones, whose level of the indices a procedure holds


class Start(NamedTuple):
    """What the scenario needs to know of a model."""

    years: list[int]
    indices: Mapping[str, ImportedIndex]
    main_fleet: str
    performance: Mapping[str, Any] = {}
    projection: Mapping[str, Any] = {}  # keys beside the usual ones


def add_scenario(result: Imported, start: Start, fitted: Collection[str]) -> Start:
    """Give a model the `fitted` indices and a scenario. What is returned has only those indices."""
    model = result.documents["model.yaml"]
    wanted = {name: index for name, index in start.indices.items() if name in fitted}
    unfitted = {name: index for name, index in start.indices.items() if name not in fitted}
    if kept := {name: wanted[name] for name in result.add_indices(wanted, start.years)}:
        model["history"]["indices"] = "indices.csv"
    if aside := result.add_indices(unfitted, start.years, "unfitted_indices.csv"):
        result.notes.append(
            f"the report does not fit {listed(aside)}, so no procedure is given them. Their values"
            " are in unfitted_indices.csv"
        )
    start = start._replace(indices=kept)
    result.documents["scenario.yaml"] = starting_scenario(model["name"], start, result.notes)
    expected = {name: index.expected for name, index in kept.items() if index.expected}
    result.proof = result.proof and result.proof._replace(indices=expected)
    return start


def starting_scenario(name: str, start: Start, notes: list[str]) -> dict[str, Any]:
    """The real indices go on unless they have ended, and a few plain procedures are compared."""
    last, described, going = start.years[-1], {}, []
    for index, (settings, values, *_) in start.indices.items():
        is_going = last - max(year for year in values if values[year] > 0) < _YEARS_TO_LAPSE
        described[index] = settings | ({} if is_going else {"revive": False})
        going += [index] if is_going else []
    if not going:
        going = ["simulated_cpue"]
        described[going[0]] = {"fleet": start.main_fleet, "sigma": 0.2}
        notes.append(f"no index reaches the last years, so one is simulated for {start.main_fleet}")
    target = first_and_last(start.years[-_TARGET_YEARS:])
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
    found = scenario(name, described, procedures)
    found["projection"] |= start.projection
    return found | ({"performance": dict(start.performance)} if start.performance else {})
