"""The ASPM with its defaults, on the real catch and CPUE of Indian Ocean yellowfin.

The biology and selectivities are those of the example, which are far older than these data. So the
check is that the fit is sound and honest, not that it repeats the IOTC's assessment.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mse
from mse.settings.document import Document
from mse.settings.yaml_files import to_yaml
from validation.comparison import EXAMPLES, Comparison

_USUAL_ERROR = 0.2  # of a CPUE. A fit that misses by more does not describe the index
GEARS = {
    "surface": ("BB", "TR"),
    "gillnet": ("GI", "OT"),
    "purse_seine": ("FS", "LS"),
    "longline": ("LL", "LF", "HD"),
}


def compare(data: Path) -> Iterator[Comparison]:
    """Quarters are added up for the catch, and averaged for the index."""
    source = data / "studies" / "iotc_yellowfin"
    catch, cpue = (pd.read_csv(source / f"{name}.csv") for name in ("catch", "cpue_whole_ocean"))
    fleet = catch["fleet"].str[:2].map({code: name for name in GEARS for code in GEARS[name]})
    settings = Document.read(EXAMPLES / "yellowfin" / "aspm.yaml").data
    settings["stock"]["recruitment"] = {"model": "beverton_holt", "steepness": 0.8}
    settings["indices"] = {"cpue": {"fleet": "longline", "unit": "numbers"}}
    settings["estimator"] = {"model": "aspm"}
    fits = {}
    with tempfile.TemporaryDirectory() as folder:
        by_fleet = catch.groupby(["year", fleet])["catch_t"].sum().unstack(fill_value=0)
        by_fleet.to_csv(Path(folder, "catch.csv"))
        cpue.groupby("year")["value"].mean().rename("cpue").to_csv(Path(folder, "cpue.csv"))
        for last in (2000, 2023):
            settings["data"] = {
                "catch": "catch.csv",
                "indices": "cpue.csv",
                "years": {"last": last},
            }
            (file := Path(folder, "aspm.yaml")).write_text(to_yaml(settings), encoding="utf-8")
            fits[last] = mse.assess(file)
    for last, fit in fits.items():
        yield Comparison.at_least(f"to {last}: the fit converges", fit.converged, 1)
        yield Comparison.at_most(
            f"to {last}: sd of the index's log residuals", fit.indices["cpue"].sigma, _USUAL_ERROR
        )
    lost = fits[2023].details["catch_not_taken"].sum()
    yield Comparison.at_most("to 2023: tonnes of catch not taken", lost, 1)
    warned = any("say little about the size" in note for note in fits[2000].warnings)
    yield Comparison.at_least("to 2000: it warns that the size is hardly known", warned, 1)
