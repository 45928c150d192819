"""Running scenarios on many drawn stocks, and keeping each fit's error."""

import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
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

Measure = Callable[[Run], Floats]
COLLAPSED = 0.05  # of SSB0


class Errors(NamedTuple):
    """One procedure's decisions, by (stock, decision). The first two are NaN where one failed."""

    ratios: Floats  # estimated over true SSB
    advice: Floats  # over the true biomass
    depletion: Floats  # the true one, in the last year of data

    @property
    def medians(self) -> Floats:
        """By stock; infinite if every fit failed."""
        good = [ratios[~np.isnan(ratios)] for ratios in self.ratios]
        return np.array([np.median(ratios) if ratios.size else np.inf for ratios in good])

    @property
    def failed(self) -> float:
        """The share of all decisions."""
        return float(np.isnan(self.ratios).mean())

    def out_by(self, factor: float) -> float:
        """The share of the fits that passed as fine and are out by this factor."""
        return float(np.mean(np.abs(np.log(self.ratios[~np.isnan(self.ratios)])) > np.log(factor)))

    @property
    def mean_log_error(self) -> float:
        """The mean size of the log ratio, of the fits that passed as fine."""
        return float(np.nanmean(np.abs(np.log(self.ratios))))

    @property
    def above_biomass(self) -> float:
        """The share of the decisions that passed as fine and advise more than there is."""
        return float(np.mean(self.advice[~np.isnan(self.advice)] > 1))

    def within(self, share: float) -> float:
        """The share of stocks whose median is this near the truth."""
        return float(np.mean(np.abs(self.medians - 1) <= share))

    def of_collapsed(self, collapsed: bool) -> "Errors":
        """The decisions on a stock that had collapsed, or those on one that had not."""
        return Errors(*(part[(self.depletion < COLLAPSED) == collapsed] for part in self))


def run_matrix(scenarios: list[Settings]) -> dict[str, Errors]:
    """The errors of each procedure. All the scenarios have the same ones."""
    return {name: Errors(*found) for name, found in measure_all(scenarios, _decisions).items()}


def measure_all(scenarios: list[Settings], measure: Measure) -> dict[str, Floats]:
    """Each procedure's figures, by (figure, stock, case), of the stocks that can exist."""
    found = [_measured(measure, scenarios[0])]  # compile once, before there are several workers
    with ProcessPoolExecutor(available_cores()) as workers:
        found += workers.map(partial(_measured, measure), scenarios[1:])
    found = [stock for stock in found if stock]
    return {name: np.stack([stock[name] for stock in found], axis=1) for name in found[0]}


def _measured(measure: Measure, settings: Settings) -> dict[str, Floats]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", mse.InputWarning)
        (file := Path(folder, "scenario.yaml")).write_text(to_yaml(settings), encoding="utf-8")
        try:
            study = Study.read(file)
        except mse.InputError as error:
            if "cannot replace itself" in error.problem:  # under the F drawn for before its history
                return {}
            raise
        spin_up = study.grid_models[0].spin_up(np.arange(study.settings.replicates))
        return {name: measure(Run(spin_up, each)) for name, each in study.procedures.items()}


def _decisions(run: Run) -> Floats:
    """The fields of `Errors`, for one stock."""
    run.project()
    model, lag, found = run.spin_up.model, run.spin_up.settings.projection.data_lag, []
    for year, decision in run.manager.decisions.items():
        ssb = run.fishing.stocks[0].records[year - lag].ssb
        is_ok = np.where(decision.status == mse.Status.OK, 1.0, np.nan)
        found.append(
            [
                is_ok * Latest(*decision.estimates.T).ssb / ssb,
                is_ok * decision.advice / model.biomass(year, run.fishing.stocks[0].states[year]),
                ssb / model.population(0).ssb0,
            ]
        )
    return np.concatenate(found, axis=1)
