"""Close kin and gene tags: their chances, their draws, their lags and their real tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.observation.samplers.close_kin import by_cohort
from mse.running.identity import Identity
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.kin import BOTH, KIN, TAGS, real_tables
from tests.support import REMOVE, STRUCTURED, project
from validation.checks import kinship

SHORT = {"replicates": 2, "projection.years": 7}
PARENTS = "cohort,juvenile_year,adult_year,adult_age,comparisons,pairs\n"
SIBLINGS = "cohort,later_cohort,juvenile_year,comparisons,pairs,detected\n"
GENE_TAGS = "year,age,released,scanned,matches\n"


def history(file, replicates=None):
    """The data at the end of the history; by default the base case's, which are exact."""
    study = Study.read(file)
    spin_up = study.grid_models[0].spin_up(None if replicates is None else np.arange(replicates))
    return spin_up.model, Run(spin_up, study.procedures["only"]).data.until(2020).other_kinds


def test_the_chances_of_kinship_are_the_worked_ones():
    assert_allclose(kinship.sampled_chances(), [*kinship.WORKED.values()], rtol=1e-4)


@pytest.mark.parametrize("changes", [{}, STRUCTURED | {"stock.sexes": {"female_share": 0.5}}])
def test_equal_adults_give_the_closed_forms(scenario, changes):
    """2 / N and 4 s^gap / N, whatever the seasons and areas, and with sexes that are alike."""
    equal = {"stock.maturity": [1] * 10, "stock.fecundity": [1] * 10, "stock.spawning_time": 0.3}
    unfished = {"history.fishing_mortality": {"longline": {1991: 1e-9}, "seine": {1991: 0}}}
    seine = {"fleets.seine": STRUCTURED["fleets.seine"] | {"seasons": [1]}}
    kin = history(scenario(BOTH, seine, changes, equal, unfished))[1]["close_kin"]
    adults = 1e6 * np.exp(-0.4 * 0.3) / -np.expm1(-0.4)
    assert_allclose(kin.parent_pairs, kin.parent_comparisons * 2 / adults, rtol=1e-6)
    expected = 1500**2 * 0.7 * 4 * np.exp(-0.4 * np.arange(1, 7)) / adults
    assert_allclose(kin.sibling_pairs[0, -1, 2], expected, rtol=1e-6)


def test_each_two_fish_are_compared_once(scenario):
    old = {"fleets.longline.selectivity": [0] * 9 + [1], "observation.close_kin.juveniles.age": 3}
    kin = history(scenario(BOTH, old), 1)[1]["close_kin"]
    cohorts, killed = np.arange(2005, 2018)[:, None], np.arange(2008, 2021)
    parents = ((killed > cohorts) & (killed - cohorts <= 9)).sum(axis=1)
    assert_array_equal(by_cohort(kin.parent_comparisons)[0, 14:27].sum(axis=1), 1.5e6 * parents)
    siblings = np.minimum(np.arange(13), 6)
    assert_array_equal(by_cohort(kin.sibling_comparisons)[0, 14:27].sum(axis=1), 1500**2 * siblings)


def test_pairs_are_binomial(scenario):
    file = scenario(BOTH, {"stock.recruitment.sigma": 0})
    exact, drawn = (history(file, count)[1]["close_kin"] for count in (None, 300))
    for name in ("parent_pairs", "sibling_pairs"):
        mean, totals = getattr(exact, name).sum(), getattr(drawn, name).sum(axis=(1, 2, 3))
        assert totals.mean() == pytest.approx(mean, abs=3 * np.sqrt(mean / 300))
        assert totals.var() == pytest.approx(mean, rel=0.25)


@pytest.mark.parametrize(
    ("keys", "mean", "variance"),
    [({}, 50, 49.75), ({"overdispersion": 3}, 50, 3 * 49.75), ({"q": 0.5}, 100, 99)],
)
def test_matches_have_the_worked_mean_and_variance(scenario, keys, mean, variance):
    steady = {"stock.recruitment.sigma": 0, "history.fishing_mortality.longline": {1991: 1e-9}}
    tags = TAGS | {"age": 0, "years": {"first": 1991}} | keys
    found = history(scenario(steady, {"observation.gene_tagging": tags}), 200)[1]["gene_tagging"]
    assert found.matches[:, 1:].mean() == pytest.approx(mean, rel=0.01)
    assert found.matches[:, 1:].var() == pytest.approx(variance, rel=0.06)


