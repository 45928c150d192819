"""A report's numbers at age, and when and where its recruits settle."""

from typing import Any, NamedTuple

import numpy as np

from mse.biology.renewal import recruitment_lag
from mse.importers.models.curve import Curve
from mse.importers.models.recruits import add_share_sigmas
from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import along
from mse.importers.ss3.stock import natural_mortality, stated_time
from mse.importers.ss3.variation import variation_settings
from mse.numerics.arrays import Floats, ratio, shares

_THOUSANDS = 1000.0  # the unit of its numbers


class Settlement(NamedTuple):
    """How the benchmark's recruits are shared, as they are counted at the start of a season."""

    female: float
    by_season: Floats
    by_area: Floats
    fish: float  # ours in a year, for each of the report's thousands of recruits in a time step


def numbers_at_age(layout: Layout, moment: str = "B") -> Floats:
    """Fish by (area, year, season, group, class), at the start or the middle of each season."""
    rows = layout.numbers("TIME", moment)
    by_area = [layout.gather(rows[rows["Area"] == area + 1]) for area in range(layout.areas)]
    found = np.stack([layout.ours(reported)[:-1] for reported in by_area])
    if moment == "B" and np.isnan(found).any():
        raise layout.report.lacks("NUMBERS_AT_AGE")
    is_listed = layout.exact_ages * layout.steps < layout.reported_ages - 0.5 * (layout.steps > 1)
    return _THOUSANDS * found * (layout.is_born & is_listed)


def recruitment_settings(
    layout: Layout, curve: Curve, settled: Settlement, recruits: Floats, time: float
) -> dict[str, Any]:
    """The curve and its deviations, for fish that spawn at this time of year."""
    report, found = layout.report, curve.settings(settled.fish)
    lag = recruitment_lag(layout.first_age, time)
    if layout.first_age == 0 and lag and _settle_after_spawning(layout, settled):
        found["same_year"], lag = True, 0
    expected = np.r_[np.full(lag, np.nan), settled.fish * curve.recruits(layout.ssb)]
    by_step = recruits.sum(axis=(1, 3)).reshape(len(recruits), layout.steps, -1).sum(axis=2)
    found |= variation_settings(layout, by_step, expected[: len(recruits)])
    add_share_sigmas(layout, recruits, found)
    changing_regime = rf"\d+ SR_regime_(?!BLK\S*_{layout.reported_years[0] - 1} )"
    if report.parameter("SR_regime", 0) or report.find(changing_regime):
        report.note("the regime in recruitment goes on only as a part of rho and the multiplier")
    return found


def _settle_after_spawning(layout: Layout, settled: Settlement) -> bool:
    """Whether most of a year's recruits of age 0 come from its own spawning."""
    season, elapsed = stated_time(layout)
    share = float(settled.by_season[season + bool(elapsed) :].sum())
    if 0.01 < share < 0.99:
        year = "their own year" if share > 0.5 else "the year before"
        layout.report.note(
            f"{share:.0%} of the recruits settle after spawning, and the rest before it. In the"
            f" future, all come from the SSB of {year}"
        )
    return share > 0.5


def read_settlement(layout: Layout) -> Settlement:
    """Recruits that settle within a season are counted at its start, with its M added back."""
    report, sexes = layout.report, len(layout.sexes)
    virgin = virgin_recruits(layout).reshape(sexes, -1, layout.areas)
    by_sex, found = shares(virgin.sum(axis=(1, 2))), virgin.sum(axis=0)
    raised = virgin.sum() / report.positive("Recr_Virgin", virgin.sum())
    rows = report.table("RECRUITMENT_DIST_Bmark")
    column = "recr_dist_F" if "recr_dist_F" in rows else "".join(rows.columns[-1:])
    if len(rows) and (stated := rows[column].fillna(0).clip(lower=0)).sum() > 0:
        seasons, found = sorted({*layout.morphs["BirthSeas"]}), np.zeros(found.shape)
        m = natural_mortality(layout)[-1, ..., layout.first_age]
        waits = rows.get("Time_w/in_seas", 0 * stated).fillna(0).clip(0, 1)
        for season, area, wait, share in np.c_[rows["Seas"], rows["Area"], waits, stated]:
            if season in seasons and area <= layout.areas:
                place = seasons.index(season)
                survival = np.exp(-wait * m[int(season) - 1].reshape(sexes, -1)[:, place])
                found[place, int(area) - 1] += ratio(share, by_sex @ survival)
            elif share:
                raise report.lacks("NUMBERS_AT_AGE", "numbers at age for each settlement")
        raised = found.sum() / stated.sum()
    by_season = np.zeros(layout.seasons)
    by_season[layout.births] = found.sum(axis=1)
    fish = _THOUSANDS * layout.steps * float(raised)
    return Settlement(float(by_sex[0]), shares(by_season), shares(found.sum(axis=0)), fish)


def virgin_recruits(layout: Layout) -> Floats:
    """Thousands of recruits, by (morph, area)."""
    rows, found = layout.numbers("VIRG"), np.zeros((len(layout.morphs), layout.areas))
    rows = rows[rows["Seas"] == rows["BirthSeas"]]
    morph, area = layout.morphs.index.get_indexer(rows["Morph"]), rows["Area"].to_numpy(dtype=int)
    found[morph, area - 1] = along(rows)[1][:, layout.first_age]
    return found
