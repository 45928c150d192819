"""A fitted history: from the real data to the pooled stock of a fit, and back to the model's."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mse.biology.curves import Estimated
from mse.biology.life_history import LifeHistory
from mse.errors import SettingError
from mse.estimation.integrated.arrays import length_edges
from mse.estimation.integrated.layout import BY_LENGTH, SIZE
from mse.numerics.arrays import Booleans, Floats, dense, ratio, shares
from mse.observation.assumed_gear import assumed_gear
from mse.observation.data import Index, Observations
from mse.observation.index_signal import IndexSignal
from mse.operating.dynamics import Conditioning, Dynamics
from mse.operating.history.fitting import Drawn, Evidence
from mse.operating.history.following import Course, follow, harvest_shares
from mse.operating.history.real_indices import RealIndex
from mse.operating.history.source import FishYear, ImpossibleDraws, Living, Source, relive
from mse.operating.history.stated import initial_f

_MOST_CHANGE = 0.15  # the sd of what a cohort may change, to make up for the fit's pooling
_LEAST_CHANGE = 0.002  # the same, if recruitment does not vary
_KEY = ("history",)


def evidence(
    source: Source,
    as_tonnes: Callable[[Observations, LifeHistory], Observations],
    life: LifeHistory,
) -> Evidence:
    """The true catches, and each index as the scenario describes it, for a block of one."""
    settings, years = source.settings, source.years
    flat = Estimated.of("age", np.zeros((1, 1)), np.ones((1, 1)))
    curves = {name: {int(years[0]): flat} for name in settings.fitted_fleets}
    dynamics = source.bare_dynamics(life, curves)
    assumed = [dynamics.fleets_in(year) for year in range(years.size)]
    gear = {
        name: fleet.model_copy(update={"selectivity": None}) if name in curves else fleet
        for name, fleet in settings.fleets.items()
    }
    data = as_tonnes(replace(source.real, gear=gear).observations(life), life)
    catch = data.fleet_catch * source.catch_multipliers(life)
    for year in range(years.size):
        for place, weighing in dynamics.regimes[year].farms.plan(year).items():
            catch[:, year, place] *= 1 + weighing.net_excess
    indices = {
        index.name: _index(index, dynamics, index.settings.fleet in curves)
        for index in source.real_indices
    }
    within_reach = assumed_gear(assumed, years)[0]
    within_reach[:, [name not in curves for name in gear]] = 1.0
    limited = None if np.allclose(within_reach, 1) else within_reach
    data = replace(data, fleet_catch=catch, indices=indices, limited=limited)
    stated = initial_f(dynamics, source.history)
    return Evidence(data, None if stated is None else stated[0])


def _index(index: RealIndex, dynamics: Dynamics, is_curve_fitted: bool) -> Index:
    """With its creep and hyperstability taken out."""
    signal, years = IndexSignal(index.name, index.settings, dynamics), dynamics.history_length
    values, errors = np.full((1, years), np.nan), np.full(years, index.errors.mean())
    values[0, index.years] = np.exp((index.logs - signal.creep[0, index.years]) / signal.power)
    errors[index.years] = index.errors
    follows = signal.assumed([dynamics.fleets_in(year) for year in range(years)])[0]
    return Index(
        values=values,
        time=signal.settings.time,
        unit=index.settings.measure,
        vulnerability=follows,
        errors=errors / signal.power if errors.any() else None,
        fleet=index.settings.fleet if is_curve_fitted else None,
        yearly_weight=follows,
    )


def conditioned(
    source: Source,
    fishing: Callable[[Dynamics], FishYear],
    life: LifeHistory,
    drawn: Sequence[Drawn | None],
) -> tuple[Conditioning, Living]:
    """Each fit's stock, in the operating model's own structure."""
    fits = [each for each in drawn if each is not None]
    _refuse(np.array([each is None for each in drawn]))
    histories = [each.solution.fit.history for each in fits]
    curves = {name: _curves(fits, name) for name in source.settings.fitted_fleets}
    dynamics = source.bare_dynamics(life, curves)
    numbers = dense([history.numbers for history in histories])
    course = _course(dynamics, numbers, dense([*map(_caught, fits)]), source)
    targets = []
    for place, index in enumerate(source.real_indices):
        signal = IndexSignal(index.name, index.settings, dynamics)
        logs = np.log([history.abundance[place, index.years] for history in histories])
        targets.append((index.series(signal), signal.power[:, None] * logs))
    change = (
        _MOST_CHANGE if fits[0].replicate.problem.model.recruitment.weights.size else _LEAST_CHANGE
    )
    found, failed = follow(dynamics, fishing(dynamics), course, targets, change)
    _refuse(failed)

    larger = np.exp(np.log(dense(found[..., 0].sum(axis=(2, 3)) / numbers[..., 0])).mean(axis=1))
    ssb0 = larger * np.exp([each.solution.fit.x[SIZE] for each in fits])
    last = np.log(numbers[:, -1, 0] / [history.on_curve[-1] for history in histories])
    conditioning = Conditioning(
        r0=ssb0 / life.population().unfished_per_recruit,
        fitted_years=source.years.size,
        last_residual=ratio(last + 0.5 * dynamics.sigma**2, dynamics.sigma),
        selectivity=curves,
    )
    return conditioning, lambda true: relive(
        fishing(true), found, source.history.recent_years, true
    )


def _refuse(failed: Booleans) -> None:
    if failed.any():
        fix = "check the catches, the samples, the indices and what each follows"
        raise ImpossibleDraws(failed, SettingError("no history fits the data", fix, _KEY))


def _caught(drawn: Drawn) -> Floats:
    """Roughly, the tonnes by (year, age)."""
    history, weight = drawn.solution.fit.history, drawn.replicate.problem.model.fleets.weight
    return dense((history.f * (weight * history.mean[:, None]).mean(axis=2)).sum(axis=1))


def _course(dynamics: Dynamics, numbers: Floats, caught: Floats, source: Source) -> Course:
    """The first year's fish are shared as they would be under any stated F before it."""
    steady = dynamics.steady_state(initial_f(dynamics, source.history)).numbers
    first = numbers[:, 0, None, None] * ratio(steady, steady.sum(axis=(1, 2), keepdims=True))
    parts = np.stack([*map(dynamics.recruit_shares, range(dynamics.history_length))], axis=1)
    parts = shares(parts.reshape(*parts.shape[:2], -1)).reshape(parts.shape)
    return Course(first, numbers[:, :, :1, None] * parts, harvest_shares(caught, numbers))


