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
from mse.output.paths import without_folders
from mse.results.variables import NONE, RESERVED
from mse.settings.document import Document
from mse.settings.extending import as_fitted_with, complete_model, extended, model_paths
from mse.settings.scenario import Axis, Cases, Models, Scenario
from mse.settings.stocks import Stocks
from mse.settings.tables import names_a_table

MOST_CELLS = 100_000  # since each is read and checked before a run
_WHOLE_MODEL = ("operating_model",)
_IN_MODEL = ("stock", "fleets", "surveys", "history", "tac_limits")
_OF_SEVERAL = ("stocks", "recruitment_correlation")
_IN_SCENARIO = ("observation", "implementation", "projection")


class InTrial(NamedTuple):
    """A model's part in a robustness trial."""

    name: str = ""
    of: str = ""  # the operating model that the trial changes
    weight: float = 0.0  # among the trial's models


class Variant(NamedTuple):
    """One combination of the factors' values.

    A robustness trial has no weight, and nor has the base case that stands beside such trials.
    """

    name: str
    weight: float
    values: dict[str, float | str]
    stocks: Stocks
    document: Document
    trial: InTrial = InTrial()

    @property
    def settings(self) -> Scenario:
        """With several stocks, these are the first one's."""
        return self.stocks.first


class _Change(NamedTuple):
    """A setting to replace, and the keys at which its path and its new value are written."""

    parameter: str
    path_key: KeyPath
    value_key: KeyPath


class _Cell(NamedTuple):
    """An operating model, before its levels are applied to the scenario at its `start`."""

    name: str
    weight: float
    values: dict[str, float | str]
    start: Document
    levels: list[list[_Change]]


def resolve(document: Document) -> Document:
    """A scenario with its operating model, and that model's assessment, read in."""
    document = document.including("operating_model")
    if not isinstance(document.get("operating_model"), dict):
        return document
    model = complete_model(document.section("operating_model"))
    return document.replaced(("operating_model",), model)


def with_base_model(document: Document) -> Document:
    """If a scenario names no operating model, its base case is the first that its grid lists."""
    grid = document.get("grid")
    if document.get("operating_model") is not None or not isinstance(grid, dict):
        return document
    for name in grid:
        if isinstance(models := document.get("grid", name, "models"), dict) and models:
            key = _file_key(document, name, next(iter(models)))
            return document.replaced(_WHOLE_MODEL, document.section(*key))
    return document


def _file_key(document: Document, factor: str, model: str) -> KeyPath:
    key = "grid", factor, "models", model
    return (*key, "file") if isinstance(document.get(*key), dict) else key


def _opened(document: Document) -> Document:
    """With the model's files read in, but its assessment's stock not yet merged into its own."""

    def opened(path: KeyPath) -> Document:
        model = extended(document.including(*path).section(*path))
        return document.replaced(path, model.including("history", "assessment"))

    document = opened(_WHOLE_MODEL)
    for path in model_paths(document) if document.get(*_WHOLE_MODEL, "stocks") else ():
        document = opened(path)
    return document


def expand(document: Document, settings: Scenario) -> Iterator[Variant]:
    """Every combination, the last factor varying fastest; then the trials, and their base case.

    `document` is not yet resolved.
    """
    document = _opened(document)
    grid, whole = settings.grid, resolve(document)
    changes = {name: _changes(name, factor) for name, factor in grid.items()}
    robustness = settings.robustness
    trials = {name: _listed(("robustness", name), trial) for name, trial in robustness.items()}
    with document.locating():
        _check_names(grid)
        every = [*itertools.chain(*changes.values()), *trials.values()]
        paths = {change.parameter: _paths(change, whole) for level in every for change in level}
        _check_overlaps(changes, paths)
        chosen = _combinations(settings)

    labels, cells = {name: level_labels(factor) for name, factor in grid.items()}, []
    for positions, weight in chosen.items():
        values = {name: labels[name][i] for name, i in zip(grid, positions, strict=True)}
        levels = [changes[name][i] for name, i in zip(grid, positions, strict=True)]
        label = ", ".join(f"{name}={value}" for name, value in values.items()) or "base"
        start = document
        for name, factor in grid.items():
            if isinstance(factor, Models):
                file = document.section(*_file_key(document, name, values[name]))
                start = _opened(document.replaced(_WHOLE_MODEL, file))
                values |= _model_factors(factor)[values[name]]
        cells.append(_Cell(label, weight, values, start, levels))
        yield Variant(label, weight, values, *_apply(start, levels, paths))
    yield from _trials(document, settings, cells, trials, paths)


