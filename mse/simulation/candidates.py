"""A procedure with a list of values for an option becomes one candidate for each."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from mse.errors import KeyPath, SettingError
from mse.estimation.estimator import Estimator
from mse.management.rule import Rule
from mse.settings.document import Document
from mse.settings.keys import by_model
from mse.settings.plugins import Plugins
from mse.settings.procedure import ProcedureSettings

_PLUGINS = ("rule",), ("estimator",)
_MOST_CANDIDATES = 1000  # of one procedure, since each is checked before a run


def with_candidates(document: Document, plugins: Plugins) -> Document:
    """The scenario with every candidate written out, under `procedures` and `tuning`.

    A procedure that is written under a candidate's name takes its place.
    """
    written = document.get("procedures")
    if not isinstance(written, dict):
        return document
    made = {
        name: _candidates(name, document.section("procedures", name), plugins) for name in written
    }
    if not any(made.values()):
        return document
    for section in ("procedures", "tuning"):
        if isinstance(document.get(section), dict):
            parts = _written_out(document.section(section), made, is_copied=section == "tuning")
            document = document.replaced((section,), parts)
    return document


def _written_out(old: Document, made: dict[str, dict[str, Document]], is_copied: bool) -> Document:
    """A section by procedure. Each candidate gets its own keys, or a copy of its procedure's."""
    parts: dict[str, Document] = {}
    for name in old.data:
        for new, candidate in (made.get(name) or {name: old.section(name)}).items():
            if new == name or new not in old.data:
                parts[new] = old.section(name) if is_copied else candidate
            else:
                parts.setdefault(new, candidate)
    origins = {(n, *key): at for n, part in parts.items() for key, at in part.origins.items()}
    return Document({name: part.data for name, part in parts.items()}, origins | {(): old.origin()})


def _candidates(name: str, procedure: Document, plugins: Plugins) -> dict[str, Document]:
    """Empty if it lists no values. A candidate is named for its own."""
    lists = {
        path: where
        for path, where in _lists(procedure.data, ())
        if where != path or _is_of_values(procedure, path, plugins)
    }
    if not lists:
        return {}
    sizes = [range(len(procedure.get(*where))) for where in lists.values()]
    found: dict[str, Document] = {}
    for places in itertools.product(*sizes):
        candidate, words = procedure, []
        for (path, where), place in zip(lists.items(), places, strict=True):
            candidate = candidate.replaced(path, value := procedure.section(*where, place))
            words.append(str(place + 1 if isinstance(value.data, list | dict) else value.data))
        if isinstance((label := candidate.section("label")).data, str):
            label = replace(label, data=f"{label.data} ({', '.join(words)})")
            candidate = candidate.replaced(("label",), label)
        is_repeated = (title := "_".join([str(name), *words])) in found
        if is_repeated or len(found) == _MOST_CANDIDATES:
            problem = "a value is repeated" if is_repeated else "there are too many candidates"
            fix = f"list each value once, for at most {_MOST_CANDIDATES:,} combinations"
            raise procedure.error(SettingError(problem, fix, next(iter(lists))))
        found[title] = candidate
    return found


def _lists(tree: Any, path: KeyPath) -> Iterator[tuple[KeyPath, KeyPath]]:
    """Each option that holds a list, or `{each: [...]}`; and where that list is."""
    match tree:
        case {"each": list([_, *_])} if len(tree) == 1:
            yield path, (*path, "each")
        case list([_, *_]) if path:
            yield path, path
        case dict():
            for key, branch in tree.items():
                yield from _lists(branch, (*path, key))


def _is_of_values(procedure: Document, path: KeyPath, plugins: Plugins) -> bool:
    """Whether the option refuses the list, and takes one of its entries."""
    if path[-1] == "model" and path[-2:-1] in _PLUGINS:
        return True
    values = (procedure.section(*path, place) for place in range(len(procedure.get(*path))))
    return _is_refused(procedure, path, plugins) and not all(
        _is_refused(procedure.replaced(path, value), path, plugins) for value in values
    )


def _is_refused(procedure: Document, path: KeyPath, plugins: Plugins) -> bool:
    start = path[:3] if path[0] == "tacs" and path[2:3] in _PLUGINS else path[:1]
    kind: Any = {"rule": Rule, "estimator": Estimator}.get(str(start[-1]))
    given = procedure.get(*start)
    try:
        if kind is None or not isinstance(given, dict):
            start = ()
            ProcedureSettings.model_validate(procedure.data)
        else:
            model = given.get("model")
            model = model[0] if isinstance(model, list) else model
            by_model(given | {"model": model}, plugins.of_kind(kind, model))
    except ValidationError as error:
        causes = ((fault["loc"], fault.get("ctx", {}).get("error")) for fault in error.errors())
        places = ((*start, *at, *getattr(cause, "key", ())) for at, cause in causes)
        return any(place[: len(path)] == path for place in places)
    except SettingError:  # it is explained when the procedure is read
        pass
    return False
