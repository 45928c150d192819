"""The integrated model on lengths: beside RCM, on drawn stocks, and on imported ones."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import mse
from mse.numerics.arrays import Floats
from mse.results.statistics.estimation import truth_at_the_lag
from mse.simulation.loop import Run
from validation.comparison import Comparison
from validation.matrix import Errors, measure_all
from validation.needs import BIAS, COPY, RARELY
from validation.stocks import Settings, draw_model, scenario

STOCKS, SEED = 200, int(os.environ.get("MSE_SEED", "2027"))
IMPORTED = ("pacific_bluefin", "albacore", "swordfish", "yellowfin_1_area")
_SSB0, _LAST_SSB = 979_350, 421_445  # RCM's, in tonnes
_FRANCIS = (757_131, 700_956, 686_627)  # SSB0 after each round, by a separate implementation
_NEAR, _MOST_STOCKS = 0.25, 0.85  # lengths alone tell less than ages do
_MISSPECIFIED = 0.3  # the imported stocks have areas, sexes and curves that the fit lacks


def compare(data: Path) -> Iterator[Comparison]:
    """The model was developed on the drawn stocks of seed 1."""
    yield from _beside_rcm(data / "studies" / "south_pacific_albacore")
    yield from _on_drawn_stocks()
    for name in IMPORTED:
        yield from _on_imported(data / "samples" / "ss3_real" / name)


def _beside_rcm(folder: Path) -> Iterator[Comparison]:
    biology = pd.read_csv(folder / "biology.csv")
    lengths, cv = biology.length.tolist(), (biology.length_sd / biology.length).tolist()
    stock = {
        "ages": {"first": 0, "last": 11},
        "natural_mortality": biology.natmort.tolist(),
        "growth": {"model": "list", "lengths": lengths, "cv": cv, "time": 0.5},
        "weight": biology.weight.tolist(),
        "catch_weight": biology.weight.tolist(),
        "maturity": biology.maturity.tolist(),
        "recruitment": {"model": "beverton_holt", "steepness": 0.8, "sigma": 0.4},
    }
    files = {"catch": "catch.csv", "indices": "index.csv", "length_samples": "lengths.csv"}
    settings = {
        "stock": stock,
        "data": {key: str(folder / name) for key, name in files.items()},
        "indices": {"index": {"unit": "ssb", "sigma": 0.2}},
    }
    as_rcm = {
        "model": "integrated",
        "selectivity": {"longline": "logistic", "surface": "dome"},
        "sample_size": {"longline": 20, "surface": 10},
        "initial_state": "virgin",
        "priors": {"ssb0": "none"},
        "weighting": "given",
    }
    fit = mse.assess(settings | {"estimator": as_rcm | {"sample_weighting": "given"}})
    yield Comparison.within("RCM's albacore: SSB0", fit.parameters["ssb0"].estimate, _SSB0, COPY)
    yield Comparison.within("RCM's albacore: last SSB", fit.series["ssb"][-1], _LAST_SSB, COPY)
    for rounds, ssb0 in enumerate(_FRANCIS, 1):
        found = mse.assess(settings | {"estimator": as_rcm | {"francis_rounds": rounds}})
        what = f"the same, SSB0 after {rounds} of Francis's rounds"
        yield Comparison.within(what, found.parameters["ssb0"].estimate, ssb0, 2 * COPY)


def _on_drawn_stocks() -> Iterator[Comparison]:
    studies = [scenario(draw_model(SEED, n), "good", ["integrated"], 3, n) for n in range(STOCKS)]
    for study in studies:
        del study["observation"]["age_composition"]
    ratios, errors = measure_all(studies, _without_curves)["integrated"]
    found, title = Errors(ratios, ratios, ratios), "lengths and one index:"
    yield Comparison.within(f"{title} middle stock", float(np.median(found.medians)), 1, BIAS)
    yield Comparison.at_least(f"{title} stocks within 25%", found.within(_NEAR), _MOST_STOCKS)
    yield Comparison.at_most(f"{title} fits that fail", found.failed, RARELY)
    covered = np.mean(np.abs(errors[~np.isnan(ratios)]) < 1.2816)
    yield Comparison.coverage(f"{title} the 80% interval holds the last SSB", float(covered), 0.8)


def _without_curves(run: Run) -> Floats:
    """By replicate, the last SSB over the truth, and its error in standard errors."""
    cases, found = run.manager.cases(run.spin_up.model.history_length), []
    cases = replace(cases, data=replace(cases.data, selectivity=None, catch_weight=None))
    assert run.procedure.estimator is not None
    for row, true in enumerate(run.fishing.stocks[0].records[cases.data.years.size - 1].ssb):
        fit = run.procedure.estimator.assess(cases.take(np.array([row])))
        ssb, upper = (
            fit.series[name][-1] if fit.converged else np.nan for name in ("ssb", "ssb_upper")
        )
        found.append([ssb / true, 1.96 * np.log(ssb / true) / np.log(upper / ssb)])
    return np.array(found).T


def _on_imported(source: Path) -> Iterator[Comparison]:
    """Three decisions in six replicates, with 100 lengths from each fleet in each year."""
    with tempfile.TemporaryDirectory() as scratch:
        mse.import_files(source, folder := Path(scratch))
        study: Settings = YAML(typ="safe").load(folder / "scenario.yaml")
        fleets = YAML(typ="safe").load(folder / "model.yaml")["fleets"]
        study["observation"]["length_composition"] = {name: {"sample_size": 100} for name in fleets}
        rule = {"model": "constant_f", "target": "FMSY", "multiplier": 0.8}
        study["procedures"] = {"assessed": {"estimator": {"model": "integrated"}, "rule": rule}}
        study |= {
            "operating_model": str(folder / "model.yaml"),
            "projection": {"years": 7, "interval": 3},
        }
        results = mse.run(study, folder / "results", replicates=6)
        ratios = (results.estimated_ssb / truth_at_the_lag(results, "ssb")).values[..., ::3]
        is_ok = results.fit_status.values[..., ::3] == mse.Status.OK
    median = float(np.median(ratios[is_ok]))
    yield Comparison.within(f"{source.name}: estimated / true SSB", median, 1, _MISSPECIFIED)
    yield Comparison.at_most(f"{source.name}: fits that fail", 1 - is_ok.mean(), RARELY)
