"""Imported models under another M, and with their assessments' own uncertainty."""

import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import mse
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import Report
from mse.numerics.arrays import Floats
from mse.simulation.grid_model import SpinUp
from mse.simulation.study import Study
from validation.comparison import Comparison
from validation.needs import BIAS, COPY
from validation.stocks import Settings

REPLICATES, TIMES_M = 300, (0.75, 1.25)
_REFUSED = "two_growth_patterns"
_SPREAD = 0.3  # an assessment's own standard errors are no surer than this


def compare(data: Path) -> Iterator[Comparison]:
    """Set MSE_REPORTS to some of their names, for a shorter run."""
    every = {source.name for source in (data / "samples" / "ss3_real").iterdir()} - {_REFUSED}
    for name in os.environ.get("MSE_REPORTS", "").split() or sorted(every):
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", mse.InputWarning)
            yield from _compare(name, data / "samples" / "ss3_real" / name, Path(scratch))


def _compare(name: str, source: Path, folder: Path) -> Iterator[Comparison]:
    mse.import_files(source, folder)
    study, model = (
        YAML(typ="safe").load(folder / f"{kind}.yaml") for kind in ("scenario", "model")
    )
    cases = {f"M x {times}": _scaled(model["stock"], times, folder) for times in TIMES_M}
    study |= {"projection": {"years": 1}, "grid": {"m": {"cases": cases}}}
    study["procedures"] = {"current": study["procedures"]["current"]}
    YAML().dump(study, folder / "grid.yaml")
    read = Study.read(folder / "grid.yaml")
    real = _by_year(read.base, "catch")[0]
    for level in read.grid_models:
        spin_up, title = level.spin_up(), f"{name}, {level.variant.values['m']}:"
        gap = np.abs(_by_year(spin_up, "catch")[0][real > 0] / real[real > 0] - 1).max()
        yield Comparison.at_most(f"{title} largest change in a catch", gap, COPY)
        change = _index_misfit(spin_up) - _index_misfit(read.base)
        yield Comparison.at_most(f"{title} rise in the indices' log misfit", change, BIAS)
    if model["history"].get("uncertainty"):
        layout = Layout(Report(next(source.glob("Report.sso*"))), None)
        line = layout.report.lines(rf"SSB_{layout.reported_years[-layout.steps]} +(\S+) +(\S+)")[0]
        drawn = read.base_model.spin_up(np.arange(REPLICATES))
        last, title = drawn.model.history[-1].ssb, f"{name}, drawn:"
        yield Comparison.within(f"{title} median last SSB", np.median(last), float(line[1]), BIAS)
        yield Comparison.within(f"{title} its sd", last.std(ddof=1), float(line[2]), _SPREAD)
        gap = np.abs(_by_year(drawn, "catch")[:, real > 0] / real[real > 0] - 1).max()
        yield Comparison.at_most(f"{title} largest change in a catch", gap, COPY)
        rejected = drawn.rejected_draws.sum()
        yield Comparison.at_most(f"{title} draws rejected", rejected / (rejected + REPLICATES), 0.5)


def _scaled(stock: Settings, times: float, folder: Path) -> Settings:
    """The keys that multiply M."""
    given = stock["natural_mortality"]
    if not isinstance(given, str):
        return {"stock.natural_mortality": np.multiply(given, times).tolist()}
    table = pd.read_csv(folder / given)
    values = [key for key in table if key not in ("year", "season", "sex", "age")]
    table[values] *= times
    table.to_csv(folder / f"m_{times}.csv", index=False)
    return {"stock.natural_mortality": f"m_{times}.csv"}


def _by_year(spin_up: SpinUp, name: str) -> Floats:
    return np.stack([getattr(record, name) for record in spin_up.model.history], axis=1)


def _index_misfit(spin_up: SpinUp) -> float:
    """The root mean square of the real indices' log residuals."""
    indices = [spin_up.observer.indices[name] for name in spin_up.model.inputs.real.indices]
    residuals = [np.log(index.history / index.expected[0]) for index in indices]
    return float(np.sqrt(np.nanmean(np.square(residuals)))) if indices else 0.0
