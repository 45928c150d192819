"""The report in Chromium, held against `mse compare` for whatever the reader chooses."""

import csv
import io
import json
import re
from collections import Counter
from pathlib import Path
from urllib.parse import urlencode
from xml.etree import ElementTree

import numpy as np
import pytest

import mse
from mse.presentation.figures.styles import colour
from mse.presentation.page import packing, writing
from tests.presentation.browser import chromium
from tests.support import SIMPLE, VPA, changed, parse, write

pytestmark = pytest.mark.filterwarnings("ignore::mse.errors.FailureWarning")

MARKUP = "<b>x</b><script>document.title='ran'</script>&amp;"
JAPANESE = "漁獲量一定の管理方式"
STEADY = {"model": "constant_f", "target": 0.2}
PROCEDURES = {
    MARKUP: VPA | {"rule": STEADY},
    JAPANESE: {"rule": {"model": "constant_catch", "catch": 1500}},
    "=1+1": {"rule": {"model": "constant_catch", "catch": 9000}},
    "by effort": {"rule": {"model": "constant_effort", "effort": 0.8}},
    "truth": {"estimator": {"model": "perfect"}, "rule": STEADY},
    "shaky": VPA | {"rule": {"model": "shaky"}},
}
CHANGES = parse("""
    replicates: 7
    trials_on: grid
    robustness: {overcatch: {implementation.bias: 0.4}}
    grid.h: {parameter: stock.recruitment.steepness, values: [0.5, 0.7, 0.9], weights: [1, 2, 4]}
    grid.M: {parameter: stock.natural_mortality, values: [0.3, 0.4]}
    stock.recruitment.sigma: 0.6
    performance.statistics:
      low_catch: {model: mean_catch, quantile: 0.3}
      risk: {label: "</script>Danger", limit: 0.8}
      risk_worst_year: {limit: 0.9, years: {first: 2024}}
      estimator_bias: {}
    performance.objectives: {risk_worst_year: {at_most: 0.5}, p_green: {at_least: 0.5}}
""")
PLUGINS = """
    import mse
    @mse.rule
    def shaky(case, stock):
        return 1500.0 if stock.status("SSB0") > 0.35 else float("nan")
"""
READ_PAGE = """
    const texts = selector => [...document.querySelectorAll(selector)].map(e => e.textContent);
    const cells = [...document.querySelectorAll("tr:not([hidden]) > td[data-shows]")];
    return {findings: texts("#findings li"), cautions: texts("#cautions li"),
        cells: cells.map(cell => ({...cell.dataset, ...cell.parentNode.dataset,
            lines: [...cell.children].map(line => line.textContent),
            numbers: typeof cellNumbers === "object" ? cellNumbers.get(cell) : {}}))};
"""
ORDER = "return all('tbody tr:not([hidden])', all('table')[0]).map(row => +row.dataset.procedure)"


class LeanestYear(mse.Statistic):
    name, unit = "leanest_year", "t"

    def measure(self, results):
        return results.catch

    def across(self, values, weights):
        return (weights @ values).min()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("page")
    scenario = changed(SIMPLE, CHANGES | {"name": MARKUP, "procedures": PROCEDURES})
    mse.run(write(path, scenario), path, plugins=write(path, PLUGINS, "shaky.py"), workers=1)
    return path


@pytest.fixture(scope="module")
def results(folder):
    with mse.open_results(folder) as stored:
        return stored.load()


@pytest.fixture(scope="module")
def page(folder):
    return mse.report(folder, plugins=LeanestYear)


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("browser")) as opened:
        yield opened


def choose(tab, results, models, procedures):
    without = [
        ("without.operating_model", name) for name in weighted(results) if name not in models
    ]
    hidden = [("hide", name) for name in PROCEDURES if name not in procedures]
    tab.run(f"go({json.dumps(urlencode(without + hidden))})")


def weighted(results):
    return results.operating_model.values[results.weight.values > 0].tolist()


def near(value):
    return pytest.approx(value, rel=1e-5, abs=1e-7) if isinstance(value, float) else value


