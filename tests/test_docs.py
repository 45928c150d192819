"""The examples of the manual work, and its links lead somewhere."""

import re
import shlex

import pytest

import mse
from mse.settings.advice import AdviceSettings
from mse.settings.assessment import AssessmentSettings
from mse.settings.document import Document
from mse.settings.extending import overlay
from mse.settings.farm import FarmSettings
from mse.settings.scenario import Factor
from mse.simulation.study import Study
from tests.support import ROOT, SIMPLE, STRUCTURED, VPA, changed, parse, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("operating_models/*/*.md")]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}
BLOCK = re.compile(r"(?:^`([\w./]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
YAML = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, (_, kind, text) in enumerate(BLOCK.findall(TEXTS[page]))
    if kind == "yaml" and page.stem != "tutorial"
]


def test_the_tutorial(command, tmp_path):
    """Its files are written, with fewer replicates, and its commands run in order."""
    for name, kind, text in BLOCK.findall(TEXTS[ROOT / "docs" / "tutorial.md"]):
        if name:
            write(tmp_path, text.replace("replicates: 50", "replicates: 10"), name)
        elif kind == "python":
            exec(text, {})
        for line in text.splitlines() if kind == "sh" else ():
            if line.startswith("mse "):
                result = command(*shlex.split(line, comments=True)[1:])
                assert result.code == 0, (line, result.err)
    assert (tmp_path / "outputs" / "my_stock" / "report.html").stat().st_size > 100_000


@pytest.mark.parametrize("text", YAML)
def test_a_yaml_example(tmp_path, text):
    """A fragment is laid over a study that has what it refers to."""
    data = parse(text)
    model = changed(SIMPLE, STRUCTURED, {"procedures.vpa_f01": VPA})
    if "lbvpa" in text:
        model["observation"]["length_composition"] = model["observation"]["age_composition"]
    for key, kind in (
        ("harvest_month", FarmSettings),
        ("scenario", AdviceSettings),
        ("data", AssessmentSettings),
    ):
        if key in data:
            assert Document.of(data).validate(kind).format == 1
            return
    if "sensitivity" in data:
        assert all(Document.of(own).validate(Factor) for own in data["sensitivity"].values())
        return
    if "format" in data:
        data |= {"operating_model": SIMPLE["operating_model"]} if "procedures" in data else {}
        assert mse.check(write(tmp_path, data))["kind"]
        return
    if "estimator" in data:
        data = {"procedures": {"only": {"rule": {"model": "constant_f", "target": "FMSY"}, **data}}}
    data = {"stock": data} if "sexes" in data else data
    data = {"operating_model": data} if data.keys() & {"stock", "fleets", "history"} else data
    assert Study.read(
        write(tmp_path, overlay(Document.of(model), Document.of(data)).data)
    ).grid_models


def test_the_python_examples_of_plugins_load(tmp_path):
    for page in ("comparing", "vessels"):
        for _, kind, text in BLOCK.findall(TEXTS[ROOT / "docs" / f"{page}.md"]):
            if kind == "python" and "class " in text:
                assert mse.list_plugins(plugins=[write(tmp_path, text, f"{page}.py")])


def test_every_link_leads_somewhere():
    for page, text in TEXTS.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", TEXTS[target], re.M)
                slugs = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert anchor in slugs, (page.name, file, anchor)


def test_every_public_name_is_in_the_manual():
    manual = "".join(TEXTS.values())
    assert [n for n in mse.__all__ if not re.search(rf"(mse\.|`){n}\b", manual)] == []
