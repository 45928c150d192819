"""The scenario that an imported model starts with."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mse.importers.imported import ImportedIndex
from mse.tables.account import listed

_YEARS_TO_LAPSE, _TARGET_YEARS = 3, 5


class Start(NamedTuple):
    """What the scenario needs to know of a model."""

    years: range
    indices: Mapping[str, ImportedIndex]
    unfitted: Sequence[str]  # the indices that the assessment only draws
    main_fleet: str


def starting_scenario(name: str, start: Start, notes: list[str]) -> dict[str, Any]:
    """The real indices go on unless they have ended, and a few plain procedures are compared."""
    last, described, going = start.years[-1], {}, []
    if unfitted := [own for own in start.indices if own in start.unfitted]:
        notes.append(f"the report does not fit {listed(unfitted)}, so no procedure uses them")
    for index, own in start.indices.items():
        is_going = last - max(y for y, value in own.values.items() if value > 0) < _YEARS_TO_LAPSE
        described[index] = own.settings | ({} if is_going else {"revive": False})
        going += [index] * (is_going and index not in unfitted)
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