def held_against_compare(command, folder, found, models, procedures):
    """Every figure on the page is that of `mse compare`. It gives the cells that have none."""
    flags = [f"--operating-model={name}" for name in models]
    flags += [f"--procedure={name}" for name in procedures]
    printed = command("compare", folder, *flags, "-o", "tables").out
    tables = json.loads(Path("tables/analysis.json").read_bytes())

    def row_of(table, cell, *keys):
        wanted = {"procedure": [*PROCEDURES][int(cell["procedure"])]} | {k: cell[k] for k in keys}
        return next(row for row in tables[table] if wanted.items() <= row.items())

    def are_alike(cell, row, **columns):
        ours = {key.replace("_", " ").strip(): row[name] for key, name in columns.items()}
        ours = {key: near(value) for key, value in ours.items()}
        assert cell["numbers"] == ours, cell

    assert {cell["procedure"] for cell in found["cells"] if "procedure" in cell} == {
        str([*PROCEDURES].index(name)) for name in procedures
    }
    lacking = [cell for cell in found["cells"] if "not worked out" in " ".join(cell["lines"])]
    for cell in found["cells"]:
        shows, text = cell["shows"], cell["lines"][0]
        if cell.get("statistic") == "leanest_year" or text == "not worked out":
            continue
        if cell in lacking and "numbers" in cell:
            row = row_of("statistics" if shows == "estimate" else "trials", cell, "statistic")
            assert cell["numbers"][""] == near(row["estimate"])
        elif shows == "estimate":
            row = row_of("statistics", cell, "statistic")
            are_alike(cell, row, _="estimate", standard_error="se")
        elif shows == "inTrial":
            row = row_of("trials", cell, "statistic")
            columns = {"change": "change", "standard_error_of_the_change": "change_se"}
            are_alike(cell, row, _="estimate", standard_error="se", **columns)
            is_clear = row["effect"] in ("higher", "lower")
            assert (cell["lines"][-1] == f"clearly {row['effect']}") == is_clear
        elif shows == "verdict":
            row = row_of("objectives", cell, "statistic")
            assert text.startswith("met") == row["passes"]
            assert cell in lacking or ("within error" in text) == row["too_close_to_call"]
        elif shows == "objectives":
            assert text.startswith("met") == row_of("verdicts", cell)["passes"]
        elif shows == "outdone":
            assert text == row_of("verdicts", cell)["dominated_by"]
        elif shows == "worstModel":
            assert text in ("", row_of("objectives", cell, "statistic")["worst_model"])
        elif shows == "worstValue":
            are_alike(cell, row_of("objectives", cell, "statistic"), _="worst_value")
        elif shows == "regret" and text != "not compared":
            row = row_of(
                "regrets", cell | {"is_trial": cell["among"] == "trials"}, "statistic", "is_trial"
            )
            row["where"] = row["where"] or ""
            are_alike(cell, row, _="regret", standard_error="se", where="where")
        elif shows == "holds" and text != "nothing to compare":
            rows = [row for row in tables["ranking"] if row["statistic"] == cell["statistic"]]
            counts = Counter(row["verdict"] for row in rows)
            assert {*text.split("; ")} == {f"{kind} in {count}" for kind, count in counts.items()}
        elif shows == "chance":
            row = row_of("kobe_matrix", cell | {"year": 2021 + int(cell["year"])}, "year")
            are_alike(cell, row, _=cell["column"])
        elif shows == "constantTac":
            are_alike(cell, row_of("kobe_matrix", cell), _="constant_tac")
        elif shows == "trialVerdict":
            assert text.split(":")[0] == row_of("trial_verdicts", cell)["verdict"]
    return printed.split("\n\n")[-1].splitlines(), tables["warnings"], lacking


@pytest.mark.parametrize("seed", range(4))
def test_any_choice_gives_what_compare_gives(command, folder, results, page, tab, seed):
    random = np.random.default_rng(seed)
    models = random.choice(weighted(results), (1, 2, 4, 5)[seed], replace=False).tolist()
    procedures = random.choice([*PROCEDURES], (6, 3, 5, 6)[seed], replace=False).tolist()
    if seed == 0 or not tab.run("return typeof study === 'object'"):
        tab.open(page)
    choose(tab, results, models, procedures)
    found = tab.run(READ_PAGE)
    findings, warnings, lacking = held_against_compare(command, folder, found, models, procedures)
    assert {cell.get("statistic") for cell in lacking} == {"leanest_year"}
    assert found["findings"] == findings
    ours = [note.lower().rstrip(".") for note in found["cautions"] if "whole study" not in note]
    assert ours == [note.lower() for note in warnings if "before management starts" not in note]


