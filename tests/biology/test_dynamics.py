import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.biology.harvest import fish_at, fish_for, fish_together
from mse.biology.population import State
from mse.biology.renewal import next_year
from tests import plain_model as plain


def random_f(population, rng, highest=0.6):
    return rng.uniform(0.01, highest, (3, population.exposure.shape[2]))


@pytest.mark.parametrize("seed", range(24))
def test_the_kernels_agree_with_plain_numpy(seed):
    population, start, rng = plain.random_population(seed)
    lag = seed % 4 or int(population.spawning_time > 0)
    first_ssb = rng.uniform(1e3, 1e4, (3, lag))
    state, numbers, spawned = State(start, first_ssb), list(start), first_ssb.tolist()
    for _ in range(6):
        f, deviation = random_f(population, rng), rng.lognormal(0, 0.5, 3)
        record = fish_at(population, state.numbers, f)
        state = next_year(population, state, record, deviation)
        for row in range(3):
            survivors, catch, caught, ssb = plain.live(population, row, numbers[row], f[row])
            assert_allclose(record.catch[row], catch, rtol=1e-11)
            assert_allclose(record.catch_numbers[row], caught, rtol=1e-11)
            assert_allclose(record.ssb[row], ssb, rtol=1e-11)
            spawned[row].append(ssb)
            adults = plain.grow_older(population, row, survivors, 0.0)
            parents = spawned[row][-lag] if lag else plain.live(population, row, adults, f[row])[3]
            recruits = deviation[row] * plain.recruits(population, row, parents)
            numbers[row] = plain.grow_older(population, row, survivors, recruits)
            assert_allclose(state.numbers[row], numbers[row], rtol=1e-11)


@pytest.mark.parametrize("seed", range(40))
def test_the_joint_solution_recovers_every_fleets_f(seed):
    population, numbers, rng = plain.random_population(seed)
    f = random_f(population, rng, 1.0) * (rng.random((3, 1)) > 0.1)
    f[0, 0] = 0
    catch = np.array([plain.live(population, row, numbers[row], f[row])[1] for row in range(3)])
    record = fish_for(population, numbers, catch, 3.0, random_f(population, rng, 3.0))
    assert_allclose(record.fleet_f, f, rtol=1e-7)
    assert not record.capped.any()


@pytest.mark.parametrize("seed", range(40))
def test_a_catch_is_either_taken_or_recorded_as_capped(seed):
    population, numbers, rng = plain.random_population(seed)
    guess = random_f(population, rng)
    wanted = fish_at(population, numbers, guess).catch * rng.lognormal(1, 1.5, guess.shape)
    record = fish_for(population, numbers, wanted, 2.0, guess)
    met = np.isclose(record.catch, wanted, rtol=1e-8, atol=0).all(axis=1)
    assert (met == (record.capped == 0)).all()
    assert (record.f <= 2.0 + 1e-9).all()
    assert (record.catch <= wanted * (1 + 1e-8)).all()


@pytest.mark.parametrize("seed", range(30))
def test_many_fleets_take_their_catches_or_are_capped(seed):
    population, numbers, rng = plain.random_population(seed)
    exposure = population.exposure[:, :, :1]
    exposure = exposure * rng.random((3, 1, 14, *exposure.shape[3:])) ** 3
    weight = population.catch_weight[:, :, :1].copy()
    population = population._replace(exposure=exposure, catch_weight=weight)
    f = random_f(population, rng, 0.2) * (rng.random((3, 14)) > 0.2)
    catch = np.array([plain.live(population, row, numbers[row], f[row])[1] for row in range(3)])
    guess = random_f(population, rng) * (rng.random((3, 14)) > 0.2)
    assert_allclose(fish_for(population, numbers, catch, 3.0, guess).fleet_f, f, rtol=1e-7)
    wanted = catch * rng.lognormal(1, 1, catch.shape)
    record = fish_for(population, numbers, wanted, 2.0, guess)
    met = np.isclose(record.catch, wanted, rtol=1e-8, atol=0).all(axis=1)
    assert (met == (record.capped == 0)).all()
    assert (record.f <= 2.0 + 1e-9).all()


def test_fleets_under_one_tac_keep_their_pattern():
    population, numbers, rng = plain.random_population(5)
    f = random_f(population, rng)
    total = fish_at(population, numbers, f).catch.sum(axis=1)
    record = fish_together(population, numbers, total, 3.0, f / f.max(axis=1, keepdims=True))
    assert f.shape[1] > 1
    assert_allclose(record.fleet_f, f, rtol=1e-8)
