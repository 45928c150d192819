"""Indices of spawning biomass, and indices with a selectivity of their own."""

import numpy as np
import pytest

import mse
from tests.support import REMOVE, STRUCTURED, project

YEARLY = {
    "stock.length_weight": REMOVE,
    "stock.weight": {1991: list(range(1, 11)), 2005: list(range(2, 22, 2))},
    "stock.maturity": {1991: [0] * 4 + [1] * 6, 2010: [0] * 2 + [1] * 8},
    "stock.reference_years": {"first": 2016, "last": 2020},
    "stock.spawning_time": 0.3,
}


@pytest.mark.parametrize("changes", [YEARLY, STRUCTURED])
def test_an_exact_index_of_ssb_is_proportional_to_it(scenario, tmp_path, changes):
    file = scenario(changes, {"observation.indices.eggs": {"unit": "ssb", "sigma": 0}})
    results, index = mse.run(file, tmp_path / "out").squeeze(), project(file).data.indices["eggs"]
    q = index.values[:, :30] / results.history_ssb.values
    np.testing.assert_allclose(q / q[:, :1], 1, rtol=1e-5)
    assert index.unit == "biomass"


def test_each_year_has_its_own_selectivity(scenario):
    one = {"unit": "numbers", "sigma": 0}
    by_year = {1995: [1] + [0] * 9, 2006: [0, 3] + [0] * 8}
    indices = {"own": one | {"selectivity": by_year}}
    indices |= {f"age_{age}": one | {"ages": [age, age]} for age in (0, 1)}
    found = project(scenario({"observation.indices": indices})).data.indices
    for name, years in (("age_0", slice(15)), ("age_1", slice(15, 35))):
        q = (found["own"].values / found[name].values)[:, years]
        np.testing.assert_allclose(q / q[:, :1], 1)
    assert found["own"].vulnerability[[0, 14, 15], :2].tolist() == [[1, 0], [1, 0], [0, 3]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"selectivity": [1, 1]}, "give 10 values"),
        ({"selectivity": [0] * 10}, "follows no fish"),
        ({"unit": "ssb", "lengths": [50]}, "length group"),
    ],
)
def test_an_index_that_makes_no_sense_is_refused(scenario, keys, words):
    with pytest.raises(mse.InputError, match=words):
        project(scenario({"observation.indices.other": keys | {"sigma": 0.1}}))
