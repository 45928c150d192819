"""The errors that `mse value` states, against the spread of its gains over seeds."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mse
from mse.settings.yaml_files import from_yaml
from validation.comparison import Comparison

_SEEDS = range(40)
_ERROR_SHARE = 0.3  # by which an error may be out, and still tell a user how many replicates to add
_MOST_FALSE = 0.1  # twice the rate of a 95% interval
_IDLE = "observation.indices.unused.creep"
_STUDY = """
format: 1
name: value
replicates: 40
operating_model:
  format: 1
  name: invented
  stock:
    ages: {first: 0, last: 5, plus_group: true}
    natural_mortality: 0.4
    weight: [1, 3, 6, 9, 12, 15]
    maturity: [0, 0, 0.5, 1, 1, 1]
    recruitment: {model: beverton_holt, r0: 1000000, steepness: 0.75, sigma: 0.4}
  fleets: {all: {selectivity: {model: logistic, by: age, at50: 2, at95: 3}}}
  history:
    years: {first: 2001, last: 2020}
    fishing_mortality: {all: {2001: 0.1, 2020: 0.3}}
projection: {years: 12, interval: 2}
observation:
  indices:
    cpue: {fleet: all, sigma: 0.4}
    unused: {fleet: all, sigma: 0, creep: {uniform: [0, 0.02]}}
implementation: {bias: {uniform: [-0.4, 0.4]}}
grid: {steepness: {parameter: stock.recruitment.steepness, values: [0.5, 0.9]}}
procedures:
  ratio: {rule: {model: index_ratio, indices: [cpue], base_years: {first: 2011, last: 2020}}}
tuning:
  ratio: {range: [0.2, 2.2], statistic: p_green, target: 0.6}
"""


def compare(data: Path) -> Iterator[Comparison]:
    """For a factor, two drawn parameters, of which one changes nothing, and an index."""
    gains = pd.concat(map(_gains, _SEEDS)).groupby("uncertainty")
    for name, rows in gains:
        stated = (rows["se"] ** 2).mean() ** 0.5
        yield Comparison.within(f"{name}: error", stated, rows["gain"].std(), _ERROR_SHARE)
    is_false = gains.get_group(_IDLE)["effect"].isin(["gain", "loss"])
    yield Comparison.at_most(
        "an idle parameter: share of clear effects", is_false.mean(), _MOST_FALSE
    )


def _gains(seed: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        return mse.value(from_yaml(_STUDY) | {"seed": seed}, folder, workers=1).tables["value"]
