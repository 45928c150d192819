"""Bad input exits with 2 before anything is simulated, and names the file, line, key and fix."""

import re

import pytest

from tests.support import BLUEFIN, BSP, IDEAL, REMOVE, VPA, write

MODEL = "operating_model"
GRID = {"parameter": "stock.natural_mortality", "values": [0.3, 0.4]}
CATCHES = {"history.fishing_mortality": REMOVE, "history.years.first": 2019}


def line_of(file, error):
    return file.read_text().splitlines()[int(re.search(r"line (\d+)", error)[1]) - 1]


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"format": 2}, "format", "upgrade"),
        ({"replicats": 5}, "replicats", "did you mean 'replicates'"),
        ({"replicates": 2.5}, "replicates", "whole number"),
        ({"replicates": True}, "replicates", "whole number"),
        ({"projection.data_lag": 0}, "projection.data_lag", "greater than or equal to 1"),
        ({"projection.data_lag": 31}, "projection.data_lag", "no data"),
        ({"projection.max_f": float("nan")}, "projection.max_f", "finite"),
        ({"projection.fixed_tacs": {2022: 5}}, "projection.fixed_tacs.2022", "2021"),
        ({MODEL: "nowhere.yaml"}, MODEL, "no file"),
        ({"stock.natural_mortality": -0.1}, "stock.natural_mortality", "above 0"),
        ({"stock.natural_mortality": [0.3, 0.2]}, "stock.natural_mortality", "give 10 values"),
        ({"stock.natural_mortality": {"uniform": [0.5, 0.2]}}, "uniform", "wrong way round"),
        ({"stock.natural_mortality": {"uniferm": [0.1, 0.2]}}, "uniferm", "'uniform'"),
        ({"stock.natural_mortality": "0,3"}, "stock.natural_mortality", "not a number"),
        ({"stock.recruitment.steepness": 1.2}, "steepness", "at most 1"),
        ({"stock.maturity": [0] * 10}, "stock.maturity", "no fish ever spawns"),
        ({"stock.maturity.by": "age"}, "stock.maturity", "by age or by length"),
        ({"history.fishing_mortality.longline": {91: 0.1}}, "longline", "years in full"),
        ({"procedures.only": BSP, "procedures.only.rule.target": "F25%"}, "target", "per-recruit"),
        ({"procedures.only": BSP, "procedures.only.rule.quantile": 0.3}, "quantile", "mcmc"),
        ({"procedures.only": BSP, "procedures.only.estimator.chains": 2}, "chains", "mcmc"),
        ({"procedures.only": BSP, "procedures.only.estimator.priors.k": 50}, "priors.k", "tonnes"),
        ({"stock.maturity.at95": 80}, "maturity.at95", "above at50"),
        ({"stock.weight": [1] * 10}, "stock.length_weight", "given twice"),
        ({"fleets.longline.selectivity": [0] * 10}, "selectivity", "selects no fish"),
        ({"fleets.longline.selectivity.model": "logistik"}, "selectivity.model", "'logistic'"),
        ({"fleets.longline.areas": {"east": 1}}, "areas.east", "no area"),
        ({"fleets.longline.seasons": [1, 1]}, "longline.seasons", "give 1 shares"),
        ({"history.fishing_mortality.longlin": {2000: 1}}, "longlin", "'longline'"),
        (CATCHES | {"history.catch.longline": {2019: 5, 2020: -1}}, "2020", "equal to 0"),
        (CATCHES | {"history.catch.longline": {2020: 5}}, "catch.longline", "no catch for 2019"),
        (CATCHES | {"history.catch.longline": {2019: 1e9, 2020: 0}}, "history.catch", "r0"),
        ({"observation.indices.cpue.fleet": "seine"}, "cpue.fleet", "longline"),
        ({"observation.indices.cpue.ages": [0, 12]}, "cpue.ages", "0 to 9"),
        ({"observation.age_composition.longline.sample_size": 0}, "sample_size", "at least 1"),
        ({"implementation.allocation": {"longline": 0.5}}, "allocation", "add to 1"),
        ({"grid.m": GRID | {"weights": [1, 0]}}, "grid.m.weights.1", "greater than 0"),
        ({"grid.m": GRID | {"weights": [1]}}, "grid.m.weights", "one for each"),
        ({"grid.m": GRID | {"values": [0.3, -1]}}, "grid.m.values.1", "above 0"),
        ({"grid.m": GRID | {"parameter": "stock.mortality"}}, "m.parameter", "natural_mortality"),
        ({"grid.m": GRID | {"parameter": "seed"}}, "grid.m.parameter", "cannot vary"),
        ({"grid.m": GRID, "grid.n": GRID}, "grid.n.parameter", "'m' sets this too"),
        ({"grid.catch": GRID}, "grid.catch", "rename"),
        ({"grid.y": {"parameter": "projection.years", "values": [5]}}, "grid", "same years"),
        ({"procedures.only.rule.catch": -5}, "rule.catch", "at least 0"),
        ({"procedures.only.rule.model": "os.system"}, "rule.model", "hockey_stick"),
        ({"procedures.only.max_change": 15}, "max_change", "0.15"),
        ({"procedures.only": VPA, "procedures.only.rule.target": "F01"}, "rule.target", "F0.1"),
        ({"procedures.only": VPA, "procedures.only.estimator.shrink": 1}, "shrink", "'shrinkage'"),
        ({"procedures.only": VPA, "observation.age_composition": {}}, "estimator", "composition"),
        ({"procedures.only": VPA, "observation.indices": {}}, "estimator", "needs an index"),
        ({"procedures.only": IDEAL | {"assumed": {"spawning_time": 0}}}, "assumed", "remove"),
    ],
)
def test_a_bad_setting(command, scenario, tmp_path, changes, key, words):
    file = scenario(changes)
    result = command("run", file)
    assert (result.code, result.out) == (2, "")
    assert re.search(rf"{re.escape(str(file))}, line \d+: \S*{key}: .+\nFix: .+", result.err)
    assert words in result.err
    named = [part for part in key.split(".") if len(part) > 1][-1]
    assert named in line_of(file, result.err)
    assert not (tmp_path / "outputs").exists()


