"""An account of what was read from each table, so that no guess stays hidden."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mse.errors import warn
from mse.tables.table import Table

Account = dict[str, Any]
_LISTENERS: ContextVar[tuple[Callable[[Account], None], ...]] = ContextVar("tables", default=())


@contextmanager
def recording(show: Callable[[str], None] | None = None) -> Iterator[list[Account]]:
    """Collect the account of each table that is read, once, and `show` it as it comes."""
    accounts: list[Account] = []

    def listen(account: Account) -> None:
        if account not in accounts:
            accounts.append(account)
            if show is not None:
                show(in_words(account))

    token = _LISTENERS.set((*_LISTENERS.get(), listen))
    try:
        yield accounts
    finally:
        _LISTENERS.reset(token)


def announce(account: Account) -> None:
    """Tell whoever is recording."""
    for listen in _LISTENERS.get():
        listen(account)


@dataclass
class Log:
    """What the stages of reading one table decided."""

    table: Table
    sheet: str = ""
    decisions: dict[str, None] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def decide(self, decision: str) -> None:
        """Enter a decision once. One with no words is left out."""
        self.decisions[decision] = None

    def warn(self, message: str) -> None:
        """Warn of something in the table, and keep the warning."""
        self.warnings.append(message)
        warn(f"{self.table.file}: {message}.")

    def report(
        self,
        holds: str,
        values: ArrayLike,
        unit: str = "",
        years: Iterable[int] = (),
        **labels: Sequence[Any],
    ) -> None:
        """Close the account with the values that are used, and the names of their series."""
        known, span = np.asarray(values, dtype=float), [*map(int, years)]
        known = known[~np.isnan(known)]
        announce(
            {
                "file": self.table.file.name,
                "sheet": self.sheet or None,
                "holds": holds,
                "years": [min(span), max(span)] if span else None,
                "labels": {kind: [*map(str, names)] for kind, names in labels.items()},
                "unit": unit,
                "range": [float(known.min()), float(known.max())] if known.size else None,
                "decisions": [*filter(None, self.decisions)],
                "passed_over": [*dict.fromkeys(self.passed_over)],
                "warnings": [*self.warnings],
            }
        )


def in_words(account: Account) -> str:
    """A line for what was read, and another for how, if there is anything to say."""
    parts = [account["holds"]]
    if account["years"]:
        parts.append("{}-{}".format(*account["years"]))
    parts += [f"{kind} {listed(names, 12)}" for kind, names in account["labels"].items() if names]
    if account["range"]:
        parts.append(f"{' to '.join(map(figure, account['range']))} {account['unit']}".strip())
    sheet = f", sheet '{account['sheet']}'" if account["sheet"] else ""
    how = [decision[0].upper() + decision[1:] for decision in account["decisions"]]
    if account["passed_over"]:
        how.append(f"Passed over: {'; '.join(account['passed_over'])}")
    what = f"{account['file']}{sheet}: {'; '.join(parts)}."
    return f"{what}\n  {'. '.join(how)}." if how else what


def listed(names: Iterable[object], most: int = 6) -> str:
    """Some names, and a count of the rest."""
    every = [" ".join(str(name).split()) or "a blank" for name in dict.fromkeys(names)]
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def figure(value: float) -> str:
    """A number for a message."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def quoted(text: str) -> str:
    """The start of a user's text, on one line."""
    text = " ".join(text.split())
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"
