"""Parameters drawn together from the rows of a table, so that their correlation is kept."""

from dataclasses import dataclass
from typing import Any

from mse.errors import SettingError
from mse.settings.checks import refuse_unknown, unwanted
from mse.settings.tables import names_a_table
from mse.tables.names import heading
from mse.tables.reader import read_table
from mse.tables.readings import once
from mse.tables.table import Table


@dataclass(frozen=True)
class Column:
    """One parameter's values in a table of draws, as `{draws: FILE, column: NAME}` names it."""

    table: str
    name: str
    values: tuple[float, ...]
    base: Any
    is_by_iteration: bool = False

    def __repr__(self) -> str:
        return f"the column '{self.name}' of {self.table}"


def names_a_column(given: Any) -> bool:
    """Whether a value from YAML asks for a table of draws."""
    return isinstance(given, dict) and names_a_table(given.get("draws"))


def read_column(given: dict[str, Any], table: Table) -> Column:
    """The column that a mapping names."""
    refuse_unknown(given, ("draws", "column", "base", "by"), "unknown key")
    if not isinstance(name := given.get("column"), str):
        raise SettingError("no column is named", "write {draws: FILE, column: NAME}", ("column",))
    if table.unit is not None:
        raise unwanted("draws have no unit to convert", "draws", "unit")
    source, values = once(table, name, lambda: _read(table, heading(name)))
    if "by" not in given:
        return Column(source, name, values, given.get("base"))
    if given["by"] != "iteration":
        raise SettingError("rows cannot be taken so", "write 'by: iteration'", ("by",))
    labels = once(table, "iteration", lambda: _read(table, "iteration"))[1]
    if (
        sorted(labels) not in ([*range(len(labels))], [*range(1, len(labels) + 1)])
        or 1 not in labels
    ):
        problem = "the iterations are not 1, 2, 3 and so on"
        raise SettingError(problem, "give each one row, with no gap", ("draws",))
    by_label = dict(sorted(zip(labels, values, strict=True)))
    base = by_label.pop(0, by_label[1])
    return Column(source, name, (*by_label.values(),), given.get("base", base), True)


def _read(table: Table, column: str) -> tuple[str, tuple[float, ...]]:
    """The table's name, which names its random stream, and the column's values."""
    rows = read_table(table, (column,), as_written=True)
    values = tuple(row.signed(column) for row in rows)
    log = rows[0].log
    log.passed_over[:] = [note for note in log.passed_over if "column" not in note[:10]]
    log.report(f"{len(rows):,} draws of {column}", values)
    return table.file.name + (f"/{table.sheet}" if table.sheet else ""), values
