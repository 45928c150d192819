"""Running scenarios on many drawn stocks, and keeping each fit's error."""

import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import mse
from mse.estimation.estimates.outlook import Latest
from mse.numerics.arrays import Floats
from mse.numerics.cores import available_cores
from mse.settings.yaml_files import to_yaml
from mse.simulation.loop import Run
from mse.simulation.study import Study
from validation.stocks import Settings


class Errors(NamedTuple):
    """One procedure's estimated over true SSB, by (stock, decision); NaN where one failed."""

    ratios: Floats

    @property
    def medians(self) -> Floats:
        """By stock; infinite if every fit failed."""
        good = [own[~np.isnan(own)] for own in self.ratios]
        return np.array([np.median(own) if own.size else np.inf for own in good])

    @property
    def failed(self) -> float:
        """The share of all decisions."""
        return float(np.isnan(self.ratios).mean())

    @property
    def far_out(self) -> float:
        """The share of the fits that passed as fine and are out by a factor of 5."""
        return float(np.mean(np.abs(np.log(self.ratios[~np.isnan(self.ratios)])) > np.log(5)))

    def within(self, share: float) -> float:
        """The share of stocks whose median is this near the truth."""
        return float(np.mean(np.abs(self.medians - 1) <= share))


def run_matrix(scenarios: list[Settings]) -> dict[str, Errors]:
    """The errors of each procedure. All the scenarios have the same ones."""
    found = [_run(scenarios[0])]  # compile once, before there are several workers
    with ProcessPoolExecutor(available_cores()) as workers:
        found += workers.map(_run, scenarios[1:])
    return {name: Errors(np.array([own[name] for own in found])) for name in found[0]}


def _run(settings: Settings) -> dict[str, Floats]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", mse.InputWarning)
        (file := Path(folder, "scenario.yaml")).write_text(to_yaml(settings), encoding="utf-8")
        study = Study.read(file)
        spin_up = study.grid_models[0].spin_up(np.arange(study.settings.replicates))
        lag = study.settings.projection.data_lag
        return {name: _ratios(Run(spin_up, own), lag) for name, own in study.procedures.items()}


def _ratios(run: Run, lag: int) -> Floats:
    """Estimated over true SSB in the last year of each decision's data."""
    run.project()
    ratios = []
    for year, decision in run.manager.decisions.items():
        ratio = Latest(*decision.estimates.T).ssb / run.fishing.records[year - lag].ssb
        ratios.append(np.where(decision.status == mse.Status.OK, ratio, np.nan))
    return np.concatenate(ratios)
