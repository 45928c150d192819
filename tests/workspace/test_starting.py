"""`mse init`, `mse list` and `mse schema`."""

import json

import jsonschema
import pytest

from mse.simulation.study import Study
from mse.workspace.examples import example_names
from mse.workspace.schema import FILES
from tests.support import ROOT, SIMPLE, STRUCTURED, changed, parse, write


@pytest.mark.parametrize("example", example_names())
def test_an_example_stands_alone(command, tmp_path, example):
    assert command("init", "a study", "--example", example).code == 0
    text = (tmp_path / "a study" / "scenario.yaml").read_text(encoding="utf-8")
    assert "../" not in text
    base_case = write(tmp_path / "a study", parse(text) | {"grid": {}}, "base.yaml")
    assert Study.read(base_case).settings.name == example


def test_init_replaces_nothing_unasked(command, tmp_path):
    (tmp_path / "scenario.yaml").write_text("mine")
    assert command("init", ".").code == 2
    assert [file.name for file in tmp_path.iterdir()] == ["scenario.yaml"]
    assert "did you mean 'yellowfin'" in command("init", "new", "--example", "yelowfin").err


def test_list(command):
    found = {row["name"]: row for row in json.loads(command("list", "--format", "json").out)}
    assert found["constant_f"]["options"]["target"] == "required"
    assert found["vpa"]["options"]["shrinkage"] == "4.0"
    assert "estimator lbvpa" in command("list").out


def as_json(data):
    return json.loads(json.dumps(data))


def test_the_schemas_take_every_example_and_no_misspelling(command):
    schemas = {kind: json.loads(command("schema", kind).out) for kind in FILES}
    for schema in schemas.values():
        jsonschema.Draft7Validator.check_schema(schema)
    checkers = [jsonschema.Draft7Validator(schema) for schema in schemas.values()]
    for pattern in ("scenarios/*.yaml", "operating_models/*/*.yaml", "benchmarks/*.yaml"):
        for file in ROOT.glob(pattern):
            data = as_json(parse(file.read_text(encoding="utf-8")))
            assert any(checker.is_valid(data) for checker in checkers), file
    assert checkers[0].is_valid(as_json(changed(SIMPLE, STRUCTURED)))
    for key in ("stock.growth.linf", "procedures.only.rule.cath", "projection.year"):
        assert not checkers[0].is_valid(as_json(changed(SIMPLE, {key: 1})))
