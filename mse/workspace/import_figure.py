"""The figure of an import's checks."""

import io
from collections.abc import Sequence

import numpy as np

from mse.workspace.import_checks import Check


def checks_figure(checks: Sequence[Check]) -> bytes:
    """A PNG with a panel for each series, and one for the reference points."""
    from matplotlib.figure import Figure

    series, points = (
        [own for own in checks if (own.years is None) == kind] for kind in (False, True)
    )
    columns = 3 if len(series) < 9 else 5
    rows = len(series) // columns + 1
    figure = Figure((3 * columns, 0.5 + 1.9 * rows), dpi=80)
    figure.subplots_adjust(
        0.05, 0.35 / (0.5 + 1.9 * rows), 0.99, 1 - 0.75 / (0.5 + 1.9 * rows), 0.3, 0.5
    )
    for place, own in enumerate(series, 1):
        axes = figure.add_subplot(rows, columns, place)
        years = np.asarray(own.years)
        axes.plot(years, own.theirs, "o", color="0.6", markersize=3, label="the report")
        axes.plot(years, own.ours, color="C0" if own.matches else "C3", label="our equations")
        axes.set_title(
            f"{own.quantity} {own.of[:22]}: {own.gaps.max():.2%}", size="small", parse_math=False
        )
        axes.set_ylim(bottom=0)
        axes.tick_params(labelsize="x-small")
        axes.locator_params(nbins=4)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="upper center", ncols=2, frameon=False
    )
    axes = figure.add_subplot(rows, columns, len(series) + 1)
    axes.set_axis_off()
    lines = [
        f"{own.quantity}: report {own.theirs[0]:,.0f},\n    ours {own.ours[0]:,.0f}"
        for own in points
    ]
    axes.text(0, 0.5, "\n".join(lines), va="center", size="small")
    figure.savefig(file := io.BytesIO(), format="png", metadata={"Software": None})
    return file.getvalue()
