"""Each fishery's F, which a report does not list: the F that takes its predicted catch."""

from typing import NamedTuple

import numpy as np

from mse.importers.free_format import number
from mse.importers.mfcl.layout import Layout, moved
from mse.importers.mfcl.sections import sibling
from mse.numerics.arrays import Booleans, Floats, Integers, dense, ratio
from mse.text.user_text import read_text

_MOST_F = 10.0  # of one fishery in one season
_MOST_ROUNDS, _CLOSE = 500, 1e-7


class Fishing(NamedTuple):
    """By (period, part, fishery), and by age where that applies."""

    selectivity: Floats
    kg: Floats
    level: Floats  # the F on fish that are fully selected
    caught: Floats  # fish by age
    numbers: Floats  # (period, part, region, age): as each part starts, once they have moved

    @property
    def f(self) -> Floats:
        """By age."""
        return self.level[..., None] * self.selectivity

    @property
    def tonnes(self) -> Floats:
        """The catch."""
        return dense((self.caught * self.kg).sum(axis=3) / 1000)


def curves(layout: Layout) -> list[Floats]:
    """Each fishery's selectivity, by (season of selectivity, time block, age)."""
    run = layout.run
    seasons, blocks = run.fish_flag(74).clip(1, 12), run.fish_flag(71).clip(0, 999) + 1
    sizes = (seasons * blocks).astype(int)
    rows = run.report.array("Selectivity by age class", sizes.sum(), run.ages)
    parts = zip(np.split(rows, sizes.cumsum()[:-1]), seasons.astype(int), strict=True)
    return [part.reshape(count, -1, run.ages) for part, count in parts]


def stated_blocks(layout: Layout) -> Integers | None:
    """The time block of selectivity by (period, fishery). None if selblocks.dat is missing."""
    run, counts = layout.run, [curve.shape[1] - 1 for curve in curves(layout)]
    found = np.zeros((layout.periods, run.fisheries), dtype=np.int64)
    if not any(counts):
        return found
    if not (file := sibling(run.file, "selblocks.dat")):
        return None
    lines = read_text(file).splitlines()
    breaks = [number(word) for line in lines for word in line.partition("#")[0].split()]
    if len(breaks) < sum(counts) or None in breaks:
        return None
    years = layout.years.repeat(layout.steps)
    for fishery, starts in enumerate(np.split(dense(breaks), np.cumsum(counts))[:-1]):
        found[:, fishery] = (years[:, None] >= starts).sum(axis=1)
    return found


def fish(layout: Layout, in_tonnes: Booleans, blocks: Integers) -> Fishing:
    """From the reported numbers of each period, by Baranov's equation in each of its parts."""
    run, periods = layout.run, np.arange(layout.periods)
    incidents = layout.gather(np.ones(run.fishery.size))
    months = np.where(
        incidents > 0,
        ratio(layout.gather(dense(layout.elapsed)), incidents),
        layout.part_months[:, None],
    )
    kg = run.grown(months / 12)[2]  # by twelfths of an age class, even if that is a quarter
    months += (periods % layout.steps * 12 // layout.steps)[:, None, None]
    by_fishery = [
        curve[(months[..., place] * len(curve) // 12).astype(int), blocks[:, place, None]]
        for place, curve in enumerate(curves(layout))
    ]
    selectivity, catch = np.stack(by_fishery, axis=2), layout.gather(run.catch)
    counted = selectivity * np.where(in_tonnes[:, None], kg / 1000, 1.0)

    level, caught, starts = np.zeros(catch.shape), np.zeros(kg.shape), []
    alive, fished = run.numbers[periods], np.eye(run.regions)[run.region]
    for part in range(layout.parts):
        moves = layout.moves[periods % layout.steps * layout.parts + part]
        if part == 0:
            moves[0] = np.eye(run.regions)  # nothing moves as the run starts
        starts.append(alive := moved(alive, moves))
        for _ in range(_MOST_ROUNDS):
            f = level[:, part, :, None] * selectivity[:, part]
            z = run.m / layout.parts + fished.T @ f
            mean = (alive * -np.expm1(-z) / z)[:, run.region]
            needed = ratio(catch[:, part], (mean * counted[:, part]).sum(axis=2)).clip(max=_MOST_F)
            if np.allclose(needed, level[:, part], _CLOSE, 0):
                break
            level[:, part] = needed
        caught[:, part], alive = f * mean, alive * np.exp(-z)
    return Fishing(selectivity, kg, level, caught, np.stack(starts, axis=1))


def by_region(layout: Layout, f: Floats) -> Floats:
    """F by (period, part, fishery, age), summed as the report has it."""
    return dense(np.eye(layout.areas)[layout.run.region].T @ f.sum(axis=1))
