"""How long the report takes to answer a choice, in Chromium. Run it from the checkout's root.

python -m benchmarks.report DIR/report.html
"""

import statistics
import sys
import tempfile
from pathlib import Path

from tests.presentation.browser import Tab, chromium

_LAST_BOXES = "all('#controls fieldset').map(set => all('input', set).at(-1))"
_NEAREST = "clearTimeout(drawing); const [first] = figures(); drawNow(first, first.clientWidth)"
_EVERY = "for (const figure of figures()) drawNow(figure, figure.clientWidth)"


def cpu_seconds(tab: Tab, script: str) -> float:
    """Of the page's own thread, with the layout that the script leaves to be done."""

    def so_far() -> float:
        metrics = tab.call("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    before = so_far()
    tab.run(f"{script}; return document.body.offsetHeight")
    return so_far() - before


def main(page: Path) -> None:
    """Untick a box of each set in turn."""
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with folder, chromium(Path(folder.name)) as tab:
        tab.open(page.resolve())
        tab.call("Performance.enable")
        places = range(tab.run(f"return {_LAST_BOXES}.length"))
        clicks = (f"{_LAST_BOXES}[{place}].click(); {_NEAREST}" for place in reversed(places))
        times = [cpu_seconds(tab, click) for click in clicks]
        print(f"{page.stat().st_size / 1e6:.1f} MB")
        print(f"sentences, tables and a figure: median {statistics.median(times):.2f} s")
        print(f"slowest {max(times):.2f} s; every figure {cpu_seconds(tab, _EVERY):.2f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
