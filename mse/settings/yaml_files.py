"""YAML 1.2 to plain Python values, with the line of every key."""

import io
import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError
from ruamel.yaml.error import YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent, ScalarEvent
from ruamel.yaml.scalarbool import ScalarBoolean

from mse.errors import InputError, KeyPath
from mse.text.user_text import read_text

_MOST_VALUES = 200_000
_DEEPEST = 30
_LARGEST = 500_000
_MOST_LETTERS = 5_000_000  # with a text counted each time that an alias names it
_TOO_LARGE = (
    "this is too large or too deeply nested",
    "remove aliases that repeat each other, and put long series in tables",
)


def read_yaml(file: Path) -> tuple[dict[str, Any], dict[KeyPath, int]]:
    """The mapping in a file, and the line on which each of its keys and items stands."""
    tree = _parse(file)
    if not isinstance(tree, dict):
        raise InputError("this holds no YAML keys", "start it with 'format: 1'", file, 1)
    lines: dict[KeyPath, int] = {}
    letters = 0

    def plain(node: Any, path: KeyPath, line: int) -> Any:
        lines[path] = line
        if len(lines) > _MOST_VALUES or len(path) > _DEEPEST:
            raise InputError(*_TOO_LARGE, file, line)
        if isinstance(node, dict):
            places = {key: _line(node, key, line) for key in node}
            names = {key: scalar(key, places[key]) for key in node}
            return {names[key]: plain(node[key], (*path, names[key]), places[key]) for key in node}
        if isinstance(node, list):
            return [plain(item, (*path, i), _line(node, i, line)) for i, item in enumerate(node)]
        return scalar(node, line)

    def scalar(node: Any, line: int) -> Any:
        nonlocal letters
        letters += len(node) if isinstance(node, str) else 0
        if letters > _MOST_LETTERS:
            raise InputError(*_TOO_LARGE, file, line)
        if node is None:
            return None
        if isinstance(node, bool | ScalarBoolean):
            return bool(node)
        for kind in (int, float, str):
            if isinstance(node, kind):
                return kind(node)
        if isinstance(node, date):
            return str(node)
        raise InputError("this is not a number or text", "remove the tag or brackets", file, line)

    return plain(tree, (), 1), lines


def _parse(file: Path) -> Any:
    text = read_text(file, _LARGEST)
    try:
        _refuse_bombs(text, file)
        return YAML().load(text)
    except InputError:
        raise
    except RecursionError:
        raise InputError(*_TOO_LARGE, file) from None
    except (AssertionError, LookupError):
        raise _unusual(text, file) from None
    except (YAMLError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = str(getattr(error, "problem", None) or error).split(" with value")[0]
        fix = "check the indentation (spaces, not tabs), brackets and quotes on or above this line"
        if isinstance(error, DuplicateKeyError):
            fix = "keep one of the two"
        line = mark.line + 1 if mark else None
        raise InputError(f"invalid YAML: {problem}", fix, file, line) from None


def _unusual(text: str, file: Path) -> InputError:
    """The error for what the parser trips over without saying where."""
    if found := re.search(r"^%YAML +(?!1\.[12]\s)(\S*)", text, re.M):
        line = text.count("\n", 0, found.start()) + 1
        problem = f"invalid YAML: version {found[1]} is not known"
        return InputError(problem, "write 1.2, or remove this line", file, line)
    with suppress(YAMLError, AssertionError):
        for event in YAML().parse(text):
            if isinstance(event, ScalarEvent) and (event.tag or not event.style):
                tag, line = f"!<{event.tag}> " if event.tag else "", event.start_mark.line + 1
                try:
                    YAML().load(f"- {tag}{event.value}")
                except (AssertionError, LookupError):
                    problem = f"'{event.value}' is not the number or tag that it looks like"
                    fix = "put it in quotes, with no tag"
                    return InputError(f"invalid YAML: {problem}", fix, file, line)
    return InputError("invalid YAML", "put odd values in quotes, and remove any tags", file)


def _refuse_bombs(text: str, file: Path) -> None:
    """Count the values that aliases stand for, since merged keys are copied as the file loads."""
    if "<<" not in text and text.count("[") + text.count("{") < 200:
        return
    sizes: dict[str | None, int] = {}
    starts: list[tuple[str | None, int]] = []
    count = 0
    for event in YAML().parse(text):
        count += sizes.get(event.anchor, 1) if isinstance(event, AliasEvent) else 1
        if isinstance(event, CollectionStartEvent):
            starts.append((event.anchor, count))
        elif isinstance(event, CollectionEndEvent):
            anchor, start = starts.pop()
            sizes[anchor] = count - start
        if count > 3 * _MOST_VALUES or len(starts) > _DEEPEST + 1:
            raise InputError(*_TOO_LARGE, file, event.start_mark.line + 1)


def _line(node: Any, key: Any, otherwise: int) -> int:
    places = getattr(getattr(node, "lc", None), "data", None) or {}
    return places[key][0] + 1 if key in places else otherwise  # a merged key has no place


def to_yaml(data: Any) -> str:
    """Plain values as YAML text."""
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.width = 100
    writer.dump(_copied(data), text)
    return text.getvalue()


def _copied(tree: Any) -> Any:
    """With plain text, and no part that is shared, for which an alias would be written."""
    if isinstance(tree, dict):
        return {key: _copied(value) for key, value in tree.items()}
    if isinstance(tree, list):
        return [*map(_copied, tree)]
    return str(tree) if isinstance(tree, str) else tree


def from_yaml(text: str) -> Any:
    """Plain values from the text of `to_yaml`."""
    return YAML(typ="safe", pure=True).load(text)
