"""What a sensitivity report may claim."""

import matplotlib.figure
import pytest

from comparemodels import plot, sensitivity
from comparemodels._report import page_of
from comparemodels._results.sensitivity import tables

# R0 rises with beta, falls with gamma, and owes under 0.1% of its variance to idle.
TRIFLE = ('"beta * S', '"beta * (1 + idle / 200) * S')


@pytest.mark.parametrize("method", ["prcc", "sobol", "morris", "elasticity"])
def test_the_headline_names_no_parameter_whose_effect_is_clear_but_negligible(sir, method):
    result = sensitivity(sir(TRIFLE), method=method, output="R0", samples=2048, spread=0.2)
    main = result.isel(model=0, output=0, index=int(method == "sobol"))
    [answer] = page_of(result).answer
    assert main["low"].sel(parameter="idle") > 0 or method in ("prcc", "sobol")
    assert "depends most on" in answer and "beta" in answer and "gamma" in answer
    assert "idle" not in answer


def test_an_output_that_hardly_moves_has_no_leading_parameter(sir):
    design = {"model": sir(), "parameters": {"beta": [2, 3], "gamma": [0.1, 0.2]}}
    [answer] = page_of(sensitivity(design, output="final:R", samples=100, days=400)).answer
    assert "hardly moves" in answer


def test_a_role_is_never_given_the_sign_of_a_member(sir):
    models = [sir(), sir(name="cold")]
    result = sensitivity(models, method="prcc,sobol,morris", output="R0", samples=256)
    summary = page_of(result).summary.frame.set_index(["Model", "Parameter"])
    assert summary.loc[("flu", "recovery"), "PRCC"].startswith("gamma: −0.9")
    found = tables(result)
    assert set(found["indices.csv"].query("index == 'mu'")["parameter"]) >= {"beta", "gamma"}
    assert (found["roles.csv"]["strength"] >= 0).all()
    ax = plot.roles(result, matplotlib.figure.Figure().subplots(), index="prcc")
    assert min(bar.get_width() for bars in ax.containers for bar in bars) >= 0


def test_a_caveat_that_holds_for_several_models_is_said_once(sir):
    result = sensitivity([sir(), sir(name="cold")], output="peak:I", samples=30, days=5)
    caveats = page_of(result).caveats
    for words in ("lies at the end", "has not converged", "no epidemic"):
        assert sum(words in each for each in caveats) == 1


def test_a_series_keeps_the_direction_of_its_effects(sir):
    design = {"model": sir(), "parameters": {"beta": [0.4, 0.5], "gamma": [0.1, 0.2]}}
    [answer] = page_of(sensitivity(design, output="series:I", samples=300, days=8)).answer
    assert "beta (0.9" in answer
    assert "gamma (−0.9" in answer
