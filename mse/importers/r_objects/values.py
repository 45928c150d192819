"""An object of R, whose parts are converted only when they are asked for."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Floats

_TYPES = {"CLO": "function", "ENV": "environment", "VEC": "list", "STR": "text", "LGL": "logical"}
_TYPES |= dict.fromkeys(("INT", "REAL"), "numbers")


class Value:
    """`path` is how R would name it, as `fit$pl$logN`. With no `node`, it is absent."""

    def __init__(self, node: Any, path: str, file: Path) -> None:
        self._node, self.path, self.file = _meant(node), path, file
        self._type = "NILVALUE" if node is None else self._node.info.type.name

    def __bool__(self) -> bool:
        return self._type != "NILVALUE"

    def __getitem__(self, name: str) -> "Value":
        """A list's entry, or else a slot. An old S4 object is a list with slots."""
        absent = Value(None, f"{self.path}{'@' if self._type == 'S4' else '$'}{name}", self.file)
        return self.entries.get(name) or self.slots.get(name, absent)

    def error(self, problem: str, fix: str = "check it in R, and save it again") -> InputError:
        """One that starts with its path."""
        return InputError(f"{self.path} {problem}", fix, self.file)

    @cached_property
    def slots(self) -> "dict[str, Value]":
        """Its attributes."""
        pairs = named_pairs(self._node.attributes if self else None)
        return {name: Value(node, f"{self.path}@{name}", self.file) for name, node in pairs}

    @cached_property
    def entries(self) -> "dict[str, Value]":
        """Those of a list. One with no name of its own is under its position, from 1."""
        found: dict[str, Value] = {}
        names = self.slots["names"].texts if "names" in self.slots else []
        for place, node in enumerate(self._node.value if self._type == "VEC" else ()):
            name = "".join(names[place : place + 1])
            name = name if name and name not in found else str(place + 1)
            found[name] = Value(node, f"{self.path}${name}", self.file)
        return found

    @property
    def kind(self) -> str:
        """Its class, or else its type."""
        classes = self.slots["class"].texts if "class" in self.slots else []
        return classes[0] if classes else _TYPES.get(self._type, "object" if self else "NULL")

    @property
    def texts(self) -> list[str]:
        """Its strings or its numbers, as text."""
        if self._type == "STR":
            return [_text(_meant(each)) for each in self._node.value]
        return [f"{value:g}" for value in self.numbers.ravel()]

    @property
    def text(self) -> str:
        """The first of those, if any."""
        return "".join(self.texts[:1])

    @cached_property
    def numbers(self) -> Floats:
        """With its dimensions, and NaN for NA. It is empty unless it holds numbers."""
        if self._type not in ("REAL", "INT", "LGL"):
            return np.zeros(0)
        values = np.ma.filled(self._node.value.astype(float), np.nan)
        shape = self.slots["dim"].numbers if "dim" in self.slots else np.array([values.size])
        if not (shape.prod() == values.size and (shape >= 0).all() and shape.ndim == 1):
            raise self.error("has dimensions that do not fit its values")
        return values.reshape(shape.astype(int), order="F")

    @property
    def is_given(self) -> bool:
        """Whether it holds any number that is not NA."""
        return bool(np.isfinite(self.numbers).any())

    def shaped(self, *shape: int | None) -> Floats:
        """Its numbers, which must have this shape. None stands for any length."""
        found = self.numbers
        if not found.size:
            raise self.error("holds no numbers" if self else "is missing")
        pairs = zip(found.shape, shape, strict=False)
        if found.ndim != len(shape) or any(size != (wanted or size) for size, wanted in pairs):
            sizes = (" by ".join(str(size or "any") for size in of) for of in (found.shape, shape))
            raise self.error("has the size {}, where {} is expected".format(*sizes))
        return found

    def number(self, otherwise: float | None = None) -> float:
        """Its first, which is needed unless there is an `otherwise`."""
        first = self.numbers.ravel()[:1]
        if np.isfinite(first).any():
            return float(first[0])
        if otherwise is None:
            raise self.error("has no value")
        return otherwise

    def whole(self, lowest: int, highest: int) -> int:
        """Its first number, within these limits."""
        if not lowest <= (found := self.number()) <= highest:
            raise self.error(f"is {found:g}, and must be from {lowest} to {highest}")
        return int(found)

    def labels(self, axis: int) -> list[str]:
        """The names along one of its dimensions."""
        every = [*self["dimnames"].entries.values()]
        return every[axis].texts if axis < len(every) else []


def named_pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The entries of a pair list, which is how R stores attributes and workspaces."""
    while node is not None and node.info.type.name == "LIST":
        symbol = _meant(node.tag)
        yield _text(symbol and symbol.value), node.value[0]
        node = node.value[1]


def _meant(node: Any) -> Any:
    return node and (node.referenced_object or node)


def _text(node: Any) -> str:
    raw = getattr(node, "value", None)
    try:
        return raw.decode() if isinstance(raw, bytes) else ""
    except UnicodeError:
        return raw.decode("latin-1")  # type: ignore[union-attr]