def test_figures_follow_the_choice(results, page, tab):
    tab.open(page, "#without.h=0.5&without.M=0.3&hide=truth")
    said = tab.run("""return Object.fromEntries(figures().map(figure => [figure.ariaLabel,
        contentOf(figure, choice).panels.flatMap(p => p.traces.flatMap(t => t.said ?? []))]))""")
    assert not [words for figure in said.values() for words in figure if "truth" in words]
    part = results.sel(procedure="by effort", operating_model=["h=0.7, M=0.4", "h=0.9, M=0.4"])

    def figures_in(title, start):
        words = next(words for words in said[title] if words.startswith(start))
        numbers = re.findall(r"(?:median|:|from|to|green) (\d[\d,.]*)", words)
        return [float(number.replace(",", "")) for number in numbers]

    def points(values, *chances):  # the second model has twice the weight
        return np.quantile([*values[0], *values[1], *values[1]], chances, method="inverted_cdf")

    year, last, bands = part.sel(year=2025), part.isel(year=-1), (0.5, 0.25, 0.75, 0.05, 0.95)
    for title, name in (("The stock over time", "ssb_ratio"), ("The catch over time", "catch")):
        expected = points(year[name].values, *bands)
        assert figures_in(title, "by effort, 2025") == pytest.approx(expected, rel=5e-4, abs=5e-4)
    for title, x in (("Kobe plot", last.ssb_ratio), ("Majuro plot", last.ssb / last.unfished_ssb)):
        expected = [
            *points(x.values, 0.5, 0.05, 0.95),
            *points(last.f_ratio.values, 0.5, 0.05, 0.95),
        ]
        assert figures_in(title, "by effort") == pytest.approx(expected, abs=5e-4)
    green = ((year.ssb_ratio >= 1) & (year.f_ratio <= 1)).weighted(year.weight).mean()
    shown = figures_in("The chance of each Kobe zone", "by effort, 2025")
    assert shown == pytest.approx([100 * green.item()], abs=0.05)
    shown = figures_in("The range of outcomes", "by effort, Catch")
    assert shown == pytest.approx(points(part.catch.mean("year").values, *bands), abs=0.51)
    assert said["Estimated against true status"] == [] and "Past catch" not in said


def test_the_choice_outlasts_back_a_reload_and_a_saved_copy(results, page, tab, tmp_path):
    tab.open(page)
    whole = tab.run(READ_PAGE)
    tab.click("th[data-sorts=mean_catch] button")
    before = tab.run(ORDER)
    for level in ("0.7", "0.9"):
        tab.click(f"input[name=h][value='{level}']")
    chosen, order = tab.run(READ_PAGE), tab.run(ORDER)
    catches = results.catch.sel(operating_model=weighted(results)[:2])
    catches = catches.mean(("operating_model", "replicate", "year")).values
    assert order == np.argsort(-catches).tolist() != before

    def is_as_chosen():
        label, ticked = tab.run("return [byId('choice').innerText, all('[name=h]:checked').length]")
        return tab.run(READ_PAGE) == chosen and "2 of 6 operating" in label and ticked == 1

    copy = write(tmp_path, "", "copy.html")
    copy.write_text(
        tab.run("return '<!DOCTYPE html>' + document.documentElement.outerHTML"), "utf-8"
    )
    tab.load("Page.reload")
    assert is_as_chosen()
    history = tab.call("Page.getNavigationHistory")
    tab.load("Page.navigate", url="about:blank")
    tab.load(
        "Page.navigateToHistoryEntry", entryId=history["entries"][history["currentIndex"]]["id"]
    )
    assert is_as_chosen()
    tab.click("#reset")
    assert tab.run(READ_PAGE) == whole
    tab.run("history.back(); await new Promise(done => addEventListener('hashchange', done))")
    assert is_as_chosen()
    tab.open(copy)
    assert is_as_chosen()
    tab.run("go('without.M=0.3&without.M=0.4&hide=nobody')")
    text = tab.run("return document.body.innerText")
    assert (
        "nothing to show" in text
        and "hide=nobody, which" in text
        and "±" not in text.split("Terms")[0]
    )
    tab.open(copy, scripts=False)
    assert "2 of 6 operating models (h: only 0.5)" in tab.run("return document.body.innerText")


