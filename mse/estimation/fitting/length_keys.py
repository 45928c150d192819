"""Which ages lie behind a catch at length: their assumed lengths, and each fleet's reach."""

import numpy as np

from mse.biology.growth import Lengths
from mse.errors import SettingError
from mse.estimation.case import Cases
from mse.estimation.estimates.age import require_biology
from mse.estimation.fleets import fleet_selectivity, fleet_timing, require_whole_catch
from mse.numerics.arrays import Floats, dense, ratio
from mse.observation.data import CatchAtLength

_LEAST_KEY = 1e-5  # of the largest share that any age has in a bin
_LEAST_REACH = 1e-6


def require_lengths(cases: Cases) -> CatchAtLength:
    """The catch at length, of a stock whose growth is assumed."""
    require_whole_catch(cases, "length", "this needs the catch at length")
    assert cases.data.catch_at_length is not None
    if (biology := require_biology(cases.biology)).length is None:
        raise SettingError("this needs lengths at age", "add 'growth' to the stock")
    if "growth" in biology.varying:
        fix = "assume one growth curve, or use an estimator that takes ages"
        raise SettingError("ages cannot be told from lengths under growth by year", fix)
    if biology.birth_season_count > 1:
        problem = "ages cannot be told from lengths under several birth_seasons"
        raise SettingError(problem, "use an estimator that takes ages or only indices")
    return cases.data.catch_at_length


def mid_season_ages(cases: Cases) -> Floats:
    """Every age at the middle of the first season, then of the second, and so on."""
    seasons, ages = require_lengths(cases).times.size, require_biology(cases.biology).ages
    return dense(ages + (np.arange(seasons)[:, None] + 0.5) / seasons).ravel()


def length_keys(cases: Cases) -> Floats:
    """The share of an age in a bin at mid-season, by (season, bin, age).

    Lengths are normal, with the assumed CV. A bin beyond the reach of every age is given to the
    nearest, so that no fish goes uncounted.
    """
    biology = require_biology(cases.biology)
    edges, ages = require_lengths(cases).bins, mid_season_ages(cases)
    means, shape = biology.length_at(ages), (-1, biology.ages.size, edges.size)
    cv = biology.length_sd_at(ages) / means
    keys = Lengths(means, cv * means).in_bins(edges).reshape(shape)
    keys = np.where(keys > _LEAST_KEY * keys.max(axis=1, keepdims=True), keys, 0.0)
    distance = np.abs(means[..., None] - edges).reshape(shape)
    is_nearest = distance == distance.min(axis=1, keepdims=True)
    return dense(np.maximum(keys, 1e-20 * is_nearest).swapaxes(1, 2))


def fleet_reach(cases: Cases, keys: Floats) -> Floats:
    """How readily fish of one length are caught, by (year, fleet, season, age).

    An age's F is its reach x the mean selectivity of its lengths. A fleet with no assumed
    selectivity has every age within its reach.
    """
    data, biology, lengths = cases.data, require_biology(cases.biology), require_lengths(cases)
    by_age, timing = fleet_selectivity(data, biology), fleet_timing(data, biology)
    stated = np.nan if lengths.selectivity is None else lengths.selectivity
    by_length = dense(stated, (*by_age.shape[:2], lengths.bins.size))
    f = by_age[:, :, None] * np.where(timing.any(axis=3, keepdims=True), timing, 1.0)
    selected = np.einsum("yfb,sba->yfsa", by_length, keys)
    reach = ratio(ratio(f, f.max(axis=3, keepdims=True)), selected)
    reach = np.where(np.isnan(by_length[:, :, :1, None]), 1.0, reach)
    return dense(np.maximum(reach, _LEAST_REACH))
