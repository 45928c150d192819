"""The report's file, and its figures as matplotlib draws them."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

import mse
from mse.presentation.figures import histories
from mse.presentation.page import writing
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
        "grid.h": {
            "parameter": "stock.recruitment.steepness",
            "values": [0.6, 0.75, 0.9],
            "weights": [1, 2, 4],
        },
        "procedures.procedure 0.label": "Steady",
        "procedures.procedure 0.description": HOSTILE,
        "performance.statistics.low_catch": {"model": "mean_catch", "quantile": 0.3},
        "performance.statistics.risk": {"label": "</script>Danger", "description": HOSTILE},
        "performance.statistics.risk_worst_year": {"limit": 1.0},
        "stock.natural_mortality": {"uniform": [0.38, 0.42]},
        "history.indices": "real.csv",
        "observation.indices.real": {"fleet": "longline"},
        "robustness": {HOSTILE: {"implementation.bias": 0.2}},
        "performance.objectives.p_green.at_least": 0.6,
    }
    write(path, "year,real\n2017,1.1\n2018,0.9\n2019,1.05\n2020,1", "real.csv")
    mse.run(write(path, changed(SIMPLE, changes)), path)
    return path


@pytest.fixture(scope="module")
def results(folder):
    with mse.open_results(folder) as stored:
        return stored.load()


@pytest.fixture(scope="module")
def scores(results):
    return Scores.of(results)


def test_one_outlier_does_not_flatten_the_kobe_plot(results):
    results = results.isel(procedure=[4, 5]).copy(deep=True)
    results["f_ratio"][:, 1] = 40
    (axes,) = mse.plots.kobe(results).axes
    assert axes.get_ylim() == (0, 2)
    assert "procedure 1 at" in axes.get_title()


def test_the_terminals_summary_fits_a_screen(command, folder):
    result = command("compare", folder)
    assert "Reported" not in result.out
    assert len((result.out + result.err).splitlines()) <= 36


@pytest.mark.parametrize("count", [2, 12])
def test_no_labels_overlap_and_every_axis_has_units(results, scores, count):
    names = [
        name for name in mse.plots.__all__ if name not in ("sample_fits", "heat_map", "uptake")
    ]
    if count < len(NAMES):
        results = results.isel(procedure=slice(count))
        kept = {name: scores.summaries[name] for name in NAMES[:count]}
        scores = replace(scores, summaries=kept, sees_truth=dict.fromkeys(kept, False))
        names = [name for name in names if not hasattr(histories, name)]  # which show no procedure
    for name in names:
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
        boxes = {t: t.get_window_extent() for t in texts if t.get_visible() and t.get_text()}
        for a, b in itertools.combinations(boxes, 2):
            assert not boxes[a].overlaps(boxes[b]), (name, a, b)


def test_a_procedure_keeps_its_colour(results):
    legend = mse.plots.kobe(results).legends[0]
    colours = [to_hex(handle.get_color()) for handle in legend.legend_handles]
    assert len(set(colours)) == 12
    assert [to_hex(a.lines[3].get_color()) for a in mse.plots.ribbons(results).axes] == colours


def test_names_stay_text_in_csv_and_other_files_are_kept(command, folder, tmp_path):
    assert command("compare", folder, "-o", "tables").code == 0
    for file in (tmp_path / "tables").glob("*.csv"):
        assert not re.search(r'(^|,)"?=', file.read_text(encoding="utf-8"), re.M), file
    mine = write(tmp_path, "precious", "mine.html")
    assert command("report", folder, "-o", mine).code == 2
    assert mine.read_text() == "precious"


def test_no_trial_is_judged_when_every_procedure_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "embedded", lambda figure: "")  # only the sentences are read
    case = Path(__file__).with_name("cases") / "report_no_procedure"
    mse.run(case / "scenario.yaml", tmp_path, workers=1)
    text = mse.report(tmp_path, tmp_path).read_text(encoding="utf-8").partition("<script")[0]
    assert "These findings leave out f40" in text and "no procedure" not in text


def test_a_label_of_two_lines_is_refused_in_words(simulate):
    factor = {"parameter": "stock.natural_mortality", "values": [0.3, 0.4], "labels": ["a\nb", "c"]}
    with pytest.raises(mse.InputError, match="write it on one line"):
        simulate({"grid.m": factor})
