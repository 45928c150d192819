"""The report, as a browser shows it, and its figures."""

import itertools
import os
import re
import shutil
import subprocess

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

import mse
from mse.results.scores import Scores
from tests.support import SIMPLE, VPA, changed, write

HOSTILE = "<script>document.title='ran'</script>"
NAMES = [HOSTILE, "=1+1", "a name that goes on and on, and on, and then on some more", "_$x$"]
NAMES += [f"procedure {number}" for number in range(8)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    rules = ({"model": "constant_f", "target": 0.05 + 0.03 * i} for i in range(12))
    changes = {
        "name": HOSTILE,
        "procedures": {name: VPA | {"rule": rule} for name, rule in zip(NAMES, rules, strict=True)},
        "grid.h": {"parameter": "stock.recruitment.steepness", "values": [0.6, 0.9]},
        "stock.natural_mortality": {"uniform": [0.38, 0.42]},
        "history.indices": "real.csv",
        "observation.indices.real": {"fleet": "longline"},
        "robustness": {HOSTILE: {"implementation.bias": 0.2}},
        "performance.objectives.p_green.at_least": 0.6,
    }
    write(path, "year,real\n2017,1.1\n2018,0.9\n2019,1.05\n2020,1", "real.csv")
    mse.run(write(path, changed(SIMPLE, changes)), path)
    mse.report(path)
    return path


def test_in_chromium(folder, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None and not os.environ.get("MSE_NEEDS_CHROMIUM"):
        pytest.skip("Chromium is not installed")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert not re.findall(r"""(?:src|href)=["'](?!data:|#)""", page)
    probe = """<script>onload = () => document.body.dataset.found = [
        [...document.images].filter(image => image.naturalWidth > 100).length,
        document.scripts.length,
        document.documentElement.scrollWidth <= innerWidth,
        document.querySelector('tbody th').textContent == document.querySelector('h1').textContent,
    ]</script>"""
    unguarded = re.sub("<meta http-equiv.*", "", page).replace("</body>", probe + "</body>")
    file = write(tmp_path, unguarded, "probe.html")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync" + " --no-sandbox" * (os.geteuid() == 0)
    start = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run([*start, "--dump-dom", file.as_uri()], capture_output=True, timeout=120)
    assert b'data-found="14,1,true,true"' in shown.stdout
    assert b"<title>&lt;script" in shown.stdout


@pytest.mark.parametrize("count", [2, 12])
def test_no_labels_overlap_and_every_axis_has_units(folder, count):
    with mse.open_results(folder) as stored:
        results = stored.isel(procedure=slice(count)).load()
    scores = Scores.of(results)
    for name in mse.plots.__all__:
        of_scores = name in ("trade_offs", "box_plots", "by_factor")
        figure = getattr(mse.plots, name)(scores if of_scores else results)
        FigureCanvasAgg(figure).draw()
        texts = [*figure.texts, *(t for legend in figure.legends for t in legend.texts)]
        for axes in figure.axes:
            texts += [axes.title, axes.xaxis.label, axes.yaxis.label]
            for axis in (axes.xaxis, axes.yaxis):
                low, high = sorted(axis.get_view_interval())
                texts += [t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
            titles = (
                axes.get_xlabel() or figure.get_supxlabel(),
                axes.get_ylabel() or figure.get_supylabel(),
            )
            for title in titles[: 1 if name == "box_plots" else 2]:
                assert re.search(r"\(.+\)$|^Year$|^Level of", title), name
        shown = [text for text in texts if text.get_visible() and text.get_text()]
        for a, b in itertools.combinations(shown, 2):
            assert not a.get_window_extent().overlaps(b.get_window_extent()), (name, a, b)


def test_a_procedure_keeps_its_colour(folder):
    legend = mse.plots.kobe(folder).legends[0]
    colours = [to_hex(handle.get_color()) for handle in legend.legend_handles]
    assert len(set(colours)) == 12
    assert [to_hex(a.lines[3].get_color()) for a in mse.plots.ribbons(folder).axes] == colours
    page = (folder / "report.html").read_text(encoding="utf-8").lower()
    assert re.findall(r"background: (#\w{6})\"></span>", page)[:12] == colours


def test_names_stay_text_in_csv_and_other_files_are_kept(command, folder, tmp_path):
    assert command("compare", folder, "-o", "tables").code == 0
    for file in (tmp_path / "tables").glob("*.csv"):
        assert not re.search(r'(^|,)"?=', file.read_text(encoding="utf-8"), re.M), file
    mine = write(tmp_path, "precious", "mine.html")
    assert command("report", folder, "-o", mine).code == 2
    assert mine.read_text() == "precious"
