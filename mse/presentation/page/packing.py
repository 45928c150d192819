"""Packing arrays, scripts and the charting library into the page. `unpacking.js` undoes it."""

import base64
import hashlib
import zlib
from collections.abc import Sequence
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np

from mse.numerics.arrays import Floats

Packed = dict[str, Any]
MOST_BYTES = 3_500_000  # once compressed, which keeps an ordinary page under 10 MB
MOST_VALUES = 20_000_000  # which a phone can hold
_SCRIPTS = (
    *("words", "unpacking", "choice", "summaries", "verdicts", "standings", "sentences", "tables"),
    *("charts", "figures", "saving", "page"),
)


class Hold:
    """The room on a page for arrays. Those that are offered first take it."""

    def __init__(self) -> None:
        self._bytes, self._values = MOST_BYTES, MOST_VALUES

    def has_room(self, count: int) -> bool:
        """Whether so many values are worth reading. Few pack into less than a bit each."""
        return count <= min(self._values, 8 * self._bytes)

    def keep(self, parts: Sequence[Floats] | Floats, width: int = 4) -> Packed:
        """Whatever room it takes. Parts that are all alike are kept once."""
        values = np.asarray(parts, dtype=f"<f{width}")
        if all(np.array_equal(values[0], part, equal_nan=True) for part in values[1:]):
            values = values[:1]
        planes = values.ravel().view(np.uint8).reshape(-1, width).T  # like bytes compress better
        packed = zlib.compress(planes.tobytes(), 4)
        self._bytes, self._values = self._bytes - len(packed), self._values - values.size
        return {"packed": base64.b64encode(packed).decode(), "shape": values.shape, "width": width}

    def offer(self, parts: Sequence[Floats] | Floats, width: int = 4) -> Packed | None:
        """None if there is no room."""
        before = self._bytes, self._values
        packed = self.keep(parts, width) if self.has_room(parts[0].size) else None
        if min(self._bytes, self._values) < 0:
            packed, (self._bytes, self._values) = None, before
        return packed


@cache
def scripts() -> dict[str, str]:
    """The `page`'s script, Plotly's `charts` and `licence`, and the `policy` that lets both run."""
    folder = Path(__file__).with_name("scripts")
    parts = ((folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    page = "\n".join(['"use strict";', *parts])
    charts = (resources.files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    digests = (hashlib.sha256(script.encode()).digest() for script in (page, charts))
    (licence,) = (file for file in metadata.files("plotly") or () if file.name == "LICENSE.txt")
    header, bundled = charts[: charts.index("*/") + 2], charts[charts.index("\n/*!") :]
    notices = header, licence.read_text(encoding="utf-8"), bundled[: bundled.rindex("*/") + 2]
    return {
        "page": page,
        "charts": base64.b64encode(zlib.compress(charts.encode())).decode(),
        "licence": "\n\n".join(notices),
        "policy": " ".join(f"'sha256-{base64.b64encode(each).decode()}'" for each in digests),
    }
