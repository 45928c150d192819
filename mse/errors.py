"""Errors that a user can put right."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from pathlib import Path

KeyPath = tuple[str | int, ...]

_ARGUMENTS = {  # the flags that messages name, and what stands for each in Python
    "overwrite": "overwrite=True",
    "pooled": "pooled=True",
    "from": "program=",
    "factor": "factors=",
    "plugin": "plugins=",
    "first-year": "first_year=",
    "numbers-in": "numbers_in=",
    "natural-mortality": "natural_mortality=",
    **{name: f"{name}=" for name in ("output", "jitter", "model", "scenario")},
}
_FLAG = re.compile(rf"(?<!\S)--({'|'.join(_ARGUMENTS)})(?![\w-])(?: ([\d.]*\d|delta_lognormal))?")
_commands: list[None] = []  # one entry for each that is running, on any thread


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this, messages name the command line's flags."""
    _commands.append(None)
    try:
        yield
    finally:
        _commands.pop()


def is_command() -> bool:
    """Whether the user is at the command line, and not in Python."""
    return bool(_commands)


def for_the_user(message: str) -> str:
    """Messages are written with flags. In Python, each becomes the name of its argument."""

    def argument(flag: re.Match[str]) -> str:
        value = flag[2] or ""
        return _ARGUMENTS[flag[1]] + (f"'{value}'" if value[:1].isalpha() else value)

    return message if _commands else _FLAG.sub(argument, message)


class InputError(ValueError):
    """Bad input: where it is, what is wrong, and how to fix it.

    Attributes:
        problem: What is wrong.
        fix: How to put it right.
        file: The file, if there is one.
        line: The line in it.
        key: The key or the argument.

    Examples:
        >>> try:
        ...     mse.run("missing.yaml")
        ... except mse.InputError as error:
        ...     print(error.problem, error.fix)
    """

    def __init__(
        self,
        problem: str,
        fix: str,
        file: Path | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        fix = for_the_user(fix)
        super().__init__(problem, fix, file, line, key)
        self.problem, self.fix, self.file, self.line, self.key = problem, fix, file, line, key

    def __str__(self) -> str:
        place = [str(self.file)] if self.file else []
        place += [f"line {self.line}"] if self.line else []
        parts = [", ".join(place), self.key, self.problem]
        return ": ".join(part for part in parts if part) + f"\nFix: {self.fix}"


class InputWarning(UserWarning):
    """Input that can be used, but may not be what was meant.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", mse.InputWarning)
        ...     mse.check("catch.csv")
    """


class FailureWarning(InputWarning):
    """Some of a procedure's decisions failed."""


def warn(message: str) -> None:
    """Raise an `InputWarning`."""
    warnings.warn(for_the_user(message), InputWarning, stacklevel=2)


@contextmanager
def collecting_warnings(also_raises: bool = False) -> Iterator[list[str]]:
    """The list gets the input warnings at the end. After an error they are raised as usual."""
    notes: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield notes
        ours = [warning for warning in caught if issubclass(warning.category, InputWarning)]
        notes += [str(warning.message).removesuffix(".") for warning in ours]
        caught = [warning for warning in caught if also_raises or warning not in ours]
    finally:
        for left in caught:
            warnings.warn_explicit(left.message, left.category, left.filename, left.lineno)


class SettingError(ValueError):
    """A bad setting, raised by code that knows its key but not its file.

    `key` is relative to the section being checked. `Document.locating` adds the file and line.

    Attributes:
        problem: What is wrong.
        fix: How to put it right.
        key: The keys that lead to the setting.

    Examples:
        >>> def check(self, cases, estimator):  # of a rule
        ...     if not cases.data.indices:
        ...         raise mse.SettingError("this rule needs an index", "add one")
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
        fix = f"give a number from {low} to {high:,}"
        raise InputError(f"{given} is not allowed", fix, key=key)
