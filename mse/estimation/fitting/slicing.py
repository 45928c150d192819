"""Cohort slicing: ages from lengths, by cuts halfway between the mean lengths at age."""

import numpy as np

from mse.biology.assumed import Biology
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.numerics.arrays import Floats, dense
from mse.observation.data import CatchAtLength

_LEAST_GAP = 1.5  # between two ages' mean lengths, in standard deviations


def require_lengths(cases: Cases) -> CatchAtLength:
    """The catch at length, of a stock whose growth is assumed."""
    if cases.data.catch_at_length is None:
        fix = (
            "give every fleet an observation.length_composition (in an assessment, catch_at_length)"
        )
        raise SettingError("this needs the catch at length", fix)
    if require_biology(cases.biology).length is None:
        raise SettingError("this needs lengths at age", "add 'growth' to the stock")
    return cases.data.catch_at_length


def slicing_key(mean_lengths: Floats, edges: Floats) -> Floats:
    """The share of each bin given to each age, by (bin, age). Fish lie evenly within a bin."""
    cuts = 0.5 * (mean_lengths[1:] + mean_lengths[:-1])
    widths = np.diff(edges, append=2 * edges[-1] - edges[-2])
    below = np.clip((cuts - edges[:, None]) / widths[:, None], 0.0, 1.0)
    return np.diff(below, prepend=0.0, append=1.0)


def sliced(cases: Cases) -> Floats:
    """Fish by (replicate, year, fleet, age), from the catch at length."""
    lengths, biology = require_lengths(cases), require_biology(cases.biology)
    at_age = np.zeros((*lengths.numbers.shape[:3], biology.ages.size))
    for season, time in enumerate(lengths.times):
        key = slicing_key(biology.length_at(biology.ages + time), lengths.bins)
        for i, shares in enumerate(key):
            at_age += lengths.numbers[:, :, :, season, i, None] * shares
    return at_age


def last_distinct_age(biology: Biology) -> int:
    """The position of the oldest age that its length tells from the next."""
    ages = dense(biology.ages + 0.5)
    apart = np.diff(biology.length_at(ages)) >= _LEAST_GAP * biology.length_sd_at(ages[:-1])
    return int(np.flatnonzero(apart).max(initial=0))
