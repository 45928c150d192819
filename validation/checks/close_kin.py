"""What close kin and gene tags do for the integrated model, given a poor index and few lengths."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from validation.comparison import Comparison
from validation.matrix import Errors, run_matrix
from validation.stocks import LAST_YEAR, Settings, draw_model, scenario, with_wrong_biology

STOCKS, REPLICATES, SEED = 60, 2, int(os.environ.get("MSE_SEED", "2026"))
LEAST_CUT, BIAS = 0.4, 0.1  # of the error in SSB; and of its median
MOST_FAILURES = 0.2
FITS = {
    "neither": {"use_close_kin": False, "use_gene_tagging": False},
    "kin": {"use_gene_tagging": False},
    "tags": {"use_close_kin": False},
}


def study(number: int, fits: list[str]) -> Settings:
    """The thin data with no ages, and 15 years of samples of the size that CCSBT projects."""
    model = draw_model(SEED, number)
    settings = scenario(model, "thin", ["integrated"], REPLICATES, number)
    age, years = model["stock"]["ages"]["first"] + 1, {"first": LAST_YEAR - 14}
    observation, usual = settings["observation"], settings["procedures"]["integrated"]
    del observation["age_composition"]
    for sample in observation["length_composition"].values():
        sample["years"] = years
    observation["close_kin"] = {
        "juveniles": {"age": age, "sample_size": 1500},
        "adults": {"fleet": "fleet_1", "sample_size": 1500},
        "half_siblings": {"detected": 0.684},
        "years": years,
    }
    observation["gene_tagging"] = {"age": age, "released": 5000, "scanned": 10000, "years": years}
    procedures = {name: usual | {"estimator": usual["estimator"] | FITS[name]} for name in fits}
    return settings | {"projection": {"years": 1}, "procedures": procedures}


def _with_late_maturity(settings: Settings) -> Settings:
    curve = settings["operating_model"]["stock"]["maturity"]
    told = {"assumed": {"maturity": curve | {key: 1.2 * curve[key] for key in ("at50", "at95")}}}
    return settings | {"procedures": {n: each | told for n, each in settings["procedures"].items()}}


def _with_extra_siblings(settings: Settings) -> Settings:
    settings["observation"]["close_kin"]["half_siblings"]["q"] = 1.3
    return settings


def _with_unmixed_tags(settings: Settings) -> Settings:
    settings["observation"]["gene_tagging"]["q"] = 0.7
    return settings


FAULTS: dict[str, tuple[Callable[[Settings], Settings], list[str]]] = {
    "nothing wrong": (dict, ["neither", "kin", "tags"]),
    "M 25% too high": (partial(with_wrong_biology, mortality=1.25), ["neither", "kin"]),
    "maturity 20% too late": (_with_late_maturity, ["neither", "kin"]),
    "30% more siblings": (_with_extra_siblings, ["kin"]),
    "tags reach 70% of a cohort": (_with_unmixed_tags, ["tags"]),
}
"""A fault that lies only in the new data leaves the fit without them as it was."""


def compare(data: Path) -> Iterator[Comparison]:
    """The error is the mean size of log(estimated / true) SSB, in the last year of data."""
    sound: dict[str, Errors] = {}
    for fault, (told, fits) in FAULTS.items():
        found = run_matrix([told(study(number, fits)) for number in range(STOCKS)])
        sound = sound or found
        without = (sound | found)["neither"]
        for name in (name for name in fits if name != "neither"):
            errors, title = found[name], f"{name}, {fault}:"
            median = float(np.nanmedian(errors.ratios))
            most = without.mean_log_error * (1 - LEAST_CUT * (found is sound))
            yield Comparison.at_most(
                f"{title} error", errors.mean_log_error, most, without.mean_log_error
            )
            yield Comparison.within(f"{title} median", median, 1, BIAS)
            yield Comparison.at_most(
                f"{title} failed", errors.failed, MOST_FAILURES, without.failed
            )