def test_more_are_scanned_when_matches_are_few_and_no_match_is_no_estimate(scenario):
    tags = TAGS | {"released": 50, "extra": {"scanned": 5000, "below": 2}}
    found = history(scenario({"observation.gene_tagging": tags}), 50)[1]["gene_tagging"]
    scanned, matches = found.scanned[found.seen], found.matches[found.seen]
    assert {*scanned} == {10000, 15000}
    assert matches[scanned == 10000].min() == 2
    assert_array_equal(np.isnan(found.index), found.matches[:, 1:] == 0)


def test_biases_act_on_the_counts_and_are_not_told(scenario):
    biases = {"observation.gene_tagging.creep": 0.1, "observation.close_kin.half_siblings.q": 1.5}
    found = []
    for study in (Study.read(scenario(BOTH, changes)) for changes in ({}, biases)):
        (run := Run(study.base_model.spin_up(), study.procedures["only"])).project()
        found.append((run.data.other_kinds["close_kin"], run.data.other_kinds["gene_tagging"]))
    (kin, tags), (more_kin, fewer_tags) = found
    assert_allclose(more_kin.sibling_pairs, 1.5 * kin.sibling_pairs)
    assert_array_equal(more_kin.detected, kin.detected)
    assert_allclose(fewer_tags.index[0, 28:32] / tags.index[0, 28:32], [1, 1, 1.1, 1.21])


def test_a_collapsed_cohort_is_all_tagged(scenario):
    found = history(scenario(BOTH, {"stock.recruitment.r0": 10}), 2)[1]
    assert_array_equal(found["gene_tagging"].matches, found["gene_tagging"].scanned)
    assert (found["close_kin"].parent_pairs <= found["close_kin"].parent_comparisons).all()


def test_a_procedure_never_sees_a_pair_or_a_tag_before_its_lag(scenario):
    cases = []

    def watching(case):
        cases.append(case)
        return 1000

    lags = {"projection.data_lag": 2, "projection.lags": {"close_kin": 4, "indices": 1}}
    file = scenario(BOTH, SHORT, lags, {"procedures.only.rule": {"model": "watching"}})
    whole = project(file, [watching]).data.take(0).other_kinds
    assert [case.year for case in cases[::2]] == [2021, 2024, 2027]
    for case in cases[::2]:
        kin, tags = (case.data.other_kinds[name] for name in ("close_kin", "gene_tagging"))
        for name, seen in vars(kin).items():
            assert_array_equal(seen, getattr(whole["close_kin"], name)[: case.year - 4 - 1990])
        assert kin.seen[-1]
        youngest = (
            1991 + np.flatnonzero(by_cohort(kin.sibling_comparisons[None])[0].any(axis=1))[-1]
        )
        assert youngest + 1 == case.year - 4
        assert_array_equal(tags.matches, whole["gene_tagging"].matches[: case.year - 2 - 1990])


def test_a_replicate_does_not_depend_on_its_block(scenario):
    study = Study.read(scenario(BOTH, {"observation.gene_tagging.overdispersion": 2}))
    blocks = (study.grid_models[0].spin_up(np.array(rows)) for rows in ([0, 1, 2], [2]))
    among, alone = (Run(block, study.procedures["only"]).data.take(-1) for block in blocks)
    for kind, tally in alone.other_kinds.items():
        for name, values in vars(tally).items():
            assert_array_equal(values, getattr(among.other_kinds[kind], name))


def test_pairs_are_not_drawn_for_a_procedure_that_cannot_read_them(scenario):
    study = Study.read(scenario(BOTH))
    run = Run(study.grid_models[0].spin_up(), study.procedures["only"], sample_all=False)
    assert list(run.data.other_kinds) == ["gene_tagging"]


