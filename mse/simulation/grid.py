"""The grid and the robustness trials: one set of settings for each operating model."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mse.errors import InputError, KeyPath, SettingError, choose_from
from mse.numerics.random import Streams
from mse.results.variables import NONE, RESERVED
from mse.settings.document import Document
from mse.settings.extending import complete_model, extended
from mse.settings.scenario import Cases, Factor, Scenario

MOST_CELLS = 100_000
_IN_MODEL = ("stock", "fleets", "history")
_IN_SCENARIO = ("observation", "implementation", "projection")


class Variant(NamedTuple):
    """One combination of the factors' values, or a robustness trial, which has no weight."""

    name: str
    weight: float
    values: dict[str, float | str]
    settings: Scenario
    document: Document


class _Change(NamedTuple):
    """A setting to replace, and the keys at which its path and its new value are written."""

    parameter: str
    path_key: KeyPath
    value_key: KeyPath


def resolve(document: Document) -> Document:
    """A scenario with its operating model, and that model's assessment, read in."""
    document = document.including("operating_model")
    if not isinstance(document.get("operating_model"), dict):
        return document
    model = complete_model(document.section("operating_model"))
    return document.replaced(("operating_model",), model)


def expand(document: Document, settings: Scenario) -> Iterator[Variant]:
    """Every combination, the last factor varying fastest; then the trials.

    `document` is not yet resolved.
    """
    document = document.including("operating_model")
    document = document.replaced(
        ("operating_model",), extended(document.section("operating_model"))
    )
    document = document.including("operating_model", "history", "assessment")
    grid, whole = settings.grid, resolve(document)
    changes = {name: _changes(name, factor) for name, factor in grid.items()}
    trials = {
        name: _listed(("robustness", name), trial) for name, trial in settings.robustness.items()
    }
    with document.locating():
        _check_names(grid)
        every = [*itertools.chain(*changes.values()), *trials.values()]
        paths = {c.parameter: _path(c, whole) for level in every for c in level}
        _check_overlaps(changes, paths)
        chosen = _combinations(settings)

    labels, names = {name: _labels(factor) for name, factor in grid.items()}, set()
    for positions, weight in chosen.items():
        values = {name: labels[name][i] for name, i in zip(grid, positions, strict=True)}
        own = [c for name, i in zip(grid, positions, strict=True) for c in changes[name][i]]
        names.add(label := ", ".join(f"{name}={value}" for name, value in values.items()) or "base")
        yield Variant(label, weight, values, *_apply(document, own, paths))
    absent: dict[str, float | str] = {
        name: "" if isinstance(own[0], str) else NONE for name, own in labels.items()
    }
    for name, own in trials.items():
        if name in names:
            problem = SettingError("the grid uses this name", "rename it", ("robustness", name))
            raise document.error(problem)
        yield Variant(name, 0.0, absent, *_apply(document, own, paths))


def _changes(name: str, factor: Factor | Cases) -> list[list[_Change]]:
    """What each level of a factor replaces."""
    if isinstance(factor, Cases):
        return [_listed(("grid", name, "cases", case), own) for case, own in factor.cases.items()]
    return [
        [_Change(factor.parameter, ("grid", name, "parameter"), ("grid", name, "values", i))]
        for i in range(len(factor.values))
    ]


def _listed(key: KeyPath, parameters: Mapping[str, Any]) -> list[_Change]:
    return [_Change(name, (*key, name), (*key, name)) for name in parameters]


def _combinations(settings: Scenario) -> dict[tuple[int, ...], float]:
    """The position along each factor, and the weight, of every reference model."""
    weights = [
        np.array(factor.weights or [1.0] * len(_labels(factor)))
        for factor in settings.grid.values()
    ]
    weights = [own / own.sum() for own in weights]
    if (size := settings.grid_sample) is not None:
        if not weights:
            raise SettingError("there is no grid to sample", "remove it", ("grid_sample",))
        streams = Streams(settings.seed, np.arange(size))
        drawn = [
            np.searchsorted(own.cumsum()[:-1], streams.uniform(f"grid/{name}")).tolist()
            for name, own in zip(settings.grid, weights, strict=True)
        ]
        return {at: n / size for at, n in sorted(Counter(zip(*drawn, strict=True)).items())}
    if math.prod(own.size for own in weights) > MOST_CELLS:
        fix = f"keep it to {MOST_CELLS:,} cells, or draw some of them with grid_sample"
        raise SettingError("the grid is too large", fix, ("grid",))
    return {
        at: math.prod(float(own[i]) for own, i in zip(weights, at, strict=True))
        for at in itertools.product(*(range(own.size) for own in weights))
    }


def _apply(
    document: Document, changes: list[_Change], paths: Mapping[str, KeyPath]
) -> tuple[Scenario, Document]:
    """A history is swapped before its stock is merged into the model's, and all else after."""
    changed = document
    for early in (True, False):
        for change in changes:
            if (paths[change.parameter][:2] == ("operating_model", "history")) == early:
                value = document.section(*change.value_key)
                changed = changed.replaced(paths[change.parameter], value)
        changed = resolve(changed)
    try:
        return changed.validate(Scenario), changed
    except InputError as error:
        for change in changes:  # a misspelt path surfaces at the value put there
            if error.problem == "unknown key" and error.key == ".".join(map(str, change.value_key)):
                problem = SettingError("there is no such setting", error.fix, change.path_key)
                raise document.error(problem) from None
        raise


def _check_names(grid: Mapping[str, object]) -> None:
    for name in grid:
        if name in RESERVED or not re.fullmatch(r"[^\W\d][\w .+-]*(?<! )", name):
            problem = "results already use" if name in RESERVED else "results cannot store"
            fix = "rename the factor, with letters, digits and _"
            raise SettingError(f"{problem} this name", fix, ("grid", name))


def _check_overlaps(
    changes: Mapping[str, list[list[_Change]]], paths: Mapping[str, KeyPath]
) -> None:
    owners: dict[KeyPath, str] = {}
    for name, levels in changes.items():
        for change in itertools.chain(*levels):
            path = paths[change.parameter]
            for taken, other in owners.items():
                if other != name and path[: len(taken)] == taken[: len(path)]:
                    problem = f"factor '{other}' sets this too"
                    raise SettingError(problem, "merge the two factors", change.path_key)
            owners[path] = name


def _path(change: _Change, document: Document) -> KeyPath:
    parts, key = change.parameter.removeprefix("operating_model.").split("."), change.path_key
    if parts[0] not in _IN_MODEL + _IN_SCENARIO:
        fix = "start the path with a section: " + choose_from(parts[0], _IN_MODEL + _IN_SCENARIO)
        raise SettingError(f"the grid cannot vary '{parts[0]}'", fix, key)
    path = document.path(parts, ("operating_model",) if parts[0] in _IN_MODEL else (), key)
    if path[1:4] == ("history", "assessment", "stock"):
        raise SettingError("the model's stock replaces this", "start the path at 'stock'", key)
    return path


def _labels(factor: Factor | Cases) -> list[Any]:
    """Numbers stay numbers. Anything else is stored as text."""
    if isinstance(factor, Cases):
        return list(factor.cases)
    if factor.labels:
        return list(factor.labels)
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in factor.values):
        return factor.values
    plain = not any(isinstance(value, list | dict) for value in factor.values)
    return [str(value) if plain else f"level {i + 1}" for i, value in enumerate(factor.values)]
