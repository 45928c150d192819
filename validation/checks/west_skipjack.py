"""ICCAT's whole study of western skipjack, run again and tuned again from `west_skipjack.yaml`."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.settings.yaml_files import to_yaml
from validation.comparison import ROOT, Comparison
from validation.needs import CHANCE, COPY

_TABLES = ("biology.csv", "rebuilt_at_age.csv", "combined_index.csv")
_SHARES = CHANCE / 2  # objectives are judged on this mean over the models
_TAC = 2 * COPY  # the published runs have a Monte Carlo error of 1% themselves
_OURS_TO_THEIRS = 4  # replicates
_THREE = {"rule.multiplier": [0.6, 1.6], "rule.bounds.0": [0.5, 1.0], "rule.bounds.1": [1.0, 1.5]}


def compare(data: Path) -> Iterator[Comparison]:
    """The published runs have random numbers of their own."""
    source = data / "studies" / "iccat_west_skipjack"
    with tempfile.TemporaryDirectory() as scratch:
        for name in _TABLES:
            shutil.copyfile(source / name, Path(scratch, name))
        scenario = Path(shutil.copy(ROOT / "validation" / "west_skipjack.yaml", scratch))
        with mse.run(scenario, Path(scratch, "run")) as results:
            tables = mse.evaluate(results).tables
        yield from _performance(tables, source)
        yield from _tuning(scenario, pd.read_csv(source / "tuning_log.csv"))


def _performance(tables: dict[str, pd.DataFrame], source: Path) -> Iterator[Comparison]:
    ours = tables["comparison"].set_index("procedure")
    for row in pd.read_csv(source / "tuning_log.csv").itertuples():
        if (name := f"{row.procedure.lower()}_{row.multiplier}") in ours.index:
            for key in ("p_green", "risk"):
                share, theirs = ours.loc[name, key], getattr(row, key)
                yield Comparison.near(f"{name}: {key}", share, theirs, _SHARES)
            yield Comparison.within(
                f"{name}: mean TAC", ours.loc[name, "mean_tac"], row.mean_tac_2025_2055_t, _TAC
            )
    published = pd.read_csv(source / "expected_performance.csv")
    for name, rule in (("ir_1.0341645", "IR"), ("ce_0.7424168", "CE")):
        found = tables["operating_models"].query("procedure == @name")["p_green"]
        for green, row in zip(
            found, published[published["procedure"] == rule].itertuples(), strict=True
        ):
            yield Comparison.near(f"{name} in {row.model}: p_green", green, row.p_green, CHANCE)


def _tuning(scenario: Path, log: pd.DataFrame) -> Iterator[Comparison]:
    """A multiplier agrees if the published risk at it is 10%, within two errors of both runs."""
    tuned = mse.tune(scenario, scenario.parent / "one").tables["tuning"]
    for row in tuned.itertuples():
        rule, theirs = row.procedure.split("_")
        tried = log[log["procedure"] == rule.upper()].sort_values("risk")
        reach = 2 * row.se * np.sqrt(1 + _OURS_TO_THEIRS)
        low, high = sorted(
            np.interp([0.1 - reach, 0.1 + reach], tried["risk"], tried["multiplier"])
        )
        yield Comparison(
            f"{rule}: the multiplier for a risk of 10%", row.value, float(theirs), low, high
        )

    found = {}
    for name, parameters in (("one", dict([*_THREE.items()][:1])), ("three", _THREE)):
        plan = {"parameters": parameters, "objectives": {"risk": {"at_most": 0.1}}}
        plan |= dict.fromkeys(("range", "statistic", "target", "tolerance"))
        tuning = {"ir_1.0341645": plan, "ce_0.7424168": None}
        file = scenario.with_name(f"{name}.yaml")
        file.write_text(to_yaml({"format": 1, "extends": scenario.name, "tuning": tuning}))
        found[name] = (
            mse.tune(file, file.with_suffix(".out"), replicates=100).tables["tuning"].iloc[0]
        )
    for key, seeds in (("estimate", "the same seed"), ("fresh_estimate", "fresh seeds")):
        one, three = found["one"][key], found["three"][key]
        yield Comparison.at_least(
            f"catch with three parameters tuned, and one: {seeds}", three, one, one
        )
