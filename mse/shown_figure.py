"""A matplotlib figure that Jupyter can show, even if pyplot has never been imported."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """It keeps no global state, so it is safe on any thread."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()
