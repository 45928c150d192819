"""Cohort slicing: ages from lengths, by cuts halfway between the mean lengths at age."""

from dataclasses import replace

import numpy as np

from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.numerics.arrays import Floats
from mse.observation.data import CatchAtLength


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


def sliced(cases: Cases) -> Cases:
    """The cases, with a catch at age made from their catch at length."""
    lengths, biology = require_lengths(cases), require_biology(cases.biology)
    caught, at_age = (
        lengths.numbers.sum(axis=2),
        np.zeros((*lengths.numbers.shape[:2], biology.ages.size)),
    )
    for season, time in enumerate(lengths.times):
        for i, shares in enumerate(
            slicing_key(biology.length_at(biology.ages + time), lengths.bins)
        ):
            at_age += caught[:, :, season, i, None] * shares
    return replace(cases, data=replace(cases.data, catch_at_age=at_age))
