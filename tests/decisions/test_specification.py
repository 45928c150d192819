"""The specification says enough to program a procedure, and says it of the study as it ran."""

import html
import re
import shutil

import pytest

import mse
from mse.decisions.explaining import study_of
from mse.decisions.specification.document import templates
from mse.decisions.specification.examples import examples_of
from mse.decisions.specification.markup import Page, manual
from mse.decisions.specification.meanings import PARTS
from mse.decisions.specification.plugin_texts import specified
from mse.decisions.specification.values import Rows
from mse.presentation.page.procedures import in_words
from mse.settings.plugins import built_in
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.decisions import reader
from tests.support import ROOT, SIMPLE, STRUCTURED, changed, parse, write

AWKWARD = "<b>現在</b> *a* | `b` {{ 7 * 7 }}"
STUDY = parse("""
    replicates: 1
    description: "# <script>alert(1)</script>\\n```\\n![a](picture.png)"
    fleets.seine: {selectivity: {model: dome, by: length, peak: 65, sd_left: 10, sd_right: 20}}
    history.fishing_mortality.seine: {1991: 0.02, 2020: 0.1}
    projection: {years: 3, data_lag: 3, lags: {indices: {survey: 2}}, fixed_tacs: {2021: 2000}}
    observation.indices.survey: {sigma: 0.3, time: 0.2, years: {first: 2001}, missing: [2017]}
    grid: {h: {parameter: stock.recruitment.steepness, values: [0.7, 0.85], weights: [1, 3]}}
    robustness: {failure: {projection.shifts.recruitment: {multiplier: 0.3}}}
    procedures:
      trend:
        rule: {model: index_slope, slope_years: 6, gain_up: 1.2345678912345, gain_down: 2.5}
        max_change: {up: 0.01, down: 0.02}
        min_change: 0.005
        max_tac: 5000
      stick:
        estimator: {model: bsp}
        rule: {model: hockey_stick, target: FMSY, multiplier: 0.8, trigger: 0.7, floor: 0.3}
        max_change: 0.9
      split:
        rule: {model: constant_catch, catch: current}
        tacs: {young: {fleets: [seine], rule: {model: constant_effort}}, old: {fleets: [longline]}}
      told: {rule: {model: told, share: 0.8}}
      untold: {rule: {model: untold, slope_years: 4}}
""")
SPAN = {"first": 2003, "last": 2007}
LEVEL = {"base_years": SPAN, "multiplier": 1.17}
VARIANTS = [
    ("constant_catch", {"catch": 1234.5, "multiplier": 1.17, "sets": "effort"}),
    ("constant_effort", {"effort": 0.83}),
    ("constant_f", {"target": 0.23, "multiplier": 1.17, "quantile": 0.35}),
    ("hockey_stick", {"target": "F25%", "limit": 0.13, "trigger": 0.47, "min_f": 0.003}),
    ("hockey_stick", {"target": "FMSY", "ramp": "catch", "relative_to": "RP0", "limit": 0.13}),
    ("spr_target", {"target": 0.37, "gain": 0.13, "trend": 0.57}),
    ("index_slope", {"gain_up": 1.17, "gain_down": 2.17}),
    ("index_target", {"target": 1.23, "multiplier": 1.17, "gain": 0.57}),
    ("index_combined", {"target_years": SPAN, "gain": 0.57, "gain_up": 1.17}),
    ("index_ratio", LEVEL | {"bounds": [0.8, 1.2]}),
    ("index_steps", LEVEL | {"catch": 1234.5, "steps": {0: {"tonnes": 40}, 0.5: 1}}),
    ("constant_exploitation", LEVEL | {"trigger": 0.47, "floor": 0.13, "scales": "last_tac"}),
    ("rb", {"trigger": 1.47, "multiplier": 0.57, "base_years": SPAN}),
    ("rfb", {"lc": 61.5, "l_inf": 128.5, "k": 0.17}),
    ("chr", {"lc": 61.5, "reference_length": 80.5, "multiplier": 0.57}),
    ("perfect", {}),
    ("shortcut", {"sigma": 0.23, "rho": 0.57, "bias": 0.13}),
    ("bsp", {"method": "mcmc", "catch_error": 0.13, "max_rhat": 1.07, "curve": "fox"}),
    ("bsp", {"method": "laplace", "initial_sd": 0.07, "biomass_quantile": 0.37}),
    ("bsp", {"method": "observation_error", "curve": "pella_tomlinson", "shape": 1.17}),
    ("vpa", {"shrinkage": 4.5, "max_cv": 0.83, "min_sigma": 0.07, "estimated_ages": [1, 4]}),
    ("vpa", {"terminal_f": [0.2] * 10, "catch_equation": "pope", "slicing": True}),
    ("separable_vpa", {"reference_age": 3, "terminal_f": 0.37, "terminal_selectivity": 0.83}),
    ("integrated", {"max_f": 2.5, "ageing_error": 0.13, "recruitment_variance": 0.37}),
    ("integrated", {"estimate": ["steepness", "natural_mortality"], "initial_state": 0.83}),
    ("aspm", {"use_ages": False, "steepness": 0.83, "bias_correction": 0.57}),
    ("lbvpa", {"max_cv": 0.83, "age_weight": 12.5, "max_sample_size": 123.5}),
    ("lbvpa", {"growth_sd": 0.13}),
    ("lbspr", {"l_inf": 128.5, "cv": 0.13, "m_over_k": 1.57, "method": "by_age"}),
]
KINDS = {"rule": built_in(mse.Rule), "estimator": built_in(mse.Estimator)}


