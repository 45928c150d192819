"""Errors that a user can put right."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral
from pathlib import Path

KeyPath = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input: where it is, what is wrong, and how to fix it."""

    def __init__(
        self,
        problem: str,
        fix: str,
        file: Path | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        super().__init__(problem, fix, file, line, key)
        self.problem, self.fix, self.file, self.line, self.key = problem, fix, file, line, key

    def __str__(self) -> str:
        place = [str(self.file)] if self.file else []
        place += [f"line {self.line}"] if self.line else []
        parts = [", ".join(place), self.key, self.problem]
        return ": ".join(part for part in parts if part) + f"\nFix: {self.fix}"


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant."""


def warn(message: str) -> None:
    """Raise an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


class SettingError(ValueError):
    """A bad setting, raised by code that knows its key but not its file.

    `key` is relative to the section being checked. `Document.locating` adds the file and line.
    """

    def __init__(self, problem: str, fix: str, key: KeyPath = ()) -> None:
        super().__init__(problem, fix, key)
        self.problem, self.fix, self.key = problem, fix, key

    def __str__(self) -> str:
        return f"{self.problem}; {self.fix}"


def choose_from(given: object, choices: Iterable[str]) -> str:
    """The fix for a name that is not one of `choices`."""
    names = list(choices)
    if not names:
        return "remove it; there is nothing to choose from"
    close = get_close_matches(str(given), names, n=1)
    listing = f"use one of: {', '.join(names)}"
    return f"did you mean '{close[0]}'? Otherwise {listing}" if close else listing


def check_choice(key: str, given: object, choices: Iterable[str]) -> None:
    """Refuse an argument that is not one of `choices`."""
    if given not in (names := list(choices)):
        raise InputError(f"'{given}' is not known", choose_from(given, names), key=key)


def check_count(key: str, given: int, low: int, high: int) -> None:
    """Refuse an argument that is not a whole number in this range."""
    if not (isinstance(given, Integral) and low <= given <= high):
        raise InputError(
            f"{given} is not allowed", f"give a number from {low} to {high:,}", key=key
        )
