"""Candidates over two numbers."""

import pytest

import mse
from mse.presentation.figures.candidates import grids
from tests.support import main_statistics


def test_each_cell_is_its_candidate(simulate):
    rule = {"model": "constant_catch", "catch": [3500, 500, 1500]}
    procedures = {
        "other": {"rule": {"model": "index_slope"}, "max_change": 0.1},
        "fixed": {"rule": rule, "max_change": [0.1, 0.5], "min_tac": [0, 800], "label": "Fixed"},
    }
    objectives = {"performance.objectives.mean_catch.at_least": 1400}
    results = simulate({"procedures": procedures, "replicates": 2}, objectives)
    assert [grid.title for grid in grids(results)] == ["fixed_*_*_0", "fixed_*_*_800"]
    table, axes = main_statistics(results), mse.plots.heat_map(results, "mean_catch").axes[1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("rule.catch", "max_change")
    assert [label.get_text() for label in axes.get_xticklabels()] == ["500", "1,500", "3,500"]
    hatched = {(patch.get_x() + 0.5, patch.get_y() + 0.5) for patch in axes.patches}
    assert len(axes.texts) == 6 > len(hatched) > 0
    for text in axes.texts:
        x, y = text.get_position()
        catch = table["mean_catch"][f"fixed_{(500, 1500, 3500)[x]}_{(0.1, 0.5)[y]}_800"]
        assert (text.get_text(), (x, y) in hatched) == (f"{catch:,.0f}", catch < 1400)
    with pytest.raises(mse.InputError, match="no procedures differ in just two numbers"):
        mse.plots.heat_map(results.isel(procedure=[0, 1, 2]))
