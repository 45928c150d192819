"""Every statistic of every procedure of a finished run."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import SettingError, check_choice
from mse.numerics.arrays import Floats
from mse.results.cautions import warn_of_failures
from mse.results.criteria import ROUNDING, Criteria, slack
from mse.results.foregone import foregone
from mse.results.kobe_matrix import kobe_matrix
from mse.results.measuring import measure, summary_of
from mse.results.narrowing import OF_STOCK, for_stock, stocks_of
from mse.results.sealing import reading
from mse.results.statistics.status import RiskEver, RiskWorstYear
from mse.results.storage import in_usual_order, open_results
from mse.results.summaries import Summary, margin, standard_error
from mse.results.trials import Trial, trials_of
from mse.results.wording import written_scenario
from mse.settings.document import Document
from mse.settings.extending import extended
from mse.settings.from_python import plain
from mse.settings.plugins import PluginFiles, Plugins

Results = xr.Dataset | str | os.PathLike[str]
PerformanceSettings = Mapping[str, Any] | str | os.PathLike[str] | None


@contextmanager
def opened(results: Results) -> Iterator[xr.Dataset]:
    """Results that were passed as a path are closed again."""
    source = nullcontext(results) if isinstance(results, xr.Dataset) else open_results(results)
    with source as data, reading(data):
        yield in_usual_order(data)


@dataclass(frozen=True)
class Scores:
    """Summaries by procedure and statistic. `models` has the grid's factors and `weight`."""

    criteria: Criteria
    summaries: dict[str, dict[str, Summary]]
    models: pd.DataFrame
    sees_truth: dict[str, bool]
    replicates: int
    foregone: tuple[str, ...]  # sentences on the statistics that management cannot change
    trials: dict[str, Trial]
    values: dict[str, dict[str, Floats]]  # by replicate, of the statistics in `criteria.main`
    kobe_matrix: pd.DataFrame

    @classmethod
    def of(
        cls,
        results: Results,
        performance: PerformanceSettings = None,
        plugins: PluginFiles = (),
        limit: float | None = None,
        briefly: bool = False,
    ) -> "Scores":
        """Under the run's own `performance` settings, unless others are given.

        `briefly` leaves out the statistics that the terminal's summary does not use.
        """
        with opened(results) as data:
            criteria = criteria_of(data, performance, plugins, limit)
            if briefly:
                kept = {name: criteria.statistics[name] for name in criteria.main}
                criteria = replace(criteria, statistics=kept)
            factors = [str(n) for n, c in data.coords.items() if "parameter" in c.attrs]
            models = pd.DataFrame(
                {name: data[name].values for name in (*factors, "weight")},
                index=data["operating_model"].values,
            )
            weights, summaries, main = models["weight"].to_numpy(), {}, {}
            for place, name in enumerate(data["procedure"].values):
                values = measure(data.isel(procedure=place, drop=True), criteria.statistics)
                main[str(name)] = {key: values[key] for key in criteria.main}
                summaries[str(name)] = {
                    key: summary_of(statistic, values.pop(key), weights)
                    for key, statistic in criteria.statistics.items()
                }
            sees = dict(zip(summaries, map(bool, data["sees_truth"].values), strict=True))
            decided, count = tuple(foregone(data, criteria)), data.sizes["replicate"]
            trials, matrix = trials_of(data), kobe_matrix(data)
            return cls(criteria, summaries, models, sees, count, decided, trials, main, matrix)

    @property
    def weights(self) -> Floats:
        """Of the operating models; 0 for a robustness trial."""
        return self.models["weight"].to_numpy(dtype=float)

    @property
    def factors(self) -> list[str]:
        """The grid's factors that have more than one level."""
        reference = self.models[self.weights > 0].drop(columns="weight")
        return [name for name in reference if reference[name].nunique() > 1]

    @property
    def telling(self) -> list[str]:
        """The headline statistics, less any that say nothing and were not asked for."""
        table, criteria = self.table(), self.criteria
        silent = {name for name in criteria.headline if table[name].isna().all()}
        silent |= {n for n in ("failed_fits", "over_quota") if n in table and not table[n].any()}
        for name, like in (("mean_reported_catch", "mean_catch"), ("risk_ever", "risk")):
            if name in table and np.allclose(table[name], table[like], rtol=0.005, atol=0):
                silent.add(name)
        silent -= {*criteria.objectives, *criteria.wording}
        return [name for name in criteria.headline if name not in silent]

    def margin(self, error: float) -> float:
        """Half the width of the 95% interval of an estimate with this standard error."""
        return margin(error, self.replicates)

    def within(self, weights: Floats, procedure: str, statistic: str) -> Summary:
        """One of the main statistics, under other weights of the operating models."""
        values, used = self.values[procedure][statistic], weights > 0
        return summary_of(self.criteria.statistics[statistic], values[used], weights[used])

    def is_close(self, name: str, summary: Summary) -> bool:
        """Whether the truth may lie across an objective's bound.

        A count of few replicates understates its own error, so it gets that of one at the bound.
        """
        objective, estimate, error = self.criteria.objectives[name], summary.estimate, summary.se
        if isinstance(self.criteria.statistics[name], RiskEver | RiskWorstYear):
            ends = (end for _, end in objective if end is not None)
            bound = min(ends, key=lambda end: abs(end - estimate))
            spread = estimate * (1 - estimate)
            per_replicate = error**2 / spread if spread > ROUNDING else 1 / self.replicates
            error = max(error, np.sqrt(max(bound * (1 - bound), 0) * per_replicate))
        return bool(abs(slack(objective, estimate)) < self.margin(error))

    def difference(self, first: str, second: str, statistic: str) -> tuple[float, float]:
        """One procedure's estimate less another's, and its error with the replicates paired."""
        a, b = self.summaries[first][statistic], self.summaries[second][statistic]
        return a.estimate - b.estimate, standard_error(a.influence - b.influence)

    def table(self) -> pd.DataFrame:
        """A row of estimates for each procedure."""
        rows = [{key: s.estimate for key, s in row.items()} for row in self.summaries.values()]
        table = pd.DataFrame(rows, index=pd.Index(list(self.summaries), name="procedure"))
        return table.assign(sees_truth=list(self.sees_truth.values()))


