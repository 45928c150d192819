"""What every stand-alone analysis returns."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.csv_text import to_csv
from mse.errors import InputError, for_the_user
from mse.html_text import in_notebook, in_text
from mse.json_text import to_json
from mse.results.storage import check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ANALYSIS_FORMAT = 1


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
    _draw: Callable[["Analysis"], dict[str, "Figure"]] | None = field(default=None, repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False)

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
        from mse.results.panels import styled

        with styled():
            figures = self._draw(self) if self._draw else {}
            for figure in figures.values():
                figure.suptitle(self.name)
        return figures

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write `analysis.json`, a CSV for each table and a PNG for each figure.

        A file with other contents is replaced only if `overwrite` is set, and an input never is.
        """
        texts = {"analysis.json": to_json(self.to_dict()), **self.texts}
        for name, table in self.tables.items():
            texts[f"{name}.csv"] = to_csv(list(table), table.itertuples(index=False))
        files = {Path(folder, name): text.encode() for name, text in texts.items()}
        for name, figure in self.figures().items():
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=120)
            files[Path(folder, f"{name}.png")] = picture.getvalue()

        check_writable(Path(folder))
        for file, contents in files.items():
            if file.is_dir() or (
                file.exists() and any(own.exists() and file.samefile(own) for own in self._inputs)
            ):
                problem = "this is a folder" if file.is_dir() else "this is one of the inputs"
                raise InputError(problem, "choose another folder with --output", file)
            if file.exists() and not overwrite and file.read_bytes() != contents:
                fix = "choose another folder with --output, or replace the files with --overwrite"
                raise InputError("this file holds something else", fix, file)
        for file, contents in files.items():
            file.write_bytes(contents)
        return list(files)
