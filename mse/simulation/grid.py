"""The factorial grid: one set of settings for each operating model."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mse.errors import InputError, KeyPath, SettingError, choose_from
from mse.inputs.document import Document
from mse.inputs.model import complete_model, extended
from mse.inputs.scenario import Factor, Scenario
from mse.results.variables import RESERVED

MOST_CELLS = 100_000
_IN_MODEL = ("stock", "fleets", "history")
_IN_SCENARIO = ("observation", "implementation", "projection")


class Level(NamedTuple):
    """One combination of the factors' values."""

    name: str
    weight: float
    values: dict[str, float | str]
    settings: Scenario
    document: Document


def resolve(document: Document) -> Document:
    """A scenario with its operating model, and that model's assessment, read in."""
    document = document.including("operating_model")
    if not isinstance(document.get("operating_model"), dict):
        return document
    model = complete_model(document.section("operating_model"))
    return document.replaced(("operating_model",), model)


def expand(document: Document, grid: Mapping[str, Factor]) -> Iterator[Level]:
    """Every combination, the last factor varying fastest. `document` is not yet resolved."""
    document = document.including("operating_model")
    document = document.replaced(
        ("operating_model",), extended(document.section("operating_model"))
    )
    document = document.including("operating_model", "history", "assessment")
    with document.locating():
        paths = _paths(grid, resolve(document))
    # A history is swapped before its stock is merged into the model's, and all else after.
    early = [name for name in grid if paths[name][:2] == ("operating_model", "history")]
    late = [name for name in grid if name not in early]
    for positions in itertools.product(*(range(len(factor.values)) for factor in grid.values())):
        chosen, changed = dict(zip(grid, positions, strict=True)), document
        for names in (early, late):
            for name in names:
                value = document.section("grid", name, "values", chosen[name])
                changed = changed.replaced(paths[name], value)
            changed = resolve(changed)
        values = {name: _labels(grid[name])[position] for name, position in chosen.items()}
        weights = [_weights(grid[name])[position] for name, position in chosen.items()]
        label = ", ".join(f"{name}={value}" for name, value in values.items()) or "base"
        yield Level(label, math.prod(weights), values, _validate(changed, chosen), changed)


def _validate(document: Document, chosen: Mapping[str, int]) -> Scenario:
    try:
        return document.validate(Scenario)
    except InputError as error:
        for name, position in chosen.items():  # a misspelt path surfaces at the value put there
            if error.problem == "unknown key" and error.key == f"grid.{name}.values.{position}":
                problem = SettingError(
                    "there is no such setting", error.fix, ("grid", name, "parameter")
                )
                raise document.error(problem) from None
        raise


def _paths(grid: Mapping[str, Factor], document: Document) -> dict[str, KeyPath]:
    if math.prod(len(factor.values) for factor in grid.values()) > MOST_CELLS:
        raise SettingError("the grid is too large", f"keep it to {MOST_CELLS:,} cells", ("grid",))
    paths: dict[str, KeyPath] = {}
    for name, factor in grid.items():
        if name in RESERVED or not re.fullmatch(r"[^\W\d][\w .+-]*(?<! )", name):
            problem = (
                "results already use this name"
                if name in RESERVED
                else "this name cannot be stored"
            )
            raise SettingError(
                problem, "rename the factor, with letters, digits and _", ("grid", name)
            )
        key = ("grid", name, "parameter")
        path = _path(factor.parameter, document, key)
        for other, taken in paths.items():
            if path[: len(taken)] == taken[: len(path)]:
                raise SettingError(f"factor '{other}' sets this too", "merge the two factors", key)
        paths[name] = path
    return paths


def _path(parameter: str, document: Document, key: KeyPath) -> KeyPath:
    parts = parameter.removeprefix("operating_model.").split(".")
    if parts[0] not in _IN_MODEL + _IN_SCENARIO:
        fix = "start the path with a section: " + choose_from(parts[0], _IN_MODEL + _IN_SCENARIO)
        raise SettingError(f"the grid cannot vary '{parts[0]}'", fix, key)
    path: KeyPath = ("operating_model",) if parts[0] in _IN_MODEL else ()
    for part in parts:
        inside = document.get(*path)
        if isinstance(inside, list):
            raise SettingError("this is inside a list", "vary the whole list", key)
        named = not part.isdecimal() or (isinstance(inside, dict) and part in inside)
        path += (part if named else int(part),)
    if path[1:4] == ("history", "assessment", "stock"):
        raise SettingError("the model's stock replaces this", "start the path at 'stock'", key)
    return path


def _weights(factor: Factor) -> list[float]:
    weights = factor.weights or [1.0] * len(factor.values)
    return [weight / sum(weights) for weight in weights]


def _labels(factor: Factor) -> list[Any]:
    """Numbers stay numbers. Anything else is stored as text."""
    if factor.labels:
        return list(factor.labels)
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in factor.values):
        return factor.values
    plain = not any(isinstance(value, list | dict) for value in factor.values)
    return [str(value) if plain else f"level {i + 1}" for i, value in enumerate(factor.values)]