class Told(mse.Rule):
    name, uses_estimate = "told", False
    specification = """
        # Its equation

            A = {{ share }} x T0 <i>
    """
    share: float = 0.9

    def advise(self, case, stock):
        return self.share * case.last_tac


class Untold(KINDS["rule"]["index_slope"]):
    """Twice <b>the</b> change."""

    name = "untold"

    def change(self, cases):
        return 2 * super().change(cases)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = changed(SIMPLE, STUDY, {"procedures.split.label": AWKWARD})
    study["observation"]["indices"][AWKWARD] = {"sigma": 0.1, "years": {"last": 1991}}
    for name in ("trend", "stick"):
        part = "rule" if name == "trend" else "estimator"
        study["procedures"][name][part]["indices"] = ["cpue", "survey"]
    file = write(tmp_path_factory.mktemp("specified"), study)
    mse.run(file, file.parent / "out", plugins=[Told, Untold], workers=1)
    file.rename(file.with_name("moved.yaml"))
    return file.parent / "out"


@pytest.fixture(scope="module")
def page(folder):
    file = mse.report(folder, specification=True, plugins=[Told, Untold])
    assert file == folder / "specification.html"
    return file.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    lengths = {"observation.length_composition": {"longline": {"sample_size": 100}}}
    study = Study.read(
        write(tmp_path_factory.mktemp("cases"), changed(SIMPLE, STRUCTURED, lengths))
    )
    return Run(study.base, study.procedures["only"]).manager.cases(study.base.first_advice)


def stored_tac(folder, procedure):
    with mse.open_results(folder) as results:
        return float(results["tac"].sel(procedure=procedure, year=2022)[0, 0])


def test_a_reader_gets_the_tac_of_an_index_rule_with_limits(folder, page):
    section = reader.Section(page, "trend")
    advice = reader.slope_advice(section, {"cpue": 2019, "survey": 2020})
    assert advice == pytest.approx(section.value("A"), rel=1e-4)
    assert reader.limited(section, advice) == pytest.approx(stored_tac(folder, "trend"), rel=1e-4)
    assert section.value("the TAC") != section.value("A")
    assert "c1 = 1.2345678912345 × s" in section.text  # noqa: RUF001


def test_a_reader_gets_the_tac_of_a_hockey_stick_on_the_production_model(folder, page):
    section = reader.Section(page, "stick")
    advice = reader.stick_advice(section, ["longline", "seine"], {"cpue": 0.5, "survey": 0.2})
    assert 0.3 < section.value("share_of_target") < 1
    assert advice == pytest.approx(section.value("A"), rel=1e-4)
    assert reader.limited(section, advice) == pytest.approx(stored_tac(folder, "stick"), rel=1e-4)


def test_it_lists_only_the_steps_and_options_that_a_procedure_has(page):
    trend, stick = (reader.Section(page, name) for name in ("trend", "stick"))
    assert re.findall(r"T after (\w+)", trend.text) == ["max_change", "min_change", "max_tac"]
    assert re.findall(r"T after (\w+)", stick.text) == ["max_change"]
    gain = trend.value("gain_up" if trend.value("slope") > 0 else "gain_down")
    assert trend.value("relative_change") == pytest.approx(gain * trend.value("slope"))
    options = {row[0] for rows in stick.tables if rows[0][0] == "option" for row in rows}
    assert options >= {"method", "priors.observation_variance", "limit"}
    assert not options & {"chains", "warmup", "draws", "priors.process_variance"}


def test_explain_gives_the_priors_that_the_fit_used(simulate):
    procedure = {"estimator": {"model": "bsp"}, "rule": {"model": "constant_f", "target": "FMSY"}}
    plan = {"years": 2, "data_lag": 2, "lags": {"indices": {"cpue": 1}}, "initial_tac": 9000}
    results = simulate({"replicates": 1, "projection": plan, "procedures.only": procedure})
    study = study_of(results, {"only"}, None, ())
    (example,) = examples_of(study, results, "only")
    account = " ".join(mse.explain(results, "only", 0, 2021).summary["account"])
    assert f"lognormal about {example.assessment.priors['k'].first:,.0f} t" in account
    assert "Its fit ran to 2020" in account


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_the_worked_example_is_the_first_decision_that_succeeded(simulate):
    changes = {"replicates": 1, "projection": {"years": 4, "interval": 1, "data_lag": 1}}
    changes["observation.indices.cpue.years"] = {"first": 2020}
    results = simulate(changes, {"procedures.only": {"rule": {"model": "index_slope"}}})
    (example,) = examples_of(study_of(results, {"only"}, None, ()), results, "only")
    assert (example.cases.year, example.failure) == (2022, "")