def test_an_index_rule_follows_the_gene_tags_only_if_it_names_them(scenario):
    rule = {"model": "index_target", "indices": ["gene_tagging"], "target": 4e5, "level_years": 2}
    run = project(scenario(BOTH, SHORT, {"procedures.only.rule": rule}))
    tags = run.data.other_kinds["gene_tagging"]
    level = (5000 * 10000 / tags.matches[:, 28:30]).mean(axis=1)  # the releases of 2018 and 2019
    assert_allclose(run.manager.tacs[30], run.manager.tacs[29] * (1 + 0.5 * (level / 4e5 - 1)))
    slope = SHORT | {"procedures.only.rule": {"model": "index_slope"}}
    assert_array_equal(*(project(scenario(slope, more)).manager.tacs for more in ({}, BOTH)))


def test_a_rule_is_warned_that_the_tags_start_too_late(scenario):
    late = {"observation.gene_tagging": TAGS | {"years": {"first": 2020}}}
    rule = {"procedures.only.rule": {"model": "index_slope", "indices": ["gene_tagging"]}}
    with pytest.warns(mse.InputWarning, match="will fail 1 of its 3 decisions"):
        mse.check(scenario(late, rule))


def test_real_tables_are_seen_and_continued(scenario, tmp_path):
    steady = SHORT | {"stock.recruitment.sigma": 0}
    source = project(scenario(BOTH, steady, {"seed": 7})).data
    tables = {f"history.{key}": file for key, file in real_tables(tmp_path, source).items()}
    larger = {"observation.close_kin.juveniles.sample_size": 4000}
    data = project(scenario(BOTH, steady, tables, larger)).data
    for kind, tally in data.until(2020).take(1).other_kinds.items():
        for name, values in vars(tally).items():
            assert_allclose(values, getattr(source.until(2020).take(0).other_kinds[kind], name))
    kin = data.other_kinds["close_kin"]
    assert_array_equal(kin.sibling_comparisons[0, 31, 1, :3], 4000 * np.array([4000, 1500, 1500]))
    assert kin.parent_comparisons[0, 30, 1].sum() == pytest.approx(4000 * 1000, rel=0.01)
    assert kin.parent_comparisons[0, 30, 2].sum() == pytest.approx(1500 * 1000, rel=0.1)
    assert data.other_kinds["gene_tagging"].seen[:, 30:].all()


def test_new_juveniles_meet_the_real_adults(scenario, tmp_path):
    rows = [
        f"{c},{c + 3},2020,{a},{j * n},0"
        for c, j in ((2015, 200), (2016, 800))
        for a, n in ((6, 30), (12, 50))
    ]
    (tmp_path / "real.csv").write_text(PARENTS + "\n".join(rows))
    kin = KIN | {"juveniles": {"age": 3, "sample_size": 400}}
    changes = {"observation.close_kin": kin, "history.parent_offspring": "real.csv"}
    run = project(scenario(SHORT, changes, {"procedures.only.rule.catch": 0}))
    compared = run.data.other_kinds["close_kin"].parent_comparisons[0]
    assert_array_equal(compared[29, 5], [0, 200 * 30, 0, 0, 0, 0, 0, 200 * 50, 0, 0])
    assert_array_equal(compared[30, 3], [0, 0, 0, 0, 400 * 30, 0, 0, 400 * 50, 0, 0])
    assert compared[30].sum() == 400 * 80  # a closed fishery yields no adults


def test_real_data_that_end_or_contradict_the_history_are_remarked_on(scenario, tmp_path):
    source = project(scenario(BOTH, SHORT, {"stock.recruitment.sigma": 0})).data
    tables = {f"history.{key}": file for key, file in real_tables(tmp_path, source).items()}
    reading = {"procedures.only.estimator": {"model": "aspm"}}
    assert not Study.read(scenario(BOTH, tables, reading)).history_warnings
    study = Study.read(scenario(tables, reading, {"stock.recruitment.r0": 3e6}))
    said = " ".join(study.history_warnings)
    assert said.count("end with the history") == 2
    assert said.count("but the history expects") == 3