def _trials(
    document: Document,
    settings: Scenario,
    cells: list[_Cell],
    trials: Mapping[str, list[_Change]],
    paths: Mapping[str, list[KeyPath]],
) -> Iterator[Variant]:
    """Each is applied last, so it overrules a factor that sets the same parameter."""
    names, is_apart = {cell.name for cell in cells}, settings.grid and settings.trials_on == "base"
    if is_apart:
        absent: dict[str, float | str] = {
            name: "" if isinstance(level, str) else NONE for name, level in cells[0].values.items()
        }
        label = "base"
        while label in trials:
            label += "'"
        cells = [_Cell(label, 1.0, absent, document, [])]
    for (name, trial), cell in itertools.product(trials.items(), cells):
        if (label := f"{name}: {cell.name}" if cell.levels else name) in names:
            problem = SettingError("the grid uses this name", "rename it", ("robustness", name))
            raise document.error(problem)
        names.add(label)
        applied = _apply(cell.start, [*cell.levels, trial], paths)
        yield Variant(label, 0.0, cell.values, *applied, InTrial(name, cell.name, cell.weight))
    if is_apart and trials:
        yield Variant(cells[0].name, 0.0, cells[0].values, *_apply(document, [], paths))


def _changes(name: str, factor: Axis) -> list[list[_Change]]:
    """What each level of a factor replaces, within its model."""
    if isinstance(factor, Models):
        return [[] for _ in factor.models]
    if isinstance(factor, Cases):
        return [_listed(("grid", name, "cases", case), factor.cases[case]) for case in factor.cases]
    return [
        [_Change(factor.parameter, ("grid", name, "parameter"), ("grid", name, "values", i))]
        for i in range(len(factor.values))
    ]


def _listed(key: KeyPath, parameters: Mapping[str, Any]) -> list[_Change]:
    return [_Change(name, (*key, name), (*key, name)) for name in parameters]


def _combinations(settings: Scenario) -> dict[tuple[int, ...], float]:
    """The position along each factor, and the weight, of every reference model."""
    weights = [
        np.array(factor.weights or [1.0] * len(level_labels(factor)))
        for factor in settings.grid.values()
    ]
    weights = [axis / axis.sum() for axis in weights]
    if (size := settings.grid_sample) is not None:
        if not weights:
            raise SettingError("there is no grid to sample", "remove it", ("grid_sample",))
        streams = Streams(settings.seed, np.arange(size))
        drawn = [
            np.searchsorted(axis.cumsum()[:-1], streams.uniform(f"grid/{name}")).tolist()
            for name, axis in zip(settings.grid, weights, strict=True)
        ]
        return {at: n / size for at, n in sorted(Counter(zip(*drawn, strict=True)).items())}
    if math.prod(axis.size for axis in weights) > MOST_CELLS:
        fix = f"keep it to {MOST_CELLS:,} cells, or draw some of them with grid_sample"
        raise SettingError("the grid is too large", fix, ("grid",))
    return {
        at: math.prod(float(axis[i]) for axis, i in zip(weights, at, strict=True))
        for at in itertools.product(*(range(axis.size) for axis in weights))
    }


def _changed(
    document: Document, changes: list[_Change], paths: Mapping[str, list[KeyPath]]
) -> Document:
    """A history is swapped before its stock is merged into the model's, and all else after."""
    changed = document
    for early in (True, False):
        for change in changes:
            for path in paths[change.parameter]:
                if (_in_model(path)[:1] == ("history",)) == early:
                    changed = changed.replaced(path, document.section(*change.value_key))
        changed = resolve(changed)
    return changed


def _apply(
    document: Document, levels: list[list[_Change]], paths: Mapping[str, list[KeyPath]]
) -> tuple[Stocks, Document]:
    """A level that names other tables for the history is taken to bring their biology with it."""

    def has_tables(change: _Change) -> bool:
        ends = [_in_model(path)[:3] for path in paths[change.parameter] if path[:1] == _WHOLE_MODEL]
        return any(
            end == ("history", "at_age", key)[: len(end)]
            for end in ends
            for key in ("numbers", "f")
        )

    changes = [*itertools.chain(*levels)]
    with_tables = [change for level in levels if any(map(has_tables, level)) for change in level]
    original = _changed(document, with_tables, paths)
    changed = _changed(document, changes, paths)
    for model in model_paths(changed):
        changed = as_fitted_with(changed, original, model)
    try:
        return Stocks.read(changed), changed
    except InputError as error:
        for change in changes:  # a misspelt path surfaces at the value put there
            if error.problem == "unknown key" and error.key == ".".join(map(str, change.value_key)):
                problem = SettingError("there is no such setting", error.fix, change.path_key)
                raise document.error(problem) from None
        raise


