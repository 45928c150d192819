"""The first TACs of adopted procedures, from the YAML in the manual and the real data.

Each scenario's operating model is assumed. It only carries the data to the procedure.
"""

import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist
from typing import Any

import pandas as pd

import mse
from mse.settings.yaml_files import from_yaml, to_yaml
from validation.comparison import ROOT, Comparison

_STOCK = {
    "ages": {"first": 0, "last": 10},
    "natural_mortality": 0.3,
    "growth": {"model": "von_bertalanffy", "l_inf": 58.5, "k": 0.3, "t0": -0.5},
    "length_weight": {"a": 1e-5, "b": 3},
    "maturity": {"model": "logistic", "by": "age", "at50": 2, "at95": 3},
    "recruitment": {"model": "beverton_holt", "steepness": 0.8, "sigma": 0.2},
}
_FLEET = {"selectivity": {"model": "logistic", "by": "age", "at50": 2, "at95": 3}}


def compare(data: Path) -> Iterator[Comparison]:
    """A TAC is a legal figure, so each must agree to the last digit that its source gives."""
    page = (ROOT / "docs" / "adopted-procedures.md").read_text(encoding="utf-8")
    blocks = [*map(from_yaml, re.findall(r"(?s)```yaml\n(.*?)```", page))]
    for name, (procedure, check) in _STUDIES.items():
        (block,) = (block for block in blocks if procedure in block["procedures"])
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(
                data / "studies" / name, Path(scratch, name), copy_function=shutil.copyfile
            )
            folder.chmod(0o700)
            yield from check(folder, block)


def _advise(
    folder: Path, block: Any, data: dict[str, Any], years: range, indices: list[str], name: str
) -> dict[str, Any]:
    history = {"years": {"first": years[0], "last": years[-1]}, "depletion": 0.5}
    model = {
        "stock": _STOCK,
        "fleets": {"all": _FLEET},
        "history": history | {key: data[key] for key in ("catch", "indices")},
    }
    observation: dict[str, Any] = {"indices": {index: {"time": 0} for index in indices}}
    if "length_samples" in data:
        observation["length_composition"] = {"all": {"sample_size": 500}}
    head = {"format": 1, "name": "adopted", "replicates": 2, "operating_model": model}
    (folder / "scenario.yaml").write_text(to_yaml(head | {"observation": observation} | block))
    request = {"format": 1, "scenario": "scenario.yaml", "procedure": name, "data": data}
    (folder / "advice.yaml").write_text(to_yaml(request))
    return mse.advise(folder / "advice.yaml").summary


def _with_rule(block: Any, rule: dict[str, Any], base: dict[str, Any] | None = None) -> Any:
    """One procedure, called `inner`, with no limits."""
    kept = {key: base[key] for key in ("composites", "estimator") if base and key in base}
    return block | {"procedures": {"inner": kept | {"rule": rule}}}


def _skipjack(folder: Path, block: Any) -> Iterator[Comparison]:
    data = {"catch": {"file": "catch.csv", "sum_over": ["fleet"]}, "indices": "indices.csv"}
    given = data, range(1952, 2025), ["PS_West", "BB_West", "LL_USMX", "BRA_BB_hist"]
    for name, theirs in (("index_ratio", 30844.3), ("constant_exploitation", 32129.5)):
        found = _advise(folder, block, *given, name)
        yield Comparison.within(f"skipjack, {name}: TAC", found["tac"], theirs, 3e-6)
    table = pd.read_csv(folder / "indices.csv").assign(weight=lambda rows: 1 / rows["se"])
    sums = table.assign(value=table["value"] * table["weight"]).groupby("year").sum()
    index, catch = (
        sums["value"] / sums["weight"],
        pd.read_csv(folder / "catch.csv").groupby("year")["catch_t"].sum(),
    )
    (i0, c0), (i1, c1) = (
        (index.loc[years].mean(), catch.loc[years].mean()) for years in ([2016, 2017], [2023, 2024])
    )
    theirs = 25703.6 * (c0 / i0) / (c1 / i1) * i1 / (0.4 * 0.7424168 * i0)
    yield Comparison.within(
        "the same before its limit, by its equations", found["advice"], theirs, 1e-9
    )
    written = block["procedures"]["index_ratio"]
    free = _with_rule(block, written["rule"] | {"multiplier": 1, "bounds": [0, 9]}, written)
    x = _advise(folder, free, *given, "inner")["advice"] / 25703.6
    yield Comparison.within("skipjack, index_ratio: x", x, 1.40, 0.005 / 1.4)


