"""A folder of reports as one grid of separately fitted models."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.importers.free_format import number
from mse.importers.imported import Imported, safe_name
from mse.importers.importer import Options
from mse.importers.ss3.model import import_report
from mse.importers.ss3.scenario import Start, add_scenario, starting_scenario
from mse.results.variables import RESERVED
from mse.tables.account import listed

_FILLER = re.compile(r"\.sso(\.gz)?$|report", re.IGNORECASE)


def import_set(folder: Path, reports: Sequence[Path], options: Options) -> Imported:
    """Each report as a model in a folder of its own, and a scenario for them all."""
    whole, starts = Imported(), {}
    for name, report in zip(model_names(folder, reports), reports, strict=True):
        model, starts[name] = import_report(report, options)
        whole.members[name] = report, model
    fitted = {name for start in starts.values() for name in start.fitted}  # by any of the models
    for name, (_, model) in whole.members.items():
        starts[name] = add_scenario(model, starts[name]._replace(fitted=fitted))
    whole.documents["scenario.yaml"] = set_scenario(folder, starts, whole.notes)
    return whole


def model_names(folder: Path, files: Sequence[Path]) -> list[str]:
    """From each one's path, without the word 'report'. Each can be the name of a folder."""
    names: list[str] = []
    for file in files:
        path = _FILLER.sub("", file.relative_to(folder).as_posix())
        name = "_".join(re.findall(r"[^\W_]+(?:\.[^\W_]+)*", path))[:80] or "base"
        while name.casefold() in map(str.casefold, names):
            name += "_2"
        names.append(name)
    return names


def grid_of(names: Sequence[str]) -> dict[str, Any]:
    """A factor for each part of the names that varies. `h0.7` and `h0.8` give levels of `h`."""
    parts, factors = [name.split("_") for name in names], dict[str, Sequence[Any]]()
    columns = list(zip(*parts, strict=False)) if len({*map(len, parts)}) == 1 else []
    for place, words in enumerate(columns):
        if len({*words}) == 1:
            continue
        same = takewhile(
            lambda own: len({*own}) == 1 and own[0].isalpha(), zip(*words, strict=False)
        )
        start = "".join(letters[0] for letters in same)
        levels: Sequence[Any] = [word.removeprefix(start) for word in words]
        if (
            not start
            and place
            and len({*columns[place - 1]}) == 1
            and columns[place - 1][0].isalpha()
        ):
            start = columns[place - 1][0]
        if not all(levels) or (
            len(start) < 2 and any(own[0].islower() for own in levels) and start.islower()
        ):
            start, levels = "", words
        values = [
            number(own) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", own) else None for own in levels
        ]
        if None not in values and len({*values}) == len({*levels}):
            levels = values
        is_free = start and start not in (*RESERVED, *factors, "fit")
        factors[start if is_free else f"part_{place + 1}"] = levels
    models = {
        name: {
            "file": f"{name}/model.yaml",
            "weight": 1,
            "factors": {k: own[i] for k, own in factors.items()},
        }
        for i, name in enumerate(names)
    }
    return {"fit": {"models": models}}


def set_scenario(folder: Path, starts: Mapping[str, Start], notes: list[str]) -> dict[str, Any]:
    """The scenario of a set of models, with the indices that they all have."""
    (name, first), *others = starts.items()
    for other, own in others:
        if own.years != first.years:
            spans = (f"{years[0]}-{years[-1]}" for years in (first.years, own.years))
            problem = "{} covers {}, and {other} covers {}".format(name, *spans, other=other)
            raise InputError(problem, "keep only reports of the same years in the folder", folder)
    shared = {
        n: i
        for n, i in first.indices.items()
        if all(
            n in own.indices and own.indices[n].settings.get("unit") == i.settings.get("unit")
            for _, own in others
        )
    }
    if lacking := {n for own in starts.values() for n in own.indices} - shared.keys():
        notes.append(
            f"the models differ in {listed(sorted(lacking))}, so describe that in scenario.yaml,"
            " or remove it from their indices"
        )
    notes.append(f"the models have equal weights, and procedures assume the first, {name}")
    title = safe_name(folder.resolve().name)
    scenario = starting_scenario(title, first._replace(indices=shared), notes)
    del scenario["operating_model"]
    return scenario | {"grid": grid_of(list(starts))}
