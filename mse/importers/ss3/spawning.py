"""When a report's fish spawn, and what each adds to its spawning biomass."""

from itertools import product

import numpy as np
import pandas as pd

from mse.importers.ss3.layout import Layout, filled, labelled
from mse.importers.ss3.report import along
from mse.importers.ss3.stock import (
    Spawning,
    at_age_in_last_year,
    laid_over,
    natural_mortality,
    reads_weights,
)
from mse.numerics.arrays import Floats, dense

_TRAITS = "(L_at_A|VonBert|Richards|Age_K|CV_|SD_|Wtlen|Mat|Eggs|CohortGrow)"
_SLIGHT = 5e-4  # of SSB


def spawning(layout: Layout, m: Floats, f: Floats, numbers: Floats, notes: list[str]) -> Spawning:
    """From the yearly rates of M and F, as arrays of ours."""
    (elapsed, share), seasons = _virgin_spawning(layout), layout.seasons
    output, z = share * layout.ours(fecundity(layout)), m + f
    season, stated = stated_time(layout)
    spawners = numbers.sum(axis=0)[:, season] * output[:-1, season]
    time = min(season / seasons + elapsed, 0.99)
    if elapsed > 1 / seasons or (stated is not None and elapsed > stated + 1e-6):
        time = _time_of_like_fishing((f[-1] * spawners[-1]).sum(axis=(1, 2)), season, elapsed, time)
        passed = _passed(time, season, seasons)
        z[-1] = m[-1]
        output *= np.exp(np.tensordot(passed, z, (0, 1)) - elapsed * z[:, season])[:, None]
        notes.append(
            f"the report's SSB is of the fish that would survive {elapsed:.2f} years from the"
            f" start of season {season + 1}, which is longer than its spawning month implies."
            " The model follows it"
        )
    if share < 1:
        notes.append(
            f"the report's SSB is of females alone, so fecundity is multiplied by {share:g}"
        )
    if layout.first_age == 0 and spawners[..., 0].sum() > _SLIGHT * spawners.sum():
        is_later = np.tile(layout.births, len(layout.sexes)) >= season
        output[1:-1, :, is_later, 0] = 0.0  # they are not yet there, but for the benchmark
    return Spawning(time, output, share)


def _passed(time: float, season: int, seasons: int) -> Floats:
    """The years spent in each season, from the start of one until a time of year."""
    starts = np.arange(seasons) / seasons
    return np.clip(time - starts, 0, 1 / seasons) * (np.arange(seasons) >= season)


def _time_of_like_fishing(f: Floats, season: int, elapsed: float, otherwise: float) -> float:
    """When the future's F by season has killed as many spawners as `elapsed` years of one season's.

    Fecundity can make up for a difference in M, but not for one in F, whose level is not known.
    """
    if not f[season:].any():
        return otherwise
    times = np.linspace(season / f.size + 1e-3, 0.99, 1000)
    gaps = dense([abs(_passed(time, season, f.size) @ f - elapsed * f[season]) for time in times])
    return float(times[gaps.argmin()])


def fecundity(layout: Layout) -> Floats:
    """Each fish's spawning output, maturity included, as reported. It is alike in all seasons."""
    rows, found = (
        labelled(layout.report.needed("AGE_SELEX")),
        at_age_in_last_year(layout, "Mat*Fecund"),
    )
    rows = rows[rows["Factor"] == "Fecund"]
    if (rows := rows[along(rows)[1].any(axis=1)]).empty:  # some releases leave a year's row at 0
        return found
    own = laid_over(found, filled(layout.gather(rows)))[:, int(rows["Seas"].iloc[0]) - 1, None]
    if not (reads_weights(layout) or layout.report.varies(_TRAITS)):
        own = own[:1]  # some releases write over the last year's
    return dense(own, found.shape)


def stated_time(layout: Layout) -> tuple[int, float | None]:
    """The season from 0, and the years from its start. Release 3.30.11 has only the season."""
    report, seasons = layout.report, layout.seasons
    elapsed: float | None = None
    if report.find("Spawn_seas"):
        season = report.value("Spawn_seas") - 1
        share = report.value("Spawn_timing_in_season", 0)  # before 3.30.23
        elapsed = report.value(r"spawntiming as frac\. of year", share / seasons)
    elif report.find("Spawn_month"):
        season, elapsed = divmod((report.value("Spawn_month") - 1) / 12 + 1e-9, 1 / seasons)
        elapsed = round(elapsed, 8)
    else:
        rows = labelled(report.table("AGE_SELEX"))
        season = rows["Seas"][rows["Factor"] == "Fecund"].min() - 1
    if not (0 <= season < layout.reported_seasons and 0 <= (elapsed or 0) <= 1):
        raise report.lacks("time of spawning within its seasons", "DEFINITIONS")
    return int(season), elapsed


def _virgin_spawning(layout: Layout) -> tuple[float, float]:
    """The years of mortality behind the report's virgin SSB, and the share of spawners in it.

    The report states neither. Some releases take the share of the season for a share of the year,
    and a model of one sex counts only its FracFemale if it has `Nsexes = -1`.
    """
    from scipy.optimize import brentq

    report, (season, stated) = layout.report, stated_time(layout)
    rows = labelled(report.table("NUMBERS_AT_AGE"))
    rows = rows[(rows["Era"] == "VIRG") & (rows["Beg/Mid"] == "B") & (rows["Seas"] == season + 1)]
    morph = layout.morphs.index.get_indexer(pd.Index(rows["Morph"]))
    spawners = along(rows)[1] * fecundity(layout)[0, season, morph]
    m, ssb0 = natural_mortality(layout)[0, season, morph], report.positive("SSB_Virgin")

    def excess(time: float, share: float = 1.0) -> float:
        return float(share * (spawners * np.exp(-m * time)).sum() / ssb0 - 1)

    if stated is None:
        return float(brentq(excess, 0, 1)) if excess(0) > 1e-4 and excess(1) < 0 else 0.0, 1.0
    female = report.parameter(r"FracFemale\S*", 1) if len(layout.sexes) == 1 else 1.0
    choices = product((stated, stated * layout.reported_seasons), (1.0, female))
    return min(choices, key=lambda choice: abs(excess(*choice)))
