"""The examples of the manual work, and its links lead somewhere."""

import ast
import doctest
import inspect
import itertools
import os
import re
import shlex
import shutil
import subprocess

import nbformat
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

import mse
from mse.operating.history import fitting
from mse.presentation.page import writing
from mse.settings.advice import AdviceSettings
from mse.settings.assessment import AssessmentSettings
from mse.settings.document import Document
from mse.settings.extending import overlay
from mse.settings.farm import FarmSettings
from mse.settings.scenario import Factor
from mse.simulation.study import Study
from mse.workspace import previewing
from tests.manual import BLOCK, TEXTS, examples, text_of
from tests.support import (
    ALBACORE,
    BLUEFIN,
    REMOVE,
    ROOT,
    SIMPLE,
    STRUCTURED,
    VPA,
    changed,
    parse,
    write,
)

YAML = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for number, (page, text) in enumerate(examples("yaml"))
    if not page.stem.startswith("tutorial")
]
SMALLER = {
    r"replicates: \d+": "replicates: 5",
    r"0.7, 0.8, 0.9\], weights: \[1, 2, 1": "0.7, 0.8], weights: [1, 2",
}
PUBLIC = {name: getattr(mse, name) for name in mse.__all__ if name not in ("plots", "__version__")}
PUBLIC |= {f"plots.{name}": getattr(mse.plots, name) for name in mse.plots.__all__}
OTHER_FILES = {
    "fish.csv": ALBACORE / "simulated_fish.csv",
    "vpa.yaml": BLUEFIN / "vpa.yaml",
    "farm.yaml": ROOT / "operating_models" / "southern_bluefin" / "farm.yaml",
    "Report.sso": ROOT / "tests" / "workspace" / "cases" / "ss3_control" / "Report.sso",
}


def follow(page, command, folder):
    """A page's files are written, for a smaller study, and its commands run in order."""
    for name, kind, text in BLOCK.findall(text_of(page)):
        if name:
            for pattern, smaller in SMALLER.items():
                text = re.sub(pattern, smaller, text)
            write(folder, text, name)
        elif kind == "python":
            exec(text, {})
        for line in text.splitlines() if kind == "sh" else ():
            if line.startswith("mse "):
                result = command(*shlex.split(line, comments=True)[1:])
                assert result.code == 0, (line, result.err)


def _read_in_r(folder):
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(ncdf4)"]):
        assert not os.environ.get("MSE_NEEDS_CHROMIUM"), "CI installs R and ncdf4"
        return
    blocks = BLOCK.findall(text_of("from-r"))
    (script,) = (text for _, kind, text in blocks if kind == "r")
    printed = subprocess.check_output(["Rscript", write(folder, script, "read.R")], text=True)
    for name, value in mse.compare(folder / "outputs" / "my_stock")["depletion"].items():
        assert float(re.search(rf"{name} +(\S+)", printed)[1]) == pytest.approx(value, rel=1e-5)


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_the_tutorial_and_the_examples_that_build_on_it(command, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "_TRIALS", 4)  # a smaller study, as each reading fits them again
    monkeypatch.setattr(previewing, "_HISTORIES", 12)
    follow("tutorial", command, tmp_path)
    assert (tmp_path / "outputs" / "my_stock" / "report.html").stat().st_size > 100_000
    follow("python", command, tmp_path)
    follow("results", command, tmp_path)
    _read_in_r(tmp_path)
    for name, source in OTHER_FILES.items():
        if source.suffix == ".yaml":
            text = source.read_text(encoding="utf-8")
            write(
                tmp_path,
                re.sub(r"\w+\.csv", lambda file, at=source: (at.parent / file[0]).as_posix(), text),
                name,
            )
        else:
            shutil.copyfile(source, tmp_path / name)
    trips = [f"{2001 + i % 5},{'ab'[i % 2]},{10 + i % 7},100" for i in range(60)]
    write(tmp_path, "\n".join(["year,area,catch,effort", *trips]), "logbooks.csv")
    squares = [
        f"{year},{(month + 2) // 3},{month},{area},{south},{10 + (year * month + south) % 7},100"
        for year, month, area, south in itertools.product(
            range(2001, 2005), range(1, 7), "ab", (1, 2)
        )
    ]
    write(
        tmp_path,
        "\n".join(["year,quarter,month,area,latitude,catch,effort", *squares]),
        "squares.csv",
    )
    follow("cpue", command, tmp_path)
    # The examples in docstrings repeat those steps, so one model will do, and no rendering.
    plain = changed(
        parse((tmp_path / "scenario.yaml").read_text()), {"grid": REMOVE, "robustness": REMOVE}
    )
    write(tmp_path, plain)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    monkeypatch.setattr(writing, "embedded", lambda figure: "")
    for public in PUBLIC.values():
        lines = doctest.DocTestParser().get_examples(public.__doc__)
        exec("".join(line.source for line in lines if not line.options), {"mse": mse})