def test_a_tac_with_its_own_index_rule_is_not_said_to_assess_the_stock():
    tacs = {"a": {"rule": {"model": "index_slope"}}, "b": {"rule": {"model": "constant_f"}}}
    words = in_words({"estimator": {"model": "bsp"}, "tacs": tacs}, 3)
    assert "For a, it moves the TAC" in words
    assert "For b, it assesses the stock" in words


def test_it_gives_the_models_with_their_curves_defaults_and_departures(page):
    text = reader.Section(page, "The operating models").text
    assert "stock.growth.model von_bertalanffy" in text
    assert "fleets.seine.selectivity.model dome" in text
    assert "fleets.seine.selectivity.final 0" in text
    assert "history.uncertainty" not in text
    assert "h=0.85 0.75 stock.recruitment.steepness = 0.85" in text
    assert "projection.shifts.recruitment.multiplier = 0.3" in text


def test_a_plugin_gives_its_own_specification_and_inherits_none(page):
    assert "Its equation A = 0.8 x T0 <i>" in reader.Section(page, "told").text
    untold = reader.Section(page, "untold").text
    assert "Not fully specified" in untold
    assert "Twice <b>the</b> change." in untold
    assert "slope_years 4" in untold
    assert "s(i)" not in untold
    listed = reader.Section(page, "What is not fully specified").text
    assert re.findall(r"For (\w+):", listed) == ["untold"]


def test_users_text_stays_text_and_the_file_stands_alone(page):
    assert page.count(html.escape(AWKWARD)) > 4
    assert "&lt;script&gt;alert(1)&lt;/script&gt;\n```\n![a](picture.png)" in page
    assert not re.search("<(script|img|b|i|link)[ >]|[\U0010ff00-\U0010ffff]", page)
    links = re.findall('href="([^"]*)"', page)
    assert all(f'id="{link[1:]}"' in page for link in links)


def test_results_without_their_inputs_say_what_to_do(folder, page, tmp_path, command):
    shutil.copy(folder / "results.nc", tmp_path)
    refusal = command("report", tmp_path, "--specification")
    assert refusal.code == 2
    assert "--scenario" in refusal.err
    given = {"plugins": [Told, Untold], "scenario": folder.with_name("moved.yaml")}
    assert mse.report(tmp_path, specification=True, **given).read_text(encoding="utf-8") == page
    edited = given["scenario"].read_text(encoding="utf-8").replace("0.005", "0.006")
    given["scenario"] = write(tmp_path, edited)
    with pytest.raises(mse.InputError, match="a procedure has changed"):
        mse.report(tmp_path, specification=True, **given)


def source_of(name):
    texts = templates()
    text = texts.loader.get_source(texts, name)[0]
    return text + "".join(map(source_of, re.findall(r'include "(.*?)"', text)))


@pytest.mark.parametrize("kind", KINDS)
def test_every_built_in_plugin_has_a_specification_that_names_each_option(kind):
    for name, plugin in KINDS[kind].items():
        words = set(re.findall(r"\w+", source_of(f"{kind}/{name}.md")))
        assert plugin.model_fields.keys() - words == set(), name
    assert KINDS[kind].keys() <= {name for name, _ in VARIANTS}


@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_each_stated_number_reaches_the_equations(name, options, cases):
    plugin = (KINDS["rule"] | KINDS["estimator"])[name].model_validate(options)
    text = specified(plugin, templates(), {"cases": cases, "gap": str, "rows": Rows()})
    marks = "".join(
        f"# {templates().globals['mark'](key)}\n"
        for key in ("equations", "equilibrium", "distributions", "failures")
    )
    shown = Page().rendered(marks + text)[1]
    assert [
        value for value in options.values() if type(value) is float and str(value) not in shown
    ] == []


def test_every_built_in_statistic_has_a_formula():
    formulas = templates().get_template("formulas.md").module
    for statistic in built_in(mse.Statistic).values():
        assert formulas.of(statistic()).strip()


def test_every_section_of_the_manual_that_it_quotes_exists():
    texts = (file.read_text(encoding="utf-8") for file in ROOT.glob("mse/*/specification*/**/*.md"))
    quoted = {place for text in texts for place in re.findall(r'manual\("(.*?)"\)', text)}
    assert "equations.md" in quoted
    for place in quoted | {place for place, _ in PARTS.values()}:
        assert manual(place).strip(), place
