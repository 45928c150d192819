"""Tiny studies that compile kernels, as `python -m mse.simulation.rehearsal NAME...`.

Each kernel is locked while it is compiled, so processes that rehearse side by side share the work.
"""

import sys
import warnings
from typing import Any

import numpy as np

from mse.simulation.loop import Run
from mse.simulation.recording import record_history, record_projection
from mse.simulation.study import Study
from mse.simulation.understudy import REHEARSALS

_FARM: dict[str, Any] = {
    "excess": 0.2,
    "months": 6,
    "growth": {"model": "wild"},
    "harvest_weight": {"a": 1.5e-5, "b": 3.1},
    "sample_size": 100,
}
_KIN = {"juveniles": {"age": 2, "sample_size": 50}, "adults": {"fleet": "line", "sample_size": 50}}


def tiny_scenario(name: str) -> dict[str, Any]:
    fleet: dict[str, Any] = {
        "selectivity": {"model": "logistic", "by": "age", "at50": 2, "at95": 3}
    }
    curve = {"model": "beverton_holt", "steepness": 0.75, "sigma": 0.2}
    stock = {
        "ages": {"first": 0, "last": 6, "plus_group": False},
        "seasons": 2,
        "natural_mortality": 0.5,
        "growth": {"model": "von_bertalanffy", "l_inf": 128, "k": 0.3, "t0": -1},
        "length_weight": {"a": 1.34e-5, "b": 3.1},
        "maturity": [0, 0, 0.5, 1, 1, 1, 1],
        "recruitment": curve | {"r0": 1e6},
    }
    history: dict[str, Any] = {"fishing_mortality": {"line": {2001: 0.1, 2012: 0.5, 2020: 0.3}}}
    procedure = {
        "estimator": REHEARSALS[name] or {"model": "perfect"},
        "rule": {"model": "constant_f", "target": "F0.1"},
    }
    if name == "lbspr":
        procedure["rule"] = {"model": "spr_target"}
    if name == "farms":
        fleet["farm"], procedure["farm_correction"] = _FARM, {}
    if name == "hockey_stick":
        stock["recruitment"] = {"model": name, "breakpoint": 0.5, "r0": 1e6, "sigma": 0.2}
    if name == "fitted_history":
        import pandas as pd

        index = pd.DataFrame({"year": range(2011, 2021), "line": np.linspace(1, 0.6, 10)})
        catch = {"line": dict.fromkeys(range(2001, 2021), 900)}
        stock["recruitment"], history = curve, {"catch": catch, "indices": index}
    samples: dict[str, Any] = {
        "line": {"sample_size": "exact" if name == "whole_catch_at_age" else 300}
    }
    estimator = REHEARSALS[name].get("model")
    kinds = [] if estimator == "bsp" else ["age"] if name == "vpa" else ["age", "length"]
    if name == "integrated":
        samples["line"]["effective_size"] = 100
    return {
        "name": name,
        "replicates": 1,
        "operating_model": {
            "stock": stock,
            "fleets": {"line": fleet},
            "history": history | {"years": {"first": 2001, "last": 2020}},
        },
        "projection": {"years": 2, "interval": 2, "data_lag": 2},
        "observation": {
            "indices": {"line": {"fleet": "line", "sigma": 0.1}},
            **{f"{kind}_composition": samples for kind in kinds},
            **({name: _KIN} if name == "close_kin" else {}),
        },
        "procedures": {"only": procedure},
    }


def rehearse(name: str) -> str:
    """Run one, and return any error that its procedure raised."""
    study = Study.read(tiny_scenario(name))
    spin_up = study.base_model.spin_up(np.arange(1))
    run = Run(spin_up, study.procedures["only"])
    run.project()
    if name == "aspm_assessment" and run.procedure.estimator:
        run.procedure.estimator.assess(run.manager.cases(spin_up.model.history_length))
    record_history(spin_up)
    record_projection(run)
    return "".join(decision.error for decision in run.manager.decisions.values())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit("".join([rehearse(name) for name in sys.argv[1:]]) or 0)
