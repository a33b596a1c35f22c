import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from comparemodels._common.priors import ARGUMENTS, parse_prior

BY_SCIPY = {
    "normal(2, 1)": stats.norm(2, 1),
    "lognormal(-1, 0.5)": stats.lognorm(0.5, scale=np.exp(-1)),
    "gamma(3, 4)": stats.gamma(3, scale=0.25),
    "exponential(5)": stats.expon(scale=0.2),
    "beta(2, 5)": stats.beta(2, 5),
    "cauchy(0, 1)": stats.cauchy(),
    "uniform(-1, 3)": stats.uniform(-1, 4),
    "none": stats.uniform(0, 9),
}


@pytest.mark.parametrize("text", BY_SCIPY)
def test_a_prior_is_cut_to_its_range_and_normalised_there(text):
    prior, whole = parse_prior(text).cut(0.1, 0.9), BY_SCIPY[text]
    points, mass = np.array([0.15, 0.4, 0.85]), whole.cdf(0.9) - whole.cdf(0.1)
    np.testing.assert_allclose(np.exp(prior.log_density(points)), whole.pdf(points) / mass)
    assert prior.log_density(0.95) == -np.inf
    below, _ = integrate.quad(lambda x: np.exp(prior.log_density(x)), 0.1, prior.quantile(0.3))
    assert below == pytest.approx(0.3)


@pytest.mark.parametrize("ends", [(3.78, 6.78), (-1, 3)])
def test_a_published_interval_holds_95_per_cent(ends):
    prior = parse_prior(f"interval{ends}")
    np.testing.assert_allclose(prior.quantile(np.array([0.025, 0.975])), ends, rtol=1e-6)


@given(
    st.text(max_size=12)
    | st.builds(
        "{}({})".format,
        st.sampled_from(list(ARGUMENTS)),
        st.lists(st.floats().map(str), max_size=3).map(", ".join),
    )
)
def test_any_text_is_a_prior_or_a_clear_mistake(text):
    try:
        prior = parse_prior(text)
    except ValueError as mistake:
        assert str(mistake).endswith((".", "?"))
    else:
        assert prior.low < prior.high