def test_without_scripts_it_says_the_same_and_has_every_figure(page, tab):
    def read():
        found = tab.run(READ_PAGE)
        return found | {"cells": [cell["lines"] for cell in found["cells"]]}

    tab.open(page, scripts=False)
    still = read()
    seen = "return [...document.querySelectorAll('figure img')].map(i => i.naturalWidth * i.width)"
    assert len(sizes := tab.run(seen)) == 16 and min(sizes) > 100**2
    assert "Choose what" not in tab.run("return document.body.innerText")
    tab.open(page)
    for part, texts in read().items():
        assert [pair for pair in zip(texts, still[part], strict=True) if pair[0] != pair[1]] == []
    text = page.read_text(encoding="utf-8")
    assert not re.findall(r"""(?:src|href)=["'](?!data:|#)""", text)
    assert "Copyright" in text and "default-src 'none'" in text and len(text) < 5e6
    assert re.findall(r'background: (#\w{6})"></span>', text)[:6] == [*map(colour, range(6))]


def test_on_a_phone_names_stay_text_and_are_saved_as_text(results, page, tab):
    tab.open(page, "#without.M=0.3&x=risk&y=low_catch", width=390, draws=True)
    found = tab.run("""
        const pause = () => new Promise(done => setTimeout(done));
        while (figures().some(figure => figure.matches(".stale"))) await pause();
        const sizes = all(".chart text").map(text => parseFloat(text.style.fontSize));
        const table = all("table")[0], name = table.rows[1].cells[0];
        table.parentNode.scrollLeft = 300;
        return [document.title, document.documentElement.scrollWidth <= innerWidth,
            Math.min(...sizes), name.getBoundingClientRect().left > 0, name.innerText,
            all(".legendtext", all("figure")[0])[1].textContent];
    """)
    assert found == [f"{MARKUP}: management strategy evaluation", True, 12, True, MARKUP, JAPANESE]
    tab.run("all('.chart')[0].focus()")
    for _ in range(2):
        tab.call("Input.dispatchKeyEvent", type="rawKeyDown", key="ArrowRight")
    read = tab.run("return all('output')[0].textContent")
    assert re.fullmatch(
        rf"{JAPANESE}; </script>Danger: [\d.]+% ± .*; low_catch \(t\): 1,500 .*", read
    )

    picture = ElementTree.fromstring(tab.saved_by("figure button[value=svg]"))
    words = "".join(picture.itertext())
    for text in (MARKUP, JAPANESE, "One statistic against another", "3 of 6 operating models"):
        assert text in words
    assert not [part for part in picture.iter() if part.tag.endswith("script")]
    assert tab.saved_by("figure button[value=png]").startswith(b"\x89PNG")
    rows = [*csv.DictReader(io.StringIO(tab.saved_by(".table .tools button").decode("utf-8-sig")))]
    assert [row["Procedure"] for row in rows[:3]] == [MARKUP, JAPANESE, "'=1+1"]
    assert [*rows[0]][1:3] == ["Worst-year risk", "Worst-year risk: standard error"]
    chosen = results.sel(procedure=JAPANESE, operating_model=weighted(results)[1::2])
    catch = chosen.catch.astype(float).weighted(chosen.weight).mean().item()
    assert float(rows[1]["Catch (t)"]) == pytest.approx(catch, rel=1e-6)
    assert "M: only 0.4" in rows[1]["Choice"]


def test_a_page_with_no_room_for_the_replicates_says_so(command, folder, results, tab, monkeypatch):
    monkeypatch.setattr(packing, "MOST_BYTES", 0)
    monkeypatch.setattr(writing, "embedded", lambda figure: "")  # which takes most of the time
    models, procedures = weighted(results)[1:4], [*PROCEDURES][:2]
    tab.open(mse.report(results.sel(procedure=procedures), "small.html").resolve())
    assert "not worked out" not in tab.run("return byId('summary').parentNode.innerText")
    choose(tab, results, models, PROCEDURES)
    found = tab.run(READ_PAGE)
    *_, lacking = held_against_compare(command, folder, found, models, procedures)
    assert all(cell in lacking for cell in found["cells"] if cell["shows"] == "estimate")
    assert "Which procedures meet them cannot be worked out" in found["findings"][1]
    missing = tab.run("return figures().map(figure => contentOf(figure, choice).missing)")
    assert all(missing[:8])
