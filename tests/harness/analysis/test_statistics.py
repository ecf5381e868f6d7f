"""Each statistic against an example worked by hand, a count of all cases or a simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from harness import store
from harness.analysis.findings import analyse
from harness.analysis.statistics.curves import curves_of
from harness.analysis.statistics.logged import logged_curves
from harness.analysis.statistics.significance import holm, least_p, rank_sum, signed_rank
from harness.analysis.statistics.summary import FEWEST_VALUES, mean_interval
from tests.harness.made_up import analysed, markdown, runs_of, stored
from tests.support import ROOT


def test_the_summary_counts_failures_and_describes_successes():
    findings = analysed(runs_of({"x": [100, 102, 107, None]}))
    (row,) = findings.summary.itertuples()
    assert (row.runs, row.failed, row.hits) == (4, 1, 1)
    assert (row.best, row.mean, row.gap_pct, row.sd) == pytest.approx((100, 103, 3, math.sqrt(13)))
    assert "| a | 100 | x | 4 (1 failed) | 100 | 103.0 | 3.6 | 8.00 | 3.000 |" in markdown(findings)


@pytest.mark.parametrize("runs", [FEWEST_VALUES, 6, 7, 8, 10, 15, 20, 50, 200])
@pytest.mark.parametrize("gaps", ["normal", "exponential"])
def test_an_interval_that_is_shown_covers_the_true_mean(gaps, runs):
    random, trials = np.random.default_rng(runs), 2000
    draw = random.normal if gaps == "normal" else random.exponential  # both have the mean 1
    low, high = np.array([*map(mean_interval, draw(1, size=(trials, runs)))]).T
    assert 0.9 <= np.mean((low <= 1) & (high >= 1)) <= 0.985


def test_an_interval_is_students_where_the_gaps_are_symmetric():
    gaps = np.array([1.0, 2, 3, 4, 5, 6])
    assert mean_interval(gaps) == pytest.approx(stats.ttest_1samp(gaps, 0).confidence_interval())


@pytest.mark.parametrize("gaps", [[1], [1, 2], [1, 2, 3, 4], [2] * 20])
def test_too_few_or_equal_gaps_give_no_interval(gaps):
    assert np.isnan(mean_interval(np.array(gaps, float))).all()


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_rank_sums_with_unequal_counts():
    findings = analysed(runs_of({"x": [101, 102, 103, 104], "y": [105, 106, 107, 108, 109]}))
    first = findings.pairs.iloc[0]
    assert (first["solver"], first["a12"]) == ("x", 1)
    assert first["p"] == pytest.approx(2 / math.comb(9, 4)) == least_p(4, 5)
    assert "**102.5**" in markdown(findings)
    assert r"107.0\* |" in markdown(findings)


def test_ties_count_half_and_failures_rank_last():
    pairs = analysed(runs_of({"x": [101, 102], "y": [102, None], "z": [102, 102]})).pairs
    a12 = pairs.set_index(["solver", "rival"])["a12"]
    assert (a12["x", "y"], a12["y", "z"]) == (3.5 / 4, 1 / 4)


@pytest.mark.parametrize(
    ("runs", "rival_runs", "misses"), [(20, 3, 1), (20, 20, 4), (500, 500, 5), (1, 1, 1)]
)
def test_a_few_misses_among_ties_are_not_significant(runs, rival_runs, misses):
    rival = np.array([0.0] * (rival_runs - misses) + [*range(1, 1 + misses)])
    all_fall_to_the_rival = math.comb(rival_runs, misses) / math.comb(runs + rival_runs, misses)
    assert rank_sum(np.zeros(runs), rival)[1] == pytest.approx(2 * all_fall_to_the_rival)


@pytest.mark.parametrize("seed", range(15))
def test_both_tests_equal_a_count_of_all_cases_with_ties(seed):
    random = np.random.default_rng(seed)
    ours, theirs = (random.choice([1, 1, 2, 3, 4, np.inf], random.integers(2, 7)) for _ in "xy")
    ranks = np.split(stats.rankdata([*ours, *theirs]), [len(ours)])
    counted = stats.permutation_test(ranks, lambda first, _: first.sum(), n_resamples=np.inf)
    assert rank_sum(ours, theirs)[1] == pytest.approx(counted.pvalue)

    differences = random.choice([-3.0, -1, 1, 1, 2, 3], 7)
    signed = np.sign(differences) * stats.rankdata(np.abs(differences))
    counted = stats.permutation_test([signed], np.sum, permutation_type="samples")
    assert signed_rank(np.append(differences, 0))[1] == pytest.approx(counted.pvalue)


def test_large_samples_use_the_normal_approximation():
    ours, theirs = np.random.default_rng(0).normal([[0], [0.3]], size=(2, 200)).round(1)
    assert rank_sum(ours, theirs)[1] == pytest.approx(stats.mannwhitneyu(ours, theirs).pvalue)
    expected = stats.wilcoxon(ours - theirs, correction=True, method="asymptotic").pvalue
    assert signed_rank(ours - theirs)[1] == pytest.approx(expected)


def one_run_each(lengths):
    """`lengths` by solver, with one for each instance. None is a failure."""
    return [
        runs_of({solver: [length]}, f"instance {at}")
        for solver, each in lengths.items()
        for at, length in enumerate(each)
    ]


def overall_pairs(findings, column):
    return findings.ranking.pairs.set_index(["solver", "rival"])[column].to_dict()


@pytest.mark.parametrize("seed", range(3))
def test_the_tests_over_instances_are_scipys_with_holms_correction(seed):
    random = np.random.default_rng(seed)
    lengths = {solver: random.normal(110 + k, 1, 12) for k, solver in enumerate("wxyz")}
    findings = analysed(*one_run_each(lengths))
    expected = {
        (a, b): stats.wilcoxon(lengths[a], lengths[b]).pvalue
        for a, b in itertools.combinations(lengths, 2)
    }
    corrected = 0
    for remaining, pair in zip(range(6, 0, -1), sorted(expected, key=expected.get), strict=True):
        corrected = min(1, max(corrected, remaining * expected[pair]))
        assert overall_pairs(findings, "p")[pair] == pytest.approx(expected[pair])
        assert overall_pairs(findings, "p_holm")[pair] == pytest.approx(corrected)
        assert overall_pairs(findings, "outcome")[pair] == ("+" if corrected < 0.05 else "=")


def test_a_pairs_test_does_not_depend_on_who_else_ran_or_where():
    pair = {"x": np.arange(101, 111), "y": np.arange(101, 111) + np.linspace(-0.5, 3, 10)}
    others = {"between": (pair["x"] + pair["y"]) / 2, "partial": [100, 100]}
    alone, among = (analysed(*one_run_each(pair | more)) for more in ({}, others))
    assert len(among.ranking.instances) == 2
    assert overall_pairs(alone, "p")["x", "y"] == overall_pairs(among, "p")["x", "y"] < 0.05


def test_a_solver_that_wins_everywhere_is_told_from_its_neighbour_in_rank():
    """Nemenyi's critical difference for these 6 solvers and 15 instances is 1.95 ranks."""
    lengths = {solver: 101 + k + np.linspace(0, k / 2, 15) for k, solver in enumerate("uvwxyz")}
    lengths["z"] = lengths["y"] + np.resize([0.1, -0.1], 15)
    findings = analysed(*one_run_each(lengths))
    assert findings.ranking.alike() == [(4, 5)]
    assert findings.headline[-1] == (
        "Over 15 instances, u is significantly better than v (Wilcoxon's signed-rank test with "
        f"Holm's correction, p = {15 * 2 / 2**15:.1e})."
    )


