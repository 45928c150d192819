import re

import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import BLUEFIN, ROOT, VPA, write

FIXED = """
    import mse
    class Fixed(mse.Rule):
        name = "fixed"
        uses_estimate = False
        tonnes: float
        def advise(self, case, stock):
            return self.tonnes
"""
USES_FIXED = {"procedures.only.rule": {"model": "fixed", "tonnes": 321}}


def documented(folder):
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    return [write(folder, block, f"plugin{i}.py") for i, block in enumerate(blocks)]


def test_options_are_typed(scenario, tmp_path):
    file = scenario(USES_FIXED, {"procedures.only.rule.tonnes": "lots"})
    with pytest.raises(mse.InputError, match=r"rule\.tonnes: 'lots' is not allowed"):
        mse.check(file, plugins=[write(tmp_path, FIXED, "fixed.py")])


def test_an_installed_package_can_supply_plugins(simulate, tmp_path, monkeypatch):
    write(tmp_path, FIXED, "fixed_rules.py")
    (details := tmp_path / "fixed_rules-1.dist-info").mkdir()
    write(details, "Metadata-Version: 2.1\nName: fixed-rules\nVersion: 1\n", "METADATA")
    write(details, "[mse.plugins]\nfixed = fixed_rules\n", "entry_points.txt")
    monkeypatch.syspath_prepend(tmp_path)
    assert_allclose(simulate(USES_FIXED).tac, 321)


def test_a_plugin_takes_the_place_of_a_built_in_one(simulate, tmp_path):
    text = FIXED.replace('"fixed"', '"constant_f"')
    text += "    from mse.management.constant_f import ConstantF\n"
    rule = {"procedures.only.rule": {"model": "constant_f", "tonnes": 321}}
    assert_allclose(simulate(rule, plugins=[write(tmp_path, text, "mine.py")]).tac, 321)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1\ny = (\n", "line 2: the plugin fails to load: SyntaxError"),
        ("x = 1\nimport absent\n", "line 2: the plugin fails to load: ModuleNotFoundError"),
        ("x = 1\n", "no plugin in this file"),
        (FIXED + FIXED.replace("Fixed", "Other"), "another rule is named 'fixed'"),
    ],
    ids=range(4),
)
def test_a_bad_plugin_file(command, scenario, tmp_path, text, words):
    result = command("check", scenario(), "--plugin", write(tmp_path, text, "bad.py"))
    assert result.code == 2
    assert words in result.err


def test_the_documented_plugins_work(simulate, bluefin):
    procedures = {
        "estimator": VPA | {"estimator": {"model": "catch_curve"}},
        "rule": VPA | {"rule": {"model": "closure", "threshold": 0.0}},
        "same": VPA | {"rule": {"model": "constant_f", "target": "F25%"}},
    }
    plugins = documented(bluefin)
    results = simulate({"procedures": procedures}, plugins=plugins, replicates=20)
    assert not results.fit_status.any()
    assert_allclose(results.tac.sel(procedure="rule"), results.tac.sel(procedure="same"))
    error = results.estimated_ssb[0, 0, :, 0] / results.history_ssb[0, :, -1]
    assert 0.5 < error.median() < 2

    text = (BLUEFIN / "vpa.yaml").read_text().partition("estimator:")[0]
    file = write(bluefin, text + "estimator: {model: catch_curve}\n", "curve.yaml")
    assert mse.assess(file, plugins=plugins).series["ssb"].size == 53