@pytest.mark.parametrize(
    "key",
    ["format", "projection.years", "stock.recruitment.sigma", "observation.indices.cpue.sigma"],
)
def test_a_missing_key(command, scenario, key):
    assert f"{key}: this key is missing" in command("check", scenario({key: REMOVE})).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "line 1: this holds no YAML keys"),
        ("format: 1\nname: a\nname: b\n", 'line 3: invalid YAML: found duplicate key "name"'),
        ("format: 1\nname: [a\nseed: 2\n", "line 3: invalid YAML"),
        ("format: 1\nname: !!python/object/apply:os.mkdir [made]\n", "not allowed"),
        ("a: &a [*a]\n", "Error"),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(25)),
            "too large",
        ),
    ],
    ids=range(6),
)
def test_bad_yaml(command, tmp_path, text, words):
    result = command("run", write(tmp_path, text))
    assert result.code == 2
    assert words in result.err
    assert not (tmp_path / "made").exists()


def test_an_error_in_an_included_file_names_that_file(command, bluefin):
    text = (BLUEFIN / "vpa.yaml").read_text().replace("mortality: 0.3", "mortality: high")
    file = write(bluefin, text, "vpa.yaml")
    result = command("refpoints", bluefin / "model.yaml")
    assert f"{file}, line 6: stock.natural_mortality: 'high' is not a number" in result.err


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("catch_at_age", "1952,1,243793", "1952,1,-4", "line 3: column 'number': -4 is negative"),
        ("catch_at_age", "1952,1,243793", "1952,1,243,793", "line 3: the row has more cells"),
        ("catch_at_age", "1952,1,243793", '1952,1,"243,793"', "'243,793' is ambiguous"),
        ("catch_at_age", "1952,1,243793", "1952,1,", "line 3: column 'number': the cell is empty"),
        ("catch_at_age", "1952,1,243793", "1952,0,5", "1952, age 0 is also on line 2"),
        ("catch_at_age", "1952,1,243793\n", "", "no row for 1952, age 1"),
        ("catch_at_age", "1952,1,", "1952,11,", "age 11 is not one of the stock's"),
        ("catch_at_age", "number", "fish", "no header names the columns year, age, number"),
        ("indices", "year,fleet,value\n", "year,fleet,value\n1955,jp_troll,0\n", "cannot be zero"),
        ("indices", "1981,jp_troll", "1981,JP_Troll", "also written"),
        ("indices", "1981,jp_troll", "1981,jp troll", "also written"),
        ("indices", "jp_troll", "troll", "the table has no index 'jp_troll'"),
    ],
)
def test_a_bad_table(command, bluefin, table, old, new, words):
    file = bluefin / f"{table}.csv"
    file.write_text(file.read_text().replace(old, new))
    result = command("assess", bluefin / "vpa.yaml")
    assert result.code == 2
    assert words in result.err


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", " ; ").encode(),
        lambda text: (
            "Catch of bluefin\n\n" + text.title().replace(",10,", ",10+,") + ",,\n"
        ).encode(),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(command, bluefin, resave):
    file = bluefin / "catch_at_age.csv"
    clean = command("assess", bluefin / "vpa.yaml").out
    file.write_bytes(resave(file.read_text()))
    assert command("assess", bluefin / "vpa.yaml").out == clean != ""


def test_data_that_go_unused_get_a_warning(command, bluefin):
    with (bluefin / "indices.csv").open("a") as table:
        table.write("204,jp_troll,1\n2000,other,1\n")
    result = command("assess", bluefin / "vpa.yaml")
    assert result.code == 0
    assert "as in 204" in result.err
    assert "'other'" in result.err


def test_a_full_stop_that_may_mark_thousands_is_not_guessed_at(command, bluefin):
    file = bluefin / "catch_at_age.csv"
    file.write_text(file.read_text().replace(",", ";").replace("243793", "243.793"))
    assert (
        "line 3: column 'number': '243.793' is ambiguous"
        in command("assess", bluefin / "vpa.yaml").err
    )
