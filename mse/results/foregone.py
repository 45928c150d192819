"""Statistics that are decided before management starts, and so cannot tell procedures apart."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.results.criteria import Criteria
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.status import RiskWorstYear

_WORTH_SAYING = 0.1
_MOST_TRAJECTORIES = 20_000
_REMEDY = "To tell the procedures apart, count it over later years"


def foregone(results: xr.Dataset, criteria: Criteria) -> Iterator[str]:
    """A sentence for each such statistic of the headline."""
    models = np.flatnonzero(results["weight"].values > 0)
    if "advice_due" not in results or models.size == 0:
        return
    due = results["advice_due"].isel(operating_model=models[0], procedure=0, replicate=0).values
    start = int(results["year"][due.argmax()])
    replicates = slice(max(_MOST_TRAJECTORIES // models.size, 1))
    sample = results.isel(operating_model=models, replicate=replicates)
    for name in criteria.headline:
        statistic, title = criteria.statistics[name], criteria.title(name)
        last, some = statistic.last_year_counted(results), statistic.within(sample)
        if last < start or (last == start and _is_alike(statistic, some)):
            yield f"{title} is decided before management starts: the first advice is for {start}"
        elif isinstance(statistic, RiskWorstYear) and _peaks_early(statistic, some, start):
            yield (
                f"{title} is decided before management starts: under every procedure the worst"
                f" year is no later than {start}. {_REMEDY}"
            )
        elif (share := _settled_share(statistic, some, start)) >= _WORTH_SAYING:
            yield (
                f"{title} is decided before management starts in {share:.0%} of replicates, under"
                f" every procedure, by the stock up to {start}. {_REMEDY}"
            )


def _is_alike(statistic: Statistic, results: xr.Dataset) -> bool:
    """For a statistic that ends in the year of the first advice, which may not act in time."""
    if results.sizes["procedure"] < 2:
        return False
    values = statistic.of(results).astype(float)
    return bool((values == values.isel(procedure=0)).all() and values.max() > values.min())


def _peaks_early(statistic: RiskWorstYear, results: xr.Dataset, start: int) -> bool:
    for place in range(results.sizes["procedure"]):
        below = statistic.of(results.isel(procedure=place, drop=True)).mean("replicate")
        chances = below.weighted(results["weight"]).mean("operating_model")
        if chances.max() == 0 or chances.idxmax("year") > start:
            return False
    return True


def _settled_share(statistic: Statistic, results: xr.Dataset, start: int) -> float:
    if statistic.years.first > start or type(statistic).is_settled is Statistic.is_settled:
        return 0.0
    everywhere = xr.ones_like(results["weight"], dtype=bool)
    for place in range(results.sizes["procedure"]):
        procedure = results.isel(procedure=place, drop=True)
        early = statistic.of(procedure.sel(year=slice(None, start)))
        everywhere = everywhere & xr.DataArray(statistic.is_settled(early, statistic.of(procedure)))
    return float(everywhere.mean("replicate").weighted(results["weight"]).mean())
