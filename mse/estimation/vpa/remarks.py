"""What a reader of one VPA fit must be told: what was done to the data, and what it rests on."""

from collections.abc import Sequence

import numpy as np

from mse.biology.assumed import Biology
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fitting.cautions import stale_indices, vague_size
from mse.estimation.fitting.slicing import last_distinct_age
from mse.estimation.fleets import fleet_selectivity
from mse.estimation.status import Status
from mse.estimation.vpa.fit import Catches, Fits
from mse.estimation.vpa.pooling import BLURRED_AGES

_LIGHT_F = 0.5  # the mean F of the old ages over their M; twice this with small samples
_SMALL_SAMPLE = 500  # fish a year
_HARDLY_CAUGHT, _MOST_UNSEEN = 0.1, 0.3  # of the highest F at age; of the SSB


def remarks(fits: Fits, biology: Biology) -> tuple[str, ...]:
    """Pooled ages, filled zeros, and what may mend a failure."""
    found = []
    if (oldest := biology.ages[fits.link[0] + 1]) < biology.ages[-1]:
        found.append(f"ages {oldest} and over were pooled, under one level of F")
    if fits.filled[0]:
        found.append(f"{fits.filled[0]} zero catch(es) at old ages had to be filled in")
    if fits.status[0] in (Status.UNDETERMINED, Status.AT_BOUND):
        found.append("more shrinkage, fewer estimated_ages or more indices may help")
    return tuple(found)


def doubts(
    fits: Fits,
    catches: Catches,
    cases: Cases,
    indices: Sequence[str] | None,
    has_ratio: bool,
    is_sliced: bool,
) -> tuple[str, ...]:
    """What a converged fit rests on that its errors do not show."""
    biology, link, f = require_biology(cases.biology), fits.link[0], fits.f[0]
    found = vague_size(fits.biomass_cv[0], "the last biomass", "")
    found += stale_indices(cases.data, indices)
    if not has_ratio and np.isnan(fleet_selectivity(cases.data, biology)).any():
        found += (
            f"F is taken to be flat from age {biology.ages[link]} on. If the fleets catch older"
            " fish less, the stock is larger; give their selectivity, or a plus_group_ratio",
        )
    spawners, usual = fits.numbers[0, -1] * biology.fecundity, f.mean(axis=0)
    is_unseen = (np.arange(usual.size) > link) & (usual < _HARDLY_CAUGHT * usual.max())
    if (unseen := spawners[is_unseen].sum() / spawners.sum()) > _MOST_UNSEEN:
        found += (
            f"{unseen:.0%} of the SSB is of old fish that are taken to be hardly caught, so its"
            " size rests on the assumed selectivity; try another dome",
        )
    if is_sliced and link > (distinct := last_distinct_age(biology)) + BLURRED_AGES:
        found += (
            f"lengths hardly tell apart the ages from {biology.ages[distinct + 1]} on, but the"
            f" catch is older, so the pool starts at {biology.ages[link + 1]}; SSB can be out"
            " by a quarter, so compare it with a length-based VPA",
        )
    is_small = catches.sampled.min() < _SMALL_SAMPLE
    if f[:, link].mean() < _LIGHT_F * (1 + is_small) * biology.natural_mortality[link]:
        found += (
            "the stock is lightly fished, so error in the catch at age can put it far too low;"
            " compare it with an ASPM",
        )
    return found
