"""Levels of SSB that are stated in the wrong unit."""

import numpy as np
import pytest

from mse.errors import collecting_warnings
from mse.results.tonnes import far_from_history
from mse.simulation.study import Study
from tests.support import SIMPLE, changed, parse, write


@pytest.mark.parametrize(
    ("level", "said"),
    [
        (400, "thousands of tonnes, write 400000"),
        (0.4, "millions of tonnes, write 400000"),
        (4e8, "kg, write 400000"),
        (3e6, "far above the history's SSB of 209,000 to 967,000 t"),
        *((level, "") for level in (None, 0, 50_000, 2e6)),
    ],
)
def test_a_level_far_from_the_history_is_given_its_likely_unit(level, said):
    remarks = far_from_history({"limit": level}, np.array([209e3, 967e3]))
    assert [said in remark for remark in remarks] == [True] * bool(said)


def test_a_study_names_each_such_key(tmp_path):
    changes = parse("""
        procedures.only:
          estimator: {model: perfect}
          rule: {model: hockey_stick, target: 0.2, relative_to: tonnes, limit: 0, trigger: 9}
          close_below: {ssb: 3}
          max_change: {down: 0.2, lapse_below: {ssb: 4}}
        performance:
          limit: 5
          relative_to: tonnes
          statistics: {back: {model: p_rebuilt, level: 8, relative_to: tonnes}}
    """)
    with collecting_warnings() as warned:
        Study.read(write(tmp_path, changed(SIMPLE, changes)))
    keys = {text.split(" is ")[0].split()[-1] for text in warned if "far below" in text}
    assert keys == {
        *("rule.trigger", "close_below.ssb", "max_change.lapse_below.ssb"),
        *("performance.limit", "performance.statistics.back.level"),
    }