def _swordfish(folder: Path, block: Any) -> Iterator[Comparison]:
    index = {"file": "combined_index.csv", "where": {"version": 2024}}
    given = {"catch": "catch.csv", "indices": index}, range(1950, 2021), ["value"]
    for name, published in (("mcc11", (14769, 14289)), ("mcc9", (15087, 14516))):
        for multiplier, theirs in zip(
            block["procedures"][name]["rule"]["multiplier"], published, strict=True
        ):
            found = _advise(folder, block, *given, f"{name}_{multiplier}")
            yield Comparison.within(
                f"swordfish, {name} at {multiplier:.4f}: TAC", found["tac"], theirs, 0.5 / theirs
            )
    steps = {0: 0} | {at / 1e5: at / 1e5 for at in range(163000, 164000)}
    rule = block["procedures"]["mcc11"]["rule"] | {"catch": 1, "multiplier": 1, "steps": steps}
    x = _advise(folder, _with_rule(block, rule), *given, "inner")["tac"]
    yield Comparison.within("swordfish: x", x, 1.6364, 5e-5)


def _bigeye(folder: Path, block: Any) -> Iterator[Comparison]:
    """We have seen no published answer, so these are calculated apart from its equations."""
    msy, k, biomass, error = 109762, 2070639, 693736, 420990
    data = {
        "catch": {"file": "inputs.csv", "columns": {"catch": "catch_t"}},
        "indices": {"file": "inputs.csv", "columns": {"value": "cpue"}},
    }
    found = _advise(folder, block, data, range(1979, 2022), ["cpue"], "bigeye")
    cautious = biomass + NormalDist().inv_cdf(0.4) * error
    f = 3.718027 * (cautious / k - 0.1) / 0.3 * -math.log(1 - msy / k)
    advice = cautious * -math.expm1(-f)
    yield Comparison.within("bigeye: before its limit (recomputed)", found["advice"], advice, 1e-4)
    estimator = block["procedures"]["bigeye"]["estimator"]
    (folder / "fit.yaml").write_text(to_yaml({"format": 1, "data": data, "estimator": estimator}))
    fitted = mse.assess(folder / "fit.yaml").parameters
    for name, ours, theirs in (
        ("MSY", fitted["msy"].estimate, msy),
        ("K", fitted["k"].estimate, k),
        ("process sd", fitted["process_variance"].estimate ** 0.5, 0.11627),
        ("biomass in 2021", fitted["last_biomass"].estimate, biomass),
        ("its standard error", fitted["last_biomass"].sd or 0.0, error),
    ):
        yield Comparison.within(f"bigeye: {name} (recomputed)", ours, theirs, 2e-4)


def _plaice(folder: Path, block: Any) -> Iterator[Comparison]:
    data = {
        "catch": {"file": "catch.csv", "columns": {"catch": "catch"}},
        "indices": "index.csv",
        "length_samples": "lengths.csv",
        "years": {"last": 2021},
    }
    for name, theirs in (("rfb", 1133.5), ("rb", 643.4), ("chr", 1137.6)):
        found = _advise(folder, block, data, range(1987, 2022), ["index"], name)
        yield Comparison.within(f"plaice, {name}: advice", found["tac"], 1219.4, 1e-9)
        yield Comparison.within(
            f"plaice, {name}: before its limit", found["advice"], theirs, 0.05 / theirs
        )


_STUDIES = {
    "iccat_west_skipjack": ("index_ratio", _skipjack),
    "iccat_north_swordfish": ("mcc11", _swordfish),
    "iotc_bigeye": ("bigeye", _bigeye),
    "ices_plaice": ("rfb", _plaice),
}
"""For each, a procedure that marks its YAML in the manual, and its check."""
