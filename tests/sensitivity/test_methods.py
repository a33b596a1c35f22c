"""The methods on plain functions, against closed forms, SALib and regression by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from SALib.analyze import morris, sobol
from scipy import stats

from comparemodels._sensitivity.distributions import Distribution
from comparemodels._sensitivity.factors import Factor, Factors, unit_problem
from comparemodels._sensitivity.indices import convergence_of, indices_of
from comparemodels._sensitivity.methods import Elasticity, Morris, Prcc, Sobol
from comparemodels._sensitivity.methods.prcc import holm


def uniform(names, low, high):
    return Factors(tuple(Factor(n, Distribution(low, high), (low + high) / 2, n) for n in names))


def analyse_function(function, method, seed=0):
    samples = method.sample(seed)
    outputs = np.asarray(function(method.factors.by_name(samples)), dtype=float)
    table = indices_of(method, samples, outputs[:, None])
    return table.drop(columns="column").set_index(["index", "parameter"]).sort_index()


CIRCLE = uniform("xyz", -np.pi, np.pi)
CUBE = uniform("xyz", 0, 1)
GLOBAL = [Prcc(CUBE, 128), Sobol(CUBE, 128, second_order=True), Morris(CUBE, 32)]
EVERY = [*GLOBAL, Elasticity(CUBE, 1)]
# Ishigami's partial variances, for a = 7 and b = 0.1.
VX, VY, VXZ = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
VARIANCE = VX + VY + VXZ


def ishigami(p):
    return np.sin(p["x"]) + 7 * np.sin(p["y"]) ** 2 + 0.1 * p["z"] ** 4 * np.sin(p["x"])


def values(table, index, names="xyz", column="value"):
    return table.loc[index].loc[list(names), column].to_numpy()


def run(method, function):
    samples = method.sample(3)
    return samples, function(method.factors.by_name(samples))


def grouped(factors, groups):
    return Factors(
        tuple(Factor(f.name, f.distribution, f.value, groups[f.name]) for f in factors.varied)
    )


def test_sobol_indices_of_ishigami_match_the_closed_form():
    table = analyse_function(ishigami, Sobol(CIRCLE, 8192, second_order=True))
    assert values(table, "S1") == pytest.approx(np.array([VX, VY, 0]) / VARIANCE, abs=0.01)
    assert values(table, "ST") == pytest.approx(np.array([VX + VXZ, VY, VXZ]) / VARIANCE, abs=0.01)
    pairs = table.loc["S2"].set_index("partner", append=True)["value"]
    assert pairs["x", "z"] == pytest.approx(VXZ / VARIANCE, abs=0.015)
    assert pairs["x", "y"] == pytest.approx(0, abs=0.015)


def test_sobol_indices_of_the_g_function_match_the_closed_form():
    weights = dict(zip("abcdef", [0, 1, 4.5, 9, 99, 99], strict=True))

    def g(p):
        return np.prod([(abs(4 * p[n] - 2) + a) / (1 + a) for n, a in weights.items()], axis=0)

    table = analyse_function(g, Sobol(uniform(weights, 0, 1), 4096))
    parts = 1 / (3 * (1 + np.array(list(weights.values()))) ** 2)
    product = np.prod(1 + parts)
    total = parts * product / (1 + parts) / (product - 1)
    assert values(table, "S1", weights) == pytest.approx(parts / (product - 1), abs=0.01)
    assert values(table, "ST", weights) == pytest.approx(total, abs=0.01)


def test_a_group_takes_in_the_interaction_of_its_members():
    factors = grouped(CIRCLE, {"x": "xz", "y": "y", "z": "xz"})
    table = analyse_function(ishigami, Sobol(factors, 4096))
    expected = np.array([VX + VXZ, VY]) / VARIANCE
    assert values(table, "S1", ["xz", "y"]) == pytest.approx(expected, abs=0.01)


def test_sobol_intervals_match_salibs_bootstrap():
    method = Sobol(CIRCLE, 1024, second_order=True)
    samples, outputs = run(method, ishigami)
    theirs = sobol.analyze(unit_problem(CIRCLE.names), outputs, num_resamples=1000, seed=1)
    table = indices_of(method, samples, outputs[:, None])
    for index in ("S1", "ST", "S2"):
        ours = table[table["index"] == index]
        cells = np.triu_indices(4, 1) if index == "S2" else slice(None)
        assert ours["value"].to_numpy() == pytest.approx(theirs[index][cells], abs=1e-12)
        half = (ours["high"] - ours["value"]).to_numpy()
        assert half == pytest.approx(theirs[f"{index}_conf"][cells], rel=0.1, abs=2e-5)


@pytest.mark.parametrize("groups", [{"x": "x", "y": "y", "z": "z"}, {"x": "g", "y": "y", "z": "g"}])
def test_morris_matches_salib_on_the_whole_sample(groups):
    factors = grouped(CIRCLE, groups)
    method = Morris(factors, 200)
    samples, outputs = run(method, ishigami)
    theirs = morris.analyze(factors.unit_problem(grouped=True), samples, outputs, 2000, seed=1)
    table = indices_of(method, samples, outputs[:, None])
    ours = table[table["index"] == "mu_star"]
    assert ours["value"].to_numpy() == pytest.approx(np.asarray(theirs["mu_star"]))
    half = (ours["high"] - ours["value"]).to_numpy()
    assert half == pytest.approx(np.asarray(theirs["mu_star_conf"]), rel=0.1, abs=1e-4)
    assert "g" not in set(table.loc[table["index"] == "mu", "parameter"])


def test_morris_effects_of_a_plane_are_its_slopes_times_the_ranges():
    table = analyse_function(lambda p: 2 * p["x"] - p["y"], Morris(CIRCLE, 10))
    assert values(table, "mu") == pytest.approx([4 * np.pi, -2 * np.pi, 0])


def test_prcc_is_the_correlation_of_rank_residuals():
    method = Prcc(CUBE, 60)
    samples, outputs = run(method, lambda p: np.round(np.exp(3 * p["x"]) * p["y"] - p["z"]))
    table = indices_of(method, samples, outputs[:, None])
    ranks = stats.rankdata(samples, axis=0)
    for column in range(4):
        others = np.column_stack([np.ones(60), np.delete(ranks, column, axis=1)])
        both = np.column_stack([ranks[:, column], stats.rankdata(outputs)])
        r = np.corrcoef((both - others @ np.linalg.lstsq(others, both)[0]).T)[0, 1]
        row = table.iloc[column]
        assert row["value"] == pytest.approx(r)
        assert row["p_value"] == pytest.approx(
            2 * stats.t.sf(abs(r) * (55 / (1 - r * r)) ** 0.5, 55)
        )
        assert row["high"] == pytest.approx(np.tanh(np.arctanh(r) + 1.959964 / 54**0.5))


def test_prcc_intervals_of_an_idle_parameter_hold_zero_95_times_in_100():
    method = Prcc(CUBE, 200)
    samples = method.sample(1)
    outputs = samples[:, :1] + np.random.default_rng(0).normal(size=(200, 2000))
    idle = indices_of(method, samples, outputs).query("parameter == 'z'")
    assert ((idle["low"] <= 0) & (idle["high"] >= 0)).mean() == pytest.approx(0.95, abs=0.015)
    assert (idle["note"] == "not monotone").mean() < 0.01


def test_prcc_is_one_and_zeros_when_one_parameter_fixes_the_output():
    table = analyse_function(lambda p: p["y"] ** 3, Prcc(CUBE, 100))
    assert values(table, "prcc") == pytest.approx([0, 1, 0], abs=1e-6)


def test_prcc_is_flagged_only_where_the_response_turns():
    table = analyse_function(lambda p: 4 * (p["x"] - 0.4) ** 2 + p["y"] ** 5, Prcc(CUBE, 500))
    assert list(values(table, "prcc", column="note")) == ["not monotone", "", ""]


def test_holm_matches_a_worked_example():
    adjusted = holm(np.array([[0.01], [0.04], [0.03], [0.005]]))
    assert adjusted.ravel() == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_elasticities_of_a_power_law_are_its_powers():
    table = analyse_function(lambda p: p["x"] ** 2 / np.sqrt(p["y"]), Elasticity(CUBE, 1))
    assert values(table, "elasticity") == pytest.approx([2, -0.5, 0], abs=1e-6)


def test_an_elasticity_on_the_edge_of_a_domain_stays_inside_it():
    edge = Factors((Factor("x", Distribution(0, 1), 1.0, "x", (0, 1)),))
    table = analyse_function(
        lambda p: np.where(p["x"] > 1, np.nan, p["x"] ** 3), Elasticity(edge, 1)
    )
    assert values(table, "elasticity", "x") == pytest.approx([3], abs=1e-3)


def test_the_elasticity_of_an_output_at_zero_is_called_undefined():
    table = analyse_function(lambda p: p["x"] - 0.5, Elasticity(CUBE, 1))
    assert set(table["note"]) == {"undefined: the output is 0"}


@pytest.mark.parametrize("method", EVERY, ids=lambda method: method.name)
@pytest.mark.parametrize(("level", "rounding"), [(0, 0), (0.1, 0), (47e6, 1e-15)])
@pytest.mark.filterwarnings("error")
def test_a_constant_output_is_called_constant(method, level, rounding):
    table = analyse_function(lambda p: level * (1 + rounding * p["x"]), method)
    assert set(table["note"]) == {"constant"}
    assert (table["value"] == 0).all()


@pytest.mark.parametrize("method", GLOBAL, ids=lambda method: method.name)
def test_a_failed_run_withholds_indices_that_need_every_row(method):
    samples, outputs = run(method, lambda p: p["x"] + p["y"])
    both = np.column_stack([outputs, outputs])
    both[5, 1] = np.nan
    whole, holed = (rows for _, rows in indices_of(method, samples, both).groupby("column"))
    assert whole["value"].notna().all()
    if method.needs_every_run:
        assert holed["value"].isna().all()
        assert set(holed["note"]) == {"withheld: failed runs"}
    else:
        assert holed["value"].to_numpy() == pytest.approx(whole["value"].to_numpy(), abs=0.05)


def test_an_analyser_refuses_the_runs_of_another_design():
    samples, outputs = run(Prcc(CUBE, 128), ishigami)
    with pytest.raises(ValueError, match="768 runs, not 128"):
        indices_of(Sobol(CUBE, 128), samples, outputs[:, None])


@pytest.mark.parametrize("second_order", [False, True])
def test_convergence_repeats_what_a_smaller_sobol_study_gives(second_order):
    method = Sobol(CIRCLE, 256, second_order)
    samples, outputs = run(method, ishigami)
    quarter = convergence_of(method, samples, outputs[:, None]).query("halvings == 2")
    smaller = analyse_function(ishigami, Sobol(CIRCLE, 64), seed=3)
    assert quarter["value"].to_numpy()[:3] == pytest.approx(values(smaller, "ST"))


@given(st.floats(-150, 150), st.sampled_from(GLOBAL[:2]))
def test_indices_do_not_depend_on_the_outputs_unit(power, method):
    samples, outputs = run(method, ishigami)
    table = indices_of(method, samples, np.column_stack([outputs, outputs * 10**power]))
    plain, scaled = (rows["value"].to_numpy() for _, rows in table.groupby("column"))
    assert scaled == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Distribution(2, 5), stats.uniform(2, 3)),
        (Distribution(1e-4, 10, "log-uniform"), stats.loguniform(1e-4, 10)),
        (Distribution(2, 6, "triangular", mode=3), stats.triang(0.25, 2, 4)),
        (Distribution(0, 5, "truncated-normal", mean=1, sd=2), stats.truncnorm(-0.5, 2, 1, 2)),
    ],
)
def test_a_latin_hypercube_puts_one_sample_in_each_slice_of_a_distribution(ours, theirs):
    samples = Prcc(Factors((Factor("x", ours, 3, "x"),)), 50).sample(0)
    assert sorted((theirs.cdf(samples[:, 0]) * 50).astype(int)) == list(range(50))
