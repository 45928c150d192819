"""A run's fisheries, as fleets and surveys."""

import numpy as np

from mse.errors import InputError
from mse.importers.mfcl.fishing import Fishing
from mse.importers.mfcl.layout import Layout
from mse.importers.mfcl.sections import Sections, sibling
from mse.importers.models.fleets import RECENT_YEARS, Fleet
from mse.numerics.arrays import Booleans, Floats, dense

_SAME_RUN = 0.002  # the gap in a catch in tonnes that rounding can explain


def read_fleets(layout: Layout, fishing: Fishing, in_tonnes: Booleans) -> dict[str, Fleet]:
    """The future has the last selectivity, at the mean F behind the run's reference points."""
    run, found = layout.run, {}
    recent = layout.counted_back(148, 155)
    if len(recent) < layout.steps or not fishing.level[recent].any():
        recent = range(layout.periods - RECENT_YEARS * layout.steps, layout.periods)
    first, last = layout.years[np.array(recent)[[0, -1]] // layout.steps]
    run.notes.append(f"the fleets' relative F in the future is their mean of {first}-{last}")
    usual = dense(
        [fishing.level[recent[step :: layout.steps]].mean(axis=0) for step in range(layout.steps)]
    )
    usual = np.roll(usual, recent.start % layout.steps, axis=0)
    tonnes = layout.by_year(_tonnes(layout, fishing, in_tonnes)).sum(axis=1)
    for fishery, name in enumerate(run.names()):
        kills = not run.is_token(fishery)
        level = kills * np.concatenate([fishing.level, usual])[:, :, fishery, None]
        selectivity, kg = (
            np.concatenate([values, values[-layout.steps :]])[:, :, fishery]
            for values in (fishing.selectivity, fishing.kg)
        )
        f, selectivity, kg = map(layout.ours, (level * selectivity, selectivity, kg))
        caught = kills * tonnes[:, [fishery] * 3]
        found[name] = Fleet(int(run.region[fishery]), f, selectivity, kg, np.ones_like(f), caught)
    if not any(fleet.fishes for fleet in found.values()):
        raise run.refuse("no fishery that has a catch")
    return found


def _tonnes(layout: Layout, fishing: Fishing, in_tonnes: Booleans) -> Floats:
    """The run's own, by (period, fishery). Only catch.rep weighs a catch that is in numbers."""
    run, predicted = layout.run, layout.gather(layout.run.catch).sum(axis=1)
    found = np.where(in_tonnes, predicted, fishing.tonnes.sum(axis=1))
    if not (file := sibling(run.file, "catch.rep")):
        return found
    try:
        listed = Sections(file).array("Catch by year (across)", run.fisheries, run.periods)
        listed = listed.T[: layout.periods]
        if np.allclose(listed[:, in_tonnes], predicted[:, in_tonnes], _SAME_RUN, 1e-3):
            return listed
    except InputError:
        pass
    run.notes.append(
        "catch.rep is damaged or of another run, so the catch is not checked against it"
    )
    return found
