"""LBSPR: the R package's example, simulated stocks, wrong assumptions, and a rule on it."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.numerics.arrays import Floats
from validation.comparison import Comparison
from validation.growing_fish import EDGES, GrowingFish, drawn
from validation.needs import CHANCE, RARELY

SPR = 0.025  # targets are set in steps of 0.05, so a smaller error cannot pass for another step
_STOCKS = 60
_METHODS = ("groups", "by_age")
_USUAL = GrowingFish(m_over_k=1.5, mature=60, selected=50, f_over_m=1.0)
_M = 0.3


def assessed(fish: Floats, edges: Floats, **options: Any) -> mse.Assessment:
    """A fit to fish by (year, bin), of a stock whose Linf is 100 cm."""
    cells = pd.MultiIndex.from_product([2001 + np.arange(len(fish)), edges])
    table = pd.DataFrame({"number": fish.ravel()}, cells).reset_index(names=["year", "length_cm"])
    estimator = {"model": "lbspr", "l_inf": 100} | options
    return mse.assess({"data": {"length_samples": table}, "estimator": estimator})


def known_traits(stock: GrowingFish) -> dict[str, Any]:
    """The options that tell the estimator the truth."""
    maturity = {"at50": stock.mature, "at95": 1.2 * stock.mature}
    return {"m_over_k": stock.m_over_k, "maturity": maturity}


def package_example(folder: Path) -> Iterator[Comparison]:
    """Under the package's own conventions."""
    lengths, theirs = (pd.read_csv(folder / f"{name}.csv") for name in ("lengths", "expected"))
    edges = lengths.pop("length").to_numpy() - 2.5
    traits = {"m_over_k": 1.5, "maturity": {"at50": 66, "at95": 70}}
    ours = assessed(lengths.to_numpy().T, edges, method="package", **traits).series
    for name in ("spr", "f_over_m"):
        gap = np.abs(ours[name] - theirs[name]).max()
        yield Comparison.at_most(f"the package's example: largest gap in {name}", gap, 0.001)


def _growing_fish() -> Iterator[Comparison]:
    """An exact sample, and then twenty of 1,000 fish."""
    random, errors, covered = np.random.default_rng(1), [], []
    for stock in [drawn(random) for _ in range(_STOCKS)]:
        shares, spr = stock.sample_and_spr()
        fish = np.vstack([1e6 * shares, random.multinomial(1000, shares, 20)])
        fit = assessed(fish, EDGES[:-1], **known_traits(stock)).series
        errors.append(fit["spr"] - spr)
        covered.append((fit["spr_lower"][1:] <= spr) & (spr <= fit["spr_upper"][1:]))
    exact, sampled = np.array(errors)[:, 0], np.array(errors)[:, 1:]
    yield Comparison.at_most("fish that keep their growth: largest error", abs(exact).max(), SPR)
    yield Comparison.near("1,000 of them: median error", np.nanmedian(sampled), 0, SPR)
    yield Comparison.at_most("1,000 of them: fits that fail", np.isnan(sampled).mean(), RARELY)
    yield Comparison.coverage(
        "1,000 of them: the interval holds it", np.array(covered).mean(), 0.95
    )


def _logistic(at50: float) -> dict[str, Any]:
    return {"model": "logistic", "by": "length", "at50": at50, "at95": 1.2 * at50}


def _growth(l_inf: float, k: float) -> dict[str, Any]:
    return {"model": "von_bertalanffy", "l_inf": l_inf, "k": k, "t0": -0.1, "cv": 0.1}


def scenario(fish: GrowingFish, m: float = _M, sigma: float = 0.0) -> dict[str, Any]:
    """The operating model of a stock that has long been fished alike, and is measured exactly."""
    stock = {
        "ages": {"first": 0, "last": int(7 / m), "plus_group": True},
        "natural_mortality": m,
        "growth": _growth(100, m / fish.m_over_k),
        "length_weight": {"a": 1e-5, "b": 3},
        "weigh_by_length": True,
        "maturity": _logistic(fish.mature),
        "recruitment": {"model": "beverton_holt", "r0": 1e6, "steepness": 0.9, "sigma": sigma},
    }
    history = {
        "years": {"first": 1971, "last": 2020},
        "fishing_mortality": {"line": {1971: fish.f_over_m * m}},
        "initial_f": {"line": fish.f_over_m * m},
    }
    estimators = {name: {"model": "lbspr", "method": name} for name in _METHODS}
    fleets = {"line": {"selectivity": _logistic(fish.selected)}}
    return {
        "name": "lbspr",
        "replicates": 200 if sigma else 1,
        "operating_model": {"stock": stock, "fleets": fleets, "history": history},
        "projection": {"years": 1, "interval": 1, "data_lag": 1},
        "observation": {"length_composition": {"line": {"sample_size": "exact"}}},
        "procedures": {
            name: {"estimator": estimator, "rule": {"model": "spr_target"}}
            for name, estimator in (estimators | {"true": {"model": "perfect"}}).items()
        },
    }