def _check_names(grid: Mapping[str, Axis]) -> None:
    keys: dict[str, KeyPath] = {name: ("grid", name) for name in grid}
    lists = {name: factor for name, factor in grid.items() if isinstance(factor, Models)}
    if len(lists) > 1:
        raise SettingError("another factor lists models", "merge the two lists", keys[[*lists][1]])
    for name, listed in lists.items():
        model, first = next(iter(listed.models.items()))
        for factor in first.factors:
            key: KeyPath = "grid", name, "models", model, "factors", factor
            if keys.setdefault(factor, key) != key:
                raise SettingError("the grid uses this name", "rename it", key)
    for name, key in keys.items():
        if name in RESERVED or not re.fullmatch(r"[^\W\d][\w .+-]*(?<! )", name):
            problem = "results already use" if name in RESERVED else "results cannot store"
            fix = "rename the factor, with letters, digits and _"
            raise SettingError(f"{problem} this name", fix, key)


def _check_overlaps(
    changes: Mapping[str, list[list[_Change]]], paths: Mapping[str, list[KeyPath]]
) -> None:
    owners: dict[KeyPath, str] = {}
    for name, levels in changes.items():
        for change, path in ((c, p) for c in itertools.chain(*levels) for p in paths[c.parameter]):
            for taken, other in owners.items():
                if other != name and path[: len(taken)] == taken[: len(path)]:
                    problem = f"factor '{other}' sets this too"
                    raise SettingError(problem, "merge the two factors", change.path_key)
            owners[path] = name


def _paths(change: _Change, document: Document) -> list[KeyPath]:
    """`where.model` stands for that key of every table whose rows are chosen by `model`."""
    section, _, column = change.parameter.partition(".")
    if section != "where":
        return _in_each_stock(change, document)
    if found := list(_choosing(document.get(*_WHOLE_MODEL), column, _WHOLE_MODEL)):
        return found
    example = f"{{file: ..., where: {{{column or 'COLUMN'}: ...}}}}"
    fix = f"name a table of the operating model as {example}"
    raise SettingError(f"no table is chosen by '{column}'", fix, change.path_key)


def _choosing(tree: Any, column: str, path: KeyPath) -> Iterator[KeyPath]:
    if names_a_table(tree) and isinstance(tree, dict) and column in (tree.get("where") or ()):
        yield (*path, "where", column)
    elif isinstance(tree, dict):
        for key, branch in tree.items():
            yield from _choosing(branch, column, (*path, key))


def _in_each_stock(change: _Change, document: Document) -> list[KeyPath]:
    """With several stocks, a path that names none is that of each one that has its fleet."""
    parts, key = change.parameter.removeprefix("operating_model.").split("."), change.path_key
    is_several = document.get(*_WHOLE_MODEL, "stocks") is not None
    sections = _IN_MODEL + _OF_SEVERAL * is_several + _IN_SCENARIO
    if parts[0] not in sections:
        fix = "start the path with a section: " + choose_from(parts[0], sections)
        raise SettingError(f"the grid cannot vary '{parts[0]}'", fix, key)
    starts: list[KeyPath] = [()] if parts[0] in _IN_SCENARIO else model_paths(document)
    if parts[0] in _OF_SEVERAL or (
        parts[0] == "history" and document.get(*_WHOLE_MODEL, "history")
    ):
        starts = [_WHOLE_MODEL]
    if parts[0] == "stocks" and parts[1:] and not document.get(*_WHOLE_MODEL, *parts[:2]):
        fix = choose_from(parts[1], document.get(*_WHOLE_MODEL, "stocks"))
        raise SettingError(f"there is no stock '{parts[1]}'", fix, key)
    if parts[0] in ("fleets", "surveys"):
        starts = [start for start in starts if document.get(*start, *parts[:2])] or starts
    paths = [document.path(parts, start, key) for start in starts]
    if any(_in_model(path)[:3] == ("history", "assessment", "stock") for path in paths):
        raise SettingError("the model's stock replaces this", "start the path at 'stock'", key)
    return paths


def _in_model(path: KeyPath) -> KeyPath:
    """The end of a path that lies within one stock's model."""
    return () if path[:1] != _WHOLE_MODEL else path[3 if path[1:2] == ("stocks",) else 1 :]


def _model_factors(factor: Models) -> dict[str, dict[str, float | str]]:
    """Each model's levels. Those of a factor are all text, unless they are all numbers."""
    every = [model.factors for model in factor.models.values()]
    worded = {name for levels in every for name in levels if isinstance(levels[name], str)}
    return {
        model: {name: str(levels[name]) if name in worded else levels[name] for name in every[0]}
        for model, levels in zip(factor.models, every, strict=True)
    }


def level_labels(factor: Axis) -> list[Any]:
    """Numbers stay numbers. Anything else is stored as text."""
    if isinstance(factor, Models):
        return list(factor.models)
    if isinstance(factor, Cases):
        return list(factor.cases)
    if factor.labels:
        return list(factor.labels)
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in factor.values):
        return factor.values
    plain = not any(isinstance(value, list | dict) for value in factor.values)
    labels = [str(without_folders(value)) for value in factor.values]
    is_clear = plain and len({*labels}) == len({*map(str, factor.values)})
    return labels if is_clear else [f"level {i + 1}" for i in range(len(labels))]