def _curves(fits: Sequence[Drawn], name: str) -> dict[int, Estimated]:
    """One fleet's, by the year in which each starts."""
    data, plan = fits[0].replicate.problem.cases.data, fits[0].solution.plan
    fleet, found = data.fleets.index(name), {}
    which = plan.setup.which[np.minimum(range(data.years.size), len(plan.setup.which) - 1), fleet]
    for curve in dict.fromkeys(which.tolist()):
        years, is_by_length = np.flatnonzero(which == curve), plan.setup.basis[curve] == BY_LENGTH
        points = []
        for replicate, solution in fits:
            cases, history = replicate.problem.cases, solution.fit.history
            assert cases.biology is not None
            if is_by_length:
                edges = length_edges(cases.data, cases.biology)
                points.append(((edges[1:] + edges[:-1]) / 2, history.at_length[years[0], fleet]))
                continue
            limited = 1.0 if cases.data.limited is None else cases.data.limited[years, fleet]
            f = ratio(history.f[years, fleet], limited).sum(axis=0)
            points.append((dense(cases.biology.ages), f + 1e-30))
        at, values = dense(points).swapaxes(0, 1)
        by, top = "length" if is_by_length else "age", values.max(axis=1, keepdims=True)
        found[int(data.years[years[0]])] = Estimated.of(by, at, values / top)
    return found
