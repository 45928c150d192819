"""Printing. Results go to standard output, and everything else to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.cli.options import Format
from mse.numerics.compiler.notices import on_compiling
from mse.text.csv_text import to_csv
from mse.text.json_text import plain, to_json

_SECONDS_BETWEEN_LINES = 60
_COMPILED = {
    "vpa": "the VPA",
    "bsp": "the production model",
    "aspm": "the age-structured production model",
    "lbvpa": "the length-based VPA",
    "fitting": "the slicing of lengths",
    "observation": "the sampling",
}


def tell(message: str) -> None:
    """Say something that is not a result."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Explain the wait, should there be one."""
    told: set[str] = set()

    def notify(module: str) -> None:
        _, package, part, *_ = [*module.split("."), ""]
        what = _COMPILED.get(part if package == "estimation" else package, "the operating model")
        if not told:
            tell("Compiling the numerical code. This happens once, and takes up to a minute.")
        if what not in told:
            told.add(what)
            tell(f"  Compiling {what}...")

    with on_compiling(notify):
        yield


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A function of the work done and to do. The bar appears when it is first called."""
    from rich.progress import Progress, TimeElapsedColumn

    if not (console := Console(stderr=True)).is_interactive:
        yield _progress_lines(title)
        return
    columns = *Progress.get_default_columns(), TimeElapsedColumn()
    task = (bar := Progress(*columns, console=console)).add_task(title)

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


def _progress_lines(title: str) -> Callable[[int, int], None]:
    """For a log: a line at each tenth of the work, and between them if it is slow."""
    start = last_time = time.monotonic()
    last_tenth = None

    def show(done: int, total: int) -> None:
        nonlocal last_time, last_tenth
        now, tenth = time.monotonic(), 10 * done // max(total, 1)
        if tenth != last_tenth or now - last_time >= _SECONDS_BETWEEN_LINES:
            last_time, last_tenth = now, tenth
            elapsed = timedelta(seconds=round(now - start))
            tell(f"{title}: {done:,} of {total:,} ({100 * done // max(total, 1)}%) after {elapsed}")

    return show


@contextmanager
def showing_tables() -> Iterator[None]:
    """Say what is read from each table, as it is read."""
    from mse.tables.account import recording

    with recording(tell):
        yield


def print_json(value: Any) -> None:
    """Strict JSON: a number that does not exist is null."""
    print(to_json(value))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """CSV in UTF-8 that is safe to open in a spreadsheet."""
    if hasattr(sys.stdout, "reconfigure"):  # a console's own code page would lose some names
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    print(to_csv(header, rows), end="")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A table for people. No cell is read as markup, or cut short to fit."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        table.add_column(Text(title), justify="right" if column else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(_shown(cell)) for cell in plain(row)))
    Console(width=10_000, highlight=False).print(table)


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return "none" if cell is None else str(cell)


def print_values(values: Mapping[str, Any], header: Sequence[str], style: Format) -> None:
    """Named values, in any format."""
    if style == Format.json:
        print_json(values)
    else:
        (print_csv if style == Format.csv else print_table)(header, list(values.items()))
