"""The look of every figure, and a figure that Jupyter can show without pyplot."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.figure import Figure

_STYLE = {
    "text.parse_math": False,  # a name with a dollar sign stays text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "font.size": 9,
    "axes.formatter.limits": (-5, 9),
}


@contextmanager
def styled() -> Iterator[None]:
    """Figures made within this, or by a function that it decorates, have the project's look."""
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        yield


class ShownFigure(Figure):
    """It keeps no global state, so it is safe on any thread."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()