def test_check_knows_each_table_by_its_columns(scenario, tmp_path):
    for name, file in real_tables(tmp_path, project(scenario(BOTH, SHORT)).data).items():
        assert mse.check(file)["holds"] == name


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (PARENTS, "{0},{0},2200,199,900,{2}"),
        (SIBLINGS, "{0},{1},{1},900,{2},0.7"),
        (GENE_TAGS, "{0},2,500,900,{2}"),
    ],
)
def test_a_table_needs_its_rows_with_no_match(tmp_path, header, row):
    def check(counts):
        rows = (row.format(year, year + 1, count) for year, count in enumerate(counts, 2010))
        (file := tmp_path / "real.csv").write_text(header + "\n".join(rows))
        mse.check(file)

    counts = np.random.default_rng(1).poisson(0.7, 80)
    for whole in (counts, counts + 5, [1, 2, 1]):
        check(whole)
    for cut in (counts[counts > 0], [0, *counts[counts > 0]]):
        with pytest.raises(mse.InputError, match="those with no match were left out"):
            check(cut)
    with pytest.warns(mse.InputWarning, match="may have been left out"):
        check([1] * 5)


def test_a_changed_table_is_not_taken_for_the_old_one(scenario, tmp_path):
    file, keys = scenario(BOTH, {"history.gene_tagging": "real.csv"}), []
    for matches in (100, 101):
        (tmp_path / "real.csv").write_text(f"{GENE_TAGS}2015,2,5000,10000,{matches}")
        keys.append(Identity.of(Study.read(file)).model_keys())
    assert keys[0] != keys[1]


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("parent_offspring", PARENTS + "2010,2013,2010,8,900,1", "is no parent of the cohort"),
        ("parent_offspring", PARENTS + "2010,2013,2016,5,900,1", "is no parent of the cohort"),
        ("parent_offspring", PARENTS + "2010,2009,2016,9,900,1", "before the fish were born"),
        ("parent_offspring", PARENTS + "2010,2013,2016,9,1,900", "more pairs than"),
        ("parent_offspring", PARENTS + "2010,2013,2016,9,900,1\n" * 2, "repeats line 2"),
        ("parent_offspring", PARENTS + "1980,1983,1986,9,900,1", "lies within 1991-2020"),
        ("half_siblings", SIBLINGS + "2010,2010,2013,900,1,0.7", "within one cohort"),
        ("half_siblings", SIBLINGS + "2010,2011,2014,900,1,70", "as 0.68 for 68%"),
        ("half_siblings", SIBLINGS[:-10] + "\n2010,2011,2014,900,1", "detected"),
        ("gene_tagging", GENE_TAGS + "2015,2,5.000,10.000,3", "thousands"),
        ("gene_tagging", GENE_TAGS + "2015,9,50,100,1", "can be tagged at age 9"),
        ("gene_tagging", GENE_TAGS + "2015,3,50,100,1", "were released at age 3"),
        ("gene_tagging", GENE_TAGS + "2015,2,50,100,1\n2016,3,50,100,1", "releases of one age"),
        ("gene_tagging", GENE_TAGS + "2015,2,50,100,1\n2015,3,50,100,1", "only one release age"),
        ("gene_tagging", GENE_TAGS + "2015,2+,50,100,1", "pools ages"),
        ("gene_tagging", GENE_TAGS + "2015+,2,50,100,1", "pools years"),
        ("half_siblings", SIBLINGS + "<2010,2011,2014,900,1,0.7", "pools years"),
        *(
            ("parent_offspring", PARENTS + f"2010,2013,2016,{age},900,1", "pools ages")
            for age in ("8+", "9+", "+9", ">8", "9 plus", "9p")
        ),
    ],
)
def test_a_bad_table_is_refused(scenario, tmp_path, key, text, message):
    (tmp_path / "real.csv").write_text(text)
    with pytest.raises(mse.InputError, match=message):
        Study.read(scenario(BOTH, {f"history.{key}": "real.csv"}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observation.close_kin.adults.fleet": "longlines"}, "no fleet 'longlines'"),
        ({"observation.close_kin.juveniles.age": 9}, "no juveniles"),
        ({f"observation.close_kin.{k}": REMOVE for k in ("adults", "half_siblings")}, "nothing"),
        ({"observation.gene_tagging.years": {"first": 2100}}, "none of these years"),
        ({"observation.gene_tagging": TAGS | {"scanned": 5, "overdispersion": 5}}, "vary this"),
        ({"projection.data_lag": 3, "projection.lags.close_kin": 2}, "before their catch"),
        ({"projection.lags.gene_tagging": 30}, "would have none"),
    ],
)
def test_bad_keys_are_refused(scenario, changes, message):
    with pytest.raises(mse.InputError, match=message):
        Study.read(scenario(BOTH, changes))
