"""What every stand-alone analysis returns."""

import io
import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.errors import for_the_user
from mse.output.faults import another_folder
from mse.output.paths import without_folders
from mse.output.places import OutputFolder
from mse.results.storage import FILE_NAME
from mse.text.csv_text import to_csv
from mse.text.html_text import in_notebook, in_text
from mse.text.json_text import to_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ANALYSIS_FORMAT = 1
_SUMMARY = "analysis.json"


@dataclass(frozen=True, repr=False)
class Analysis:
    """Tables, headline numbers and figures. The first table is the main one.

    Attributes:
        name: Its title.
        summary: Headline numbers, by name.
        tables: Tidy pandas tables, by name.
        warnings: What looks doubtful.
        texts: Any other files that it would save, such as YAML.

    Examples:
        >>> analysis = mse.evaluate("outputs/my_stock")
        >>> analysis.tables["verdicts"]
        >>> analysis.save("tables")
    """

    name: str
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()
    texts: dict[str, str] = field(default_factory=dict)  # other files, such as YAML, by name
    _draw: Callable[["Analysis"], dict[str, "Figure"]] | None = None
    _inputs: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(map(for_the_user, self.warnings)))

    def __repr__(self) -> str:
        return in_text(self.name, self.summary, self.warnings, self.tables)

    def _repr_html_(self) -> str:
        return in_notebook(self.name, self.summary, self.warnings, self.tables)

    def to_dict(self) -> dict[str, Any]:
        """The analysis, laid out as `--format json` prints it."""
        tables = {name: table.to_dict("records") for name, table in self.tables.items()}
        head = {"format": ANALYSIS_FORMAT, "name": self.name, "warnings": self.warnings}
        return head | self.summary | tables

    def figures(self) -> dict[str, "Figure"]:
        """Its matplotlib figures, by name."""
        from mse.text.shown_figure import styled

        with styled():
            figures = self._draw(self) if self._draw else {}
            for figure in figures.values():
                figure.suptitle(self.name)
        return figures

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write `analysis.json`, a CSV for each table and a PNG for each figure.

        The files of an earlier analysis are replaced only if `overwrite` is set. No other ever is.
        """
        shared = replace(self, warnings=without_folders(self.warnings))
        texts = {_SUMMARY: to_json(shared.to_dict()), **self.texts}
        for name, table in self.tables.items():
            texts[f"{name}.csv"] = to_csv(list(table), table.itertuples(index=False))
        files = {name: text.encode(errors="backslashreplace") for name, text in texts.items()}
        files |= {f"{name}.png": as_png(figure) for name, figure in self.figures().items()}
        kind = next(iter(self.tables), "analysis")
        return analysis_folder(Path(folder), kind, overwrite, self._inputs).write(files)


def analysis_folder(
    folder: Path, kind: str, overwrite: bool, inputs: tuple[Path, ...]
) -> OutputFolder:
    """Where an analysis is saved. Its `kind` is the name of its main table."""
    is_beside_its_results = (folder / FILE_NAME).resolve() in map(Path.resolve, inputs)
    made_from = FILE_NAME if is_beside_its_results else None
    tables: list[str] = []
    with suppress(OSError, ValueError, TypeError):
        if kind in (earlier := json.loads((folder / _SUMMARY).read_bytes())):
            tables = [f"{name}.csv" for name in earlier if name.isidentifier()]
    return OutputFolder(folder, kind, overwrite, inputs, tables, made_from, another_folder())


def as_png(figure: "Figure") -> bytes:
    """A figure as it is saved."""
    figure.savefig(picture := io.BytesIO(), format="png", dpi=120)
    return picture.getvalue()
