"""A figure as the picture that a page shows without its scripts."""

import base64
import io
import warnings

import matplotlib as mpl
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from mse.text.shown_figure import styled

_POINTS = 72  # in an inch, which are SVG's units
_DOTS = 150  # in an inch, of the parts that are rasterized


def embedded(figure: Figure) -> str:
    """SVG, whose text the browser draws in whatever script it is.

    `savefig` would draw the figure twice, the first time only to lay it out.
    """
    picture, fixed = io.BytesIO(), {"svg.fonttype": "none", "svg.hashsalt": "mse"}
    with styled(), mpl.rc_context(fixed), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        canvas = FigureCanvasSVG(figure)
        _spare_the_ticks(figure)
        figure.set_dpi(_POINTS)
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine("none")
        figure.set_dpi(_DOTS)
        canvas.print_svg(picture, metadata={"Date": None})  # type: ignore[no-untyped-call]
    return base64.b64encode(picture.getvalue()).decode()


def _spare_the_ticks(figure: Figure) -> None:
    """To place a spine or a label, even an empty one, matplotlib works out every tick again."""
    for axes in figure.axes:
        for spine in axes.spines.values():
            spine.set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
