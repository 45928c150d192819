"""Several imported models, as the grid of one scenario."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from os.path import commonprefix
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.importers.imported import safe_name
from mse.importers.models.scenario import Start, starting_scenario
from mse.results.variables import RESERVED
from mse.tables.account import listed

_NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d+)?")


def model_names(folder: Path, files: Sequence[Path], filler: re.Pattern[str]) -> list[str]:
    """From each one's path, without any `filler`. Each can be the name of a folder."""
    names: list[str] = []
    for file in files:
        path = filler.sub("", file.relative_to(folder).as_posix())
        name = "_".join(re.findall(r"[^\W_]+(?:\.[^\W_]+)*", path))[:80] or "base"
        while name.casefold() in map(str.casefold, names):
            name += "_2"
        names.append(name)
    return names


def _grid(names: Sequence[str]) -> dict[str, Any]:
    """A factor for each part of the names that varies. `h0.7` and `h0.8` give levels of `h`."""
    parts, factors = [name.split("_") for name in names], dict[str, Sequence[Any]]()
    columns = list(zip(*parts, strict=True)) if len({*map(len, parts)}) == 1 else []
    for place, words in enumerate(columns):
        if len({*words}) == 1:
            continue
        start = "".join(takewhile(str.isalpha, commonprefix(words)))  # noqa: RUF071
        levels: Sequence[Any] = [word.removeprefix(start) for word in words]
        before = columns[place - 1] if place else ()
        if not start and len({*before}) == 1 and before[0].isalpha():  # as in h_0.7
            start = before[0]
        splits_words = len(start) == 1 and start.islower() and any(s[:1].islower() for s in levels)
        if splits_words or not all(levels):
            start, levels = "", words
        if all(map(_NUMBER.fullmatch, levels)) and len({*map(float, levels)}) == len({*levels}):
            levels = [*map(float, levels)]
        is_free = start and start not in (*RESERVED, *factors, "fit")
        factors[start if is_free else f"part_{place + 1}"] = levels
    models = {}
    for place, name in enumerate(names):
        chosen = {factor: levels[place] for factor, levels in factors.items()}
        models[name] = {"file": f"{name}/model.yaml", "weight": 1, "factors": chosen}
    return {"fit": {"models": models}}


def set_scenario(folder: Path, starts: Mapping[str, Start], notes: list[str]) -> dict[str, Any]:
    """The scenario of a set of models, with the indices that they all have."""
    name, first = next(iter(starts.items()))
    for other, start in starts.items():
        if start.years != first.years:
            span, other_span = (f"{years[0]}-{years[-1]}" for years in (first.years, start.years))
            problem = f"{name} covers {span}, and {other} covers {other_span}"
            raise InputError(problem, "keep only reports of the same years in the folder", folder)
    units = [
        {(label, index.settings.get("unit")) for label, index in start.indices.items()}
        for start in starts.values()
    ]
    if differing := {label for label, _ in set.union(*units) - set.intersection(*units)}:
        notes.append(
            f"the models differ in {listed(sorted(differing))}, so describe that in scenario.yaml,"
            " or remove it from their indices"
        )
    notes.append(f"the models have equal weights, and procedures assume the first, {name}")
    shared = {label: index for label, index in first.indices.items() if label not in differing}
    title = safe_name(folder.resolve().name)
    scenario = starting_scenario(title, first._replace(indices=shared), notes)
    del scenario["operating_model"]
    return scenario | {"grid": _grid(list(starts))}
