"""What a missing file would have said, worked out from the report."""

import numpy as np

from mse.importers.mfcl.fishing import Fishing, by_region, curves, fish
from mse.importers.mfcl.layout import Layout
from mse.importers.mfcl.run import Run
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio

_ROUNDS = 3  # since one fishery's unit moves the F of the others


def likely_first_months(run: Run) -> list[int]:
    """The starts of quarters, from 0, under which all the fishing lies within the run's periods."""
    first, last = run.month.min(), run.month.max()
    leads = [n for n in (0, 3, 6, 9) if first + n >= 0 and last + n < 12 * run.periods // run.steps]
    return [-lead % 12 for lead in leads] or [0]


def f_misfit(layout: Layout, fishing: Fishing) -> Floats:
    """By period, how far the fisheries' F is from the report's."""
    theirs = layout.run.f[: layout.periods]
    gaps = np.abs(by_region(layout, fishing.f) - theirs).sum(axis=2)
    return dense(ratio(gaps, theirs.sum(axis=2) + 1e-4).sum(axis=1))


def likely_units(layout: Layout, blocks: Integers) -> Booleans:
    """Whether each fishery's catch is in tonnes.

    The report's catchability times its effort is F, but for a constant. Only in the right unit does
    the F that takes the catch keep step with that, as the mean weight of the catch changes.
    """
    run, in_tonnes = layout.run, np.zeros(layout.run.fisheries, dtype=bool)
    heading = "Catchability+effort" if "Catchability+effort" in run.report else "Implicit catch"
    by_effort = run.by_incident(heading) * ratio(run.observed_catch, run.cpue("Observed"))
    is_marked = run.fish_flag(92)[run.fishery] > 0  # its index follows the fish that it selects
    reported = layout.gather(
        np.where(is_marked, ratio(run.catch, run.cpue("Predicted")), by_effort)
    )
    for _ in range(_ROUNDS):
        fishing = fish(layout, in_tonnes, blocks)
        each = ratio(fishing.tonnes, fishing.caught.sum(axis=3))
        in_other_unit = np.where(in_tonnes, fishing.level * each, ratio(fishing.level, each))
        now, other = (
            _unsteadiness(layout, ratio(f, reported)) for f in (fishing.level, in_other_unit)
        )
        in_tonnes = in_tonnes ^ (other < now)
    return in_tonnes


def _unsteadiness(layout: Layout, values: Floats) -> Floats:
    """By fishery, how far a log value usually is from the middle one of its season."""
    found = []
    for by_season in values.reshape(-1, layout.seasons, layout.run.fisheries).T:
        logs = [np.log(known[known > 0]) for known in by_season if np.any(known > 0)]
        gaps = [gap for series in logs for gap in np.abs(series - np.median(series))]
        found.append(np.median(gaps or [0.0]))
    return dense(found)


def likely_blocks(layout: Layout, in_tonnes: Booleans) -> Integers:
    """The time blocks of selectivity, by (period, fishery), that best give the report's F."""
    found = np.zeros((layout.periods, layout.run.fisheries), dtype=np.int64)
    for fishery, curve in enumerate(curves(layout)):
        misfits = []
        for block in range(curve.shape[1] if curve.shape[1] > 1 else 0):
            found[:, fishery] = block
            misfits.append(f_misfit(layout, fish(layout, in_tonnes, found)))
        if misfits:
            found[:, fishery] = _in_order(dense(misfits))
    return found


def _in_order(costs: Floats) -> Integers:
    """The cheapest block for each period, from costs by (block, period), that never goes back."""
    totals = costs.copy()
    for period in range(1, costs.shape[1]):
        totals[:, period] += np.minimum.accumulate(totals[:, period - 1])
    chosen = [len(costs) - 1]
    for by_block in totals.T[-2::-1]:
        chosen.append(int(by_block[: chosen[-1] + 1].argmin()))
    return np.array(chosen[::-1])
