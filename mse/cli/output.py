"""Printing. Results go to standard output, and everything else to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.cli.options import Format
from mse.errors import InputError, choose_from
from mse.text.csv_text import to_csv
from mse.text.json_text import plain, to_json

if TYPE_CHECKING:
    from mse import Analysis

_SECONDS_BETWEEN_LINES = 60


def tell(message: str) -> None:
    """Say something that is not a result."""
    print(message, file=sys.stderr, flush=True)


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


def present(analysis: "Analysis", style: Format, table: str | None, *shown: str) -> None:
    """Print it, and then its warnings. People get the `shown` tables, or the first."""
    tables = analysis.tables
    if table is not None and table not in tables:
        raise InputError(f"there is no table '{table}'", choose_from(table, tables), key="--table")
    names = [table] if table else [name for name in shown if name in tables] or list(tables)[:1]
    if style == Format.json:
        print_json(tables[table].to_dict("records") if table else analysis.to_dict())
    elif style == Format.csv:
        print_csv(list(tables[names[0]]), tables[names[0]].itertuples(index=False))
    else:
        for name in names:
            filled = tables[name].dropna(axis=1, how="all")
            print_table(list(filled), filled.itertuples(index=False))
            print()
        if analysis.summary and not table:
            print_table([analysis.name, ""], _flattened(analysis.summary))
    for warning in analysis.warnings:
        tell(f"Warning: {warning}.")


def save(analysis: "Analysis", output: Path | None, overwrite: bool) -> None:
    """Write its files, if a folder is named."""
    if output is not None:
        tell_written(analysis.save(output, overwrite=overwrite), output)


def tell_written(files: Iterable[str | Path], folder: Path) -> None:
    """Name the files, or the subfolders that hold them."""
    names = dict.fromkeys(Path(file).relative_to(folder).parts[0] for file in files)
    tell(f"Wrote {', '.join(names)} in {folder}")


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
