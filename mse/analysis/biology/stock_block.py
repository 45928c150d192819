"""From fitted curves to the `stock` of an operating model, and the draws that it samples."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mse.analysis.biology.fitted_traits import FittedTrait, Traits
from mse.numerics.arrays import Floats
from mse.settings.yaml_files import to_yaml

_NOTE = """\
# Fitted to sampled fish by 'mse biology'. Natural mortality is inferred from growth ({method}).
# Use it with 'extends: stock.yaml', and add stock.{missing}, fleets and a history.
"""


def stock_block(traits: Traits, growth: str, method: str) -> tuple[str, pd.DataFrame]:
    """YAML text and its table of draws. A trait is given by sex if both sexes have a fit."""
    columns: dict[str, Floats] = {}

    def value(fitted: FittedTrait, name: str, key: str) -> Any:
        place = fitted.names.index(name)
        base = float(f"{fitted.estimates[place]:.6g}")
        if np.isnan(fitted.intervals.se).any():
            return base
        column = key if fitted.sex == "both" else f"{fitted.sex}_{key}"
        columns[column] = fitted.intervals.draws[:, place]
        return {"draws": "draws.csv", "column": column, "base": base}

    def setting(key: str, fitted: FittedTrait) -> Any:
        if key == "natural_mortality":
            return value(fitted, method, key)
        values = {name: value(fitted, name, name) for name in fitted.curve.parameters}
        if key == "growth":
            cv = math.sqrt(np.mean((fitted.y / fitted.predict(fitted.x) - 1) ** 2))
            return {"model": growth, **values, "cv": round(cv, 4)}
        return ({"model": "logistic", "by": "length"} if key == "maturity" else {}) | values

    ages = np.concatenate([fitted.x for (model, _), fitted in traits.items() if model == growth])
    first = min(int(ages.min()), 1)
    stock: dict[str, Any] = {"ages": {"first": first, "last": int(ages.max()), "plus_group": True}}
    sexes: dict[str, dict[str, Any]] = {"female": {}, "male": {}}
    missing = ["recruitment"]
    for key, model in (
        ("natural_mortality", "von_bertalanffy"),
        ("growth", growth),
        ("length_weight", "power"),
        ("maturity", "logistic"),
    ):
        shared = ("female", "both") if key == "maturity" else ("both",)
        found = [traits[model, sex] for sex in shared if (model, sex) in traits]
        if all((model, sex) in traits for sex in sexes):
            for sex in sexes:
                sexes[sex][key] = setting(key, traits[model, sex])
        elif found:
            stock[key] = setting(key, found[0])
        else:
            missing.append(key)
    if sexes["female"]:
        stock["sexes"] = sexes
    note = _NOTE.format(method=method, missing=", stock.".join(missing))
    return note + to_yaml({"format": 1, "stock": stock}), pd.DataFrame(columns).dropna()