def _run(settings: dict[str, Any]) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as folder:
        return mse.run(settings, Path(folder, "run"), workers=1).isel(operating_model=0).load()


def _errors(settings: dict[str, Any]) -> Floats:
    """Estimated less true SPR by (method, replicate). A failure counts as an error of over 1."""
    spr = _run(settings).estimated_spr.isel(year=0).values
    return np.asarray(spr[:-1] - spr[-1])


def _operating_models() -> Iterator[Comparison]:
    random = np.random.default_rng(2)
    stocks = [scenario(drawn(random), 0.12 * 5 ** random.uniform()) for _ in range(_STOCKS)]
    for method, errors in zip(_METHODS, np.hstack([*map(_errors, stocks)]), strict=True):
        what = f"operating models, {method}"
        yield Comparison.near(f"{what}: median error", np.median(errors), 0, SPR)
        yield Comparison.at_most(f"{what}: largest error", np.abs(errors).max(), SPR)


def _wrong_scenarios() -> Iterator[tuple[str, dict[str, Any]]]:
    beliefs: dict[str, dict[str, Any]] = {
        "nothing wrong": {},
        "Linf 10% too low": {"growth": _growth(90, 0.2)},
        "Linf 10% too high": {"growth": _growth(110, 0.2)},
        "M 20% too low": {"natural_mortality": 0.8 * _M},
        "M 20% too high": {"natural_mortality": 1.2 * _M},
    }
    for name, assumed in beliefs.items():
        settings = scenario(_USUAL)
        for method in _METHODS if assumed else ():
            settings["procedures"][method]["assumed"] = assumed
        yield name, settings
    dome = {"model": "dome", "by": "length", "peak": 60, "sd_left": 8, "sd_right": 15}
    (settings := scenario(_USUAL))["operating_model"]["fleets"]["line"]["selectivity"] = dome
    yield "a dome", settings
    f = {"line": {1971: _M, 2017: _M, 2018: 2 * _M}}
    (settings := scenario(_USUAL))["operating_model"]["history"]["fishing_mortality"] = f
    yield "F doubled three years ago", settings


def _wrong_assumptions() -> Iterator[Comparison]:
    for name, settings in _wrong_scenarios():
        for method, error in zip(_METHODS, _errors(settings)[:, 0], strict=True):
            yield Comparison.near(f"{name}, {method}: error", error, 0, SPR)
    for method, errors in zip(_METHODS, _errors(scenario(_USUAL, sigma=0.6)), strict=True):
        yield Comparison.at_most(f"recruits vary, {method}: sd", errors.std(), SPR)


def _rule() -> Iterator[Comparison]:
    """From an SPR far below the target, with varying recruitment and 500 fish a year."""
    settings = scenario(_USUAL._replace(f_over_m=2), sigma=0.4)
    settings["projection"]["years"] = 40
    settings["observation"]["length_composition"]["line"]["sample_size"] = 500
    rules = {sets: {"model": "spr_target", "sets": sets} for sets in ("catch", "effort")}
    settings["procedures"] = {
        name: {"estimator": {"model": "lbspr"}, "rule": rule} for name, rule in rules.items()
    }
    results = _run(settings)
    for name in rules:
        run = results.sel(procedure=name)
        late = run.isel(year=slice(-10, None))
        spr = late.estimated_spr.where(late.estimated_spr >= 0).median()
        yield Comparison.near(f"steering {name}: late median estimate", float(spr), 0.4, CHANCE)
        collapsed = float((run.depletion < 0.02).any("year").mean())
        yield Comparison.at_most(f"steering {name}: ever under 2% of SSB0", collapsed, RARELY)
        yield Comparison.at_most(
            f"steering {name}: failed", float((run.fit_status > 0).mean()), RARELY
        )


def compare(data: Path) -> Iterator[Comparison]:
    """Errors are estimated less true SPR."""
    yield from package_example(data / "studies" / "lbspr")
    yield from _growing_fish()
    yield from _operating_models()
    yield from _wrong_assumptions()
    yield from _rule()