def test_the_reference_runs_diagram_tells_dfoa_plus_from_phga():
    findings = analyse(store.read_all([store.Location(ROOT / "results/paper")]))
    gaps = findings.summary.pivot(index="instance", columns="solver", values="gap_pct")
    expected = stats.wilcoxon(gaps["dfoa-plus"], gaps["phga"]).pvalue
    assert overall_pairs(findings, "p")["dfoa-plus", "phga"] == pytest.approx(expected)
    assert overall_pairs(findings, "outcome")["dfoa-plus", "phga"] == "+"
    assert (findings.ranking.is_tested, findings.ranking.alike()) == (True, [])


def test_over_instances_a_failure_is_the_largest_loss():
    findings = analysed(*one_run_each({"x": [101] * 6 + [None], "y": np.arange(102, 109)}))
    expected = stats.wilcoxon([-1, -2, -3, -4, -5, -6, 99]).pvalue
    assert overall_pairs(findings, "p")["x", "y"] == pytest.approx(expected)


def test_expected_running_time_charges_a_failure_its_limit(tmp_path):
    def run(*steps):
        trace = [(seconds, 0, length, None) for seconds, length in steps]
        return {"length": steps[-1][1], "trace": trace, "cpu_seconds": 4.0}

    runs = [run((0.5, 120), (1, 100)), run((3, 100)), run((2, 110)), None]
    results = stored(tmp_path, runs_of({"x": runs}))
    found = curves_of(analyse(results).selection, results)
    targets = found.targets.set_index("target")
    assert targets["ert"][0.0] == (1 + 3 + 4 + 10) / 2
    at = np.searchsorted(found.grid, [0.5, 2.5, 4])
    assert targets["reached"][20.0][at].tolist() == [1, 2, 3]


def test_logged_figures_hold_until_the_next_value_and_skip_bad_runs(tmp_path):
    def run(*points, **columns):
        return {"length": 110, "metrics": [("heat", *point) for point in points], **columns}

    runs = [
        run((0, 9), (0.01, 10), (0.02, 11), (4, 1)),
        run((0, 20), (2, np.inf), (6, 2)),
        run((1, 60), cpu_seconds=2.0),
        run((0, 1e6), status="timeout"),
    ]
    results = stored(tmp_path, runs_of({"x": runs, "silent": [120]}))
    (curve,) = logged_curves(analyse(results).selection, results).itertuples()
    assert (curve.solver, curve.name, curve.seconds[-1]) == ("x", "heat", 8)
    at = np.searchsorted(curve.seconds, [0, 0.5, 3, 5, 8])
    assert curve.median[at].tolist() == [14.5, 15.5, 20, 20, 2]
    assert (curve.low[-1], curve.high[-1]) == (1.5, 31)
