"""When a report's fish spawn, and what each adds to its spawning biomass."""

import numpy as np
import pandas as pd

from mse.importers.ss3.layout import Layout, filled, labelled
from mse.importers.ss3.report import along
from mse.importers.ss3.stock import at_age_in_last_year, laid_over, natural_mortality, reads_weights
from mse.numerics.arrays import Floats, dense

_TRAITS = "(L_at_A|VonBert|Richards|Age_K|CV_|SD_|Wtlen|Mat|Eggs|CohortGrow)"
_SLIGHT = 5e-4  # of SSB


def spawning(layout: Layout, z: Floats, numbers: Floats, notes: list[str]) -> tuple[float, Floats]:
    """The time of year, and fecundity as an array of ours, given the yearly rate Z as one too."""
    output, seasons = layout.ours(fecundity(layout)).copy(), layout.seasons
    season, stated = _stated_time(layout)
    elapsed = _elapsed(layout, season, stated)
    time = min(season / seasons + elapsed, 0.99)
    if elapsed > 1 / seasons or (stated is not None and elapsed > stated + 1e-6):
        passed = np.clip(time - np.arange(seasons) / seasons, 0, 1 / seasons) * (
            np.arange(seasons) >= season
        )
        output *= np.exp(np.tensordot(passed, z, (0, 1)) - elapsed * z[:, season])[:, None]
        notes.append(
            f"the report's SSB is of the fish that would survive {elapsed:.2f} years from the"
            f" start of season {season + 1}, which is longer than its spawning month implies."
            " The model follows it"
        )
    spawners = numbers.sum(axis=0)[:, season] * output[:-1, season]
    if layout.first_age == 0 and spawners[..., 0].sum() > _SLIGHT * spawners.sum():
        is_later = np.tile(layout.births, len(layout.sexes)) >= season
        output[1:-1, :, is_later, 0] = 0.0  # they are not yet there, but for the benchmark
    return time, output


def fecundity(layout: Layout) -> Floats:
    """Each fish's spawning output, maturity included, as reported. It is alike in all seasons."""
    rows, found = (
        labelled(layout.report.needed("AGE_SELEX")),
        at_age_in_last_year(layout, "Mat*Fecund"),
    )
    if (rows := rows[rows["Factor"] == "Fecund"]).empty:
        return found
    own = laid_over(found, filled(layout.gather(rows)))[:, int(rows["Seas"].iloc[0]) - 1, None]
    if not (reads_weights(layout) or layout.report.varies(_TRAITS)):
        own = own[:1]  # some releases write over the last year's
    return dense(own, found.shape)


def _stated_time(layout: Layout) -> tuple[int, float | None]:
    """The season from 0, and the years from its start. Release 3.30.11 has only the season."""
    report, seasons = layout.report, layout.seasons
    if report.find("Spawn_seas"):
        return int(report.value("Spawn_seas")) - 1, report.value(
            "Spawn_timing_in_season", 0
        ) / seasons
    if report.find("Spawn_month"):
        season, elapsed = divmod((report.value("Spawn_month") - 1) / 12 + 1e-9, 1 / seasons)
        return int(season), round(elapsed, 8)
    rows = labelled(report.table("AGE_SELEX"))
    return int(rows["Seas"][rows["Factor"] == "Fecund"].min()) - 1, None


def _elapsed(layout: Layout, season: int, stated: float | None) -> float:
    """The years of mortality behind the report's virgin SSB.

    Some releases take the share of the season for a share of the year.
    """
    from scipy.optimize import brentq

    if stated is not None and (stated == 0 or layout.reported_seasons == 1):
        return stated
    rows = labelled(layout.report.table("NUMBERS_AT_AGE"))
    rows = rows[(rows["Era"] == "VIRG") & (rows["Beg/Mid"] == "B") & (rows["Seas"] == season + 1)]
    morph = layout.morphs.index.get_indexer(pd.Index(rows["Morph"]))
    spawners = along(rows)[1] * fecundity(layout)[0, season, morph]
    m = natural_mortality(layout)[0, season, morph]
    ssb0 = layout.report.value("SSB_Virgin", None, "DERIVED_QUANTITIES")

    def excess(time: float) -> float:
        return float((spawners * np.exp(-m * time)).sum() / ssb0 - 1)

    if stated is not None:
        return min(stated, stated * layout.seasons, key=lambda time: abs(excess(time)))
    return float(brentq(excess, 0, 1)) if excess(0) > 1e-4 and excess(1) < 0 else 0.0