def test_the_tutorial_with_several_fleets(command, tmp_path):
    follow("tutorial-fleets", command, tmp_path)
    assert list(tmp_path.glob("outputs/*/report.html"))


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_its_arguments_and_an_example(name):
    text = PUBLIC[name].__doc__
    assert ">>> " in text
    assert f"::: mse.{name}\n" in text_of("api")
    if inspect.isfunction(PUBLIC[name]):
        arguments = inspect.signature(PUBLIC[name]).parameters
        assert [argument for argument in arguments if f" {argument}: " not in text] == []


def test_the_notebook(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", 4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert "The TAC is" in shown[-1]["text/html"]
    assert any("image/png" in output for output in shown)
    assert not list(tmp_path.rglob("*.yaml"))


def _supply(data, text, study, folder):
    """Give a study the years, data, procedures and files that an example takes for granted."""
    model, seen = study["operating_model"], study["observation"]
    if "lbvpa" in text or "rfb" in text:
        seen["length_composition"] = seen["age_composition"]
    if "survey]" in text:
        seen["indices"]["survey"] = {"sigma": 0.3}
    if "rule.bounds" in text:
        rule = {"model": "index_ratio", "base_years": {"first": 2018, "last": 2020}}
        study["procedures"]["ratio"] = {"rule": rule | {"bounds": [0.8, 1.2]}}
    if fixed := data.get("projection", {}).get("fixed_tacs"):
        model["history"]["years"] = {"first": 1975, "last": min(fixed) - 1}
    if "birth_seasons" in text:
        del model["fleets"]["seine"]["seasons"]
    if "at_age:" in text and "history" in data:
        del model["history"], model["stock"]["sexes"], model["stock"]["areas"]
        del model["fleets"]["longline"]["areas"], model["stock"]["recruitment"]["r0"]
    for name in ("low_m", "high_m"):
        (folder / name).mkdir()
        write(folder / name, model, "model.yaml")
    cells = [(year, age) for year in range(1971, 2021) for age in range(10)]
    tables = {
        "weights": ["year,age,weight", *(f"{y},{a},{1 + a * a / 3}" for y, a in cells)],
        "m_by_quarter": ["age,M", *(f"{quarter / 4},0.4" for quarter in range(40))],
        "numbers": ["year,age,number", *(f"{y},{a},{1000 * 0.55**a}" for y, a in cells)],
        "f": ["year,fleet,age,f", *(f"{y},{g},{a},0.1" for y, a in cells for g in model["fleets"])],
        "indices": ["year,cpue", *(f"{year},{1 + year % 3 / 10}" for year in range(2001, 2021))],
    }
    if "length_samples" in text:
        del model["history"], model["stock"]["recruitment"]["r0"]
        bins = dict(zip(range(40, 140, 20), (5, 20, 40, 30, 5), strict=True))
        years = [(year, fleet) for year in range(1971, 2021) for fleet in model["fleets"]]
        tables["catch"] = ["year,fleet,catch", *(f"{y},{g},{10 * (y - 1970)}" for y, g in years)]
        rows = (f"{y},{g},{edge},{fish}" for y, g in years[-20:] for edge, fish in bins.items())
        tables["lengths"] = ["year,fleet,length_cm,number", *rows]
    for name, lines in tables.items():
        write(folder, "\n".join(lines), f"{name}.csv")


def _of_several_stocks(data, folder):
    """A study that holds such a model, or that has such keys."""
    shutil.copytree(ROOT / "operating_models" / "mixed_tunas", folder, dirs_exist_ok=True)
    years, fleets = range(2016, 2021), ("purse_seine", "longline")
    rows = (f"{year},{fleet},5000" for year in years for fleet in fleets)
    write(folder, "\n".join(["year,fleet,catch_t", *rows]), "combined_catch.csv")
    cells = [(2016, age) for age in range(1, 12)] + [(year, 0) for year in years]
    rows = (f"{year},{age},{3e7 * 0.6**age}" for year, age in cells)
    write(folder, "\n".join(["year,age,number", *rows]), "bigeye_numbers.csv")
    keys = {"operating_model": write(folder, data, "model.yaml").name} if "format" in data else data
    study = {
        key: SIMPLE[key] for key in ("format", "name", "replicates", "projection", "procedures")
    }
    return write(folder, study | {"operating_model": "model.yaml"} | keys)


@pytest.mark.parametrize("text", YAML)
def test_a_yaml_example(tmp_path, text):
    """A fragment is laid over a study that has what it refers to."""
    data = parse(text)
    model = changed(SIMPLE, STRUCTURED, {"procedures.vpa_f01": VPA, "stock.f_ages": [2, 6]})
    for key, kind in (
        ("harvest_month", FarmSettings),
        ("scenario", AdviceSettings),
        ("data", AssessmentSettings),
    ):
        if key in data:
            assert Document.of(data).validate(kind).format == 1
            return
    if "sensitivity" in data:
        assert all(Document.of(factor).validate(Factor) for factor in data["sensitivity"].values())
        return
    if "bigeye" in text and "bigeye" not in data.get("procedures", {}):
        assert Study.read(_of_several_stocks(data, tmp_path)).base.others
        return
    if "format" in data:
        data |= {"operating_model": SIMPLE["operating_model"]} if "procedures" in data else {}
        assert mse.check(write(tmp_path, data))["kind"]
        return
    _supply(data, text, model, tmp_path)
    if data.keys() & {"estimator", "rule", "max_change", "composites"}:
        data = {"procedures": {"only": VPA | data}}
    data = {"stock": data} if "sexes" in data else data
    data = {"operating_model": data} if data.keys() & {"stock", "fleets", "history"} else data
    assert Study.read(
        write(tmp_path, overlay(Document.of(model), Document.of(data)).data)
    ).grid_models


def test_every_python_example_is_run_or_loads(tmp_path):
    """Those for a cluster need one, so only their arguments are checked."""
    for number, (page, text) in enumerate(examples("python")):
        if page.stem in ("plugins", "vessels"):
            assert mse.list_plugins(plugins=[write(tmp_path, text, f"plugin_{number}.py")])
        elif page.stem not in ("python", "results"):
            assert page.stem in ("large-studies", "architecture")
            for call in ast.walk(ast.parse(text)):
                if isinstance(call, ast.Call) and ast.unparse(call.func).startswith("mse."):
                    named = {keyword.arg: None for keyword in call.keywords}
                    inspect.signature(PUBLIC[call.func.attr]).bind(*call.args, **named)


def test_every_block_names_a_language_that_is_checked():
    kinds = {kind for text in TEXTS.values() for _, kind, _ in BLOCK.findall(text)}
    assert kinds == {"yaml", "python", "sh", "r", "csv", "text"}


def test_every_link_leads_somewhere():
    for page, text in TEXTS.items():
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", TEXTS[target], re.M)
                slugs = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert anchor in slugs, (page.name, file, anchor)


def test_every_public_name_is_in_the_manual():
    manual = "".join(TEXTS.values())
    assert [n for n in mse.__all__ if not re.search(rf"(mse\.|`){n}\b", manual)] == []