def criteria_of(
    results: xr.Dataset, performance: PerformanceSettings, plugins: PluginFiles, limit: float | None
) -> Criteria:
    """The run's own statistics and objectives, unless others are given."""
    document = _settings(results, performance)
    if limit is not None:
        document = document.without("relative_to")
        document = document.replaced(("limit",), Document.of(limit, None, ("limit",)))
    return Criteria.read(document, Plugins(plugins), results, results.variables)


def _settings(results: xr.Dataset, given: PerformanceSettings) -> Document:
    if isinstance(given, Mapping):
        return Document.of(plain(given), None, ("performance",))
    if given is None:
        stored = written_scenario(results).get("performance", {})
        if OF_STOCK in results.attrs:  # the others may name the rest of the study
            stored = {key: stored[key] for key in stored.keys() - {"statistics", "objectives"}}
        source = results.encoding.get("source")
        return Document.of(stored, source and Path(source), ("performance",))
    document = extended(Document.read(given))
    if document.get("performance") is None:
        raise document.error(SettingError("this key is missing", "add it", ("performance",)))
    return document.section("performance")


def compare(
    results: Results,
    *,
    performance: PerformanceSettings = None,
    limit: float | None = None,
    plugins: PluginFiles = (),
) -> pd.DataFrame:
    """A table with a row of statistics for each procedure. It warns of failed decisions.

    Args:
        results: A run's folder, or its results as a dataset.
        performance: A `performance` section in place of the scenario's: a mapping, or its file.
        limit: The limit for risk, as a multiple of SSBMSY, in place of the scenario's.
        plugins: One or more of your own rules, estimators or statistics: files, classes, functions.

    Examples:
        >>> mse.compare("outputs/my_stock", limit=0.5)[["p_green", "risk", "mean_catch"]]
    """
    with opened(results) as data:
        warn_of_failures(data)
        return Scores.of(data, performance, plugins, limit).table()


def of_stock(results: Results, stock: str) -> xr.Dataset:
    """One stock's results, in the form of those of a lone stock, for any table or figure.

    Args:
        results: A run's folder, or its results as a dataset.
        stock: The stock's name.

    Examples:
        >>> mse.plots.kobe(mse.of_stock("outputs/tunas", "bigeye"))  # doctest: +SKIP
    """
    data = results if isinstance(results, xr.Dataset) else open_results(results)
    check_choice("stock", stock, stocks_of(data))
    return for_stock(data, stock)
