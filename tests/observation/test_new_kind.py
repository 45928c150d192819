"""A kind of data is added in one place, is cut at its lag, and keeps its state to itself."""

import gc
from dataclasses import dataclass, replace
from types import FunctionType, ModuleType

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mse.numerics.arrays import Floats
from mse.observation.history import SampledHistory
from mse.observation.record import AssumedByYear, Fixed, Observed, Record
from mse.observation.samplers import farms
from mse.observation.samplers.sampler import Sampler, sampler_kinds
from mse.simulation.loop import Run
from tests.support import project

RELEASED, RETURNED = 1024.0, 0.5


@dataclass(frozen=True)
class Tags(Record):
    returns: Observed[Floats]  # (year of return, year of release)
    reporting: AssumedByYear[Floats]
    lag: Fixed[int]

    def first_years(self, count):
        tags = super().first_years(count)
        return replace(tags, returns=tags.returns[:, :, :count])


class Tagging(Sampler):
    """Its state is the tags at sea, by (replicate, year of release)."""

    name = "tags"

    def make_room(self, data):
        size, years = self.history.shape
        self.state = np.zeros((size, years))
        tags = Tags(np.zeros((size, years, years)), np.ones(years), lag=4)
        return replace(data, other_kinds={**data.other_kinds, self.name: tags})

    def observe(self, data, year, declared):
        self.state[:, year] = RELEASED
        data.other_kinds[self.name].returns[:, year] = RETURNED * self.state
        self.state *= 1 - RETURNED

    @classmethod
    def at_lag(cls, data, year, plan):
        tags = data.other_kinds[cls.name]
        known = tags.first_years(np.count_nonzero(data.years <= year - tags.lag))
        return replace(data, other_kinds={**data.other_kinds, cls.name: known})


@pytest.fixture
def tagged(scenario, monkeypatch, request):
    """A finished projection, and the cases that its rule was given."""
    monkeypatch.setattr(farms, "Tagging", Tagging, raising=False)  # as if it were written there
    sampler_kinds.cache_clear()
    request.addfinalizer(sampler_kinds.cache_clear)
    cases = []

    def watching(case):
        cases.append(case)
        return 1000

    changes = {"procedures.only.rule": {"model": "watching"}, "projection.data_lag": 2}
    return project(scenario(changes), [watching]), cases


def reachable(start):
    """Every object that attributes, containers and the bases of views lead to."""
    found, waiting = {}, [start]
    while waiting:
        value = waiting.pop()
        if id(value) not in found and not isinstance(value, type | ModuleType | FunctionType):
            found[id(value)] = value
            waiting += [value.base] if isinstance(value, np.ndarray) else gc.get_referents(value)
    return list(found.values())


def test_a_procedure_gets_a_new_kind_cut_at_its_lag(tagged):
    _, cases = tagged
    assert [case.year for case in cases[::4]] == [2021, 2024, 2027]
    for case in cases:
        tags, years = case.data.other_kinds["tags"], np.arange(case.year - 4 - 1990)
        assert case.data.years[-1] == case.year - 2
        assert_array_equal(tags.returns, np.tril(RELEASED * 0.5 ** (years[:, None] - years + 1)))
        assert tags.reporting.shape == years.shape
        assert not tags.returns.flags.writeable


def test_each_projection_starts_from_the_state_that_the_history_left(tagged):
    first, _ = tagged
    second = Run(first.spin_up, first.procedure)
    second.project()
    assert_array_equal(*(run.data.other_kinds["tags"].returns for run in (first, second)))


def test_no_case_leads_to_a_sampler_or_its_state(tagged):
    run, cases = tagged
    states = [value.state for value in reachable(run) if isinstance(value, Tagging)]
    assert len(states) == 2  # the history's, and this projection's
    for value in reachable([cases, run.manager.cases(30)]):
        assert not isinstance(value, Sampler | SampledHistory)
        if isinstance(value, np.ndarray):
            assert not any(np.may_share_memory(value, state) for state in states)


def test_a_field_that_does_not_say_how_it_is_cut_is_refused():
    @dataclass(frozen=True)
    class Careless(Record):
        returns: Floats

    with pytest.raises(TypeError, match=r"declare Careless\.returns"):
        Careless(np.zeros((1, 5))).first_years(3)
