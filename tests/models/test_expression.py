import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from comparemodels._models.expression import DEEPEST, LONGEST, ExpressionError, parse

VALUES = {"a": 1.5, "b": 0.25, "lambda": 2.0, "β": 3.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - 2 - 3", -4),
        ("3 × (1 − b) – 2 · a", -0.75),
        ("8 / 4 / 2", 1),
        ("-2^2", -4),
        ("2^-1 * 4", 2),
        ("2 ** 3 ** 2", 512),
        ("lambda * β + .5e1", 11),
        ("min(a, b) + max(a, b) + abs(-a)", 3.25),
        ("mod(-1, 7) + floor(a) + step(0) + step(-b)", 8),
        ("exp(log(a)) * sqrt(b)", 0.75),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, expected):
    assert parse(text).evaluate(VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a +",
        "2 a",
        "a.real",
        "a[0]",
        "open(a)",
        "'a'",
        "a if b else 1",
        "min(a)",
        "1e999",
        "(a",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ExpressionError):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 1000 + "a" + ")" * 1000,
        "-" * 1000 + "a",
        "a^" * DEEPEST * 2 + "a",
        "a" * (LONGEST + 1),
    ],
)
def test_an_expression_past_a_limit_is_refused(text):
    with pytest.raises(ExpressionError, match="limit"):
        parse(text)


formulas = st.recursive(
    st.sampled_from(["a", "b", "2.0", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=8,
)


@given(formulas)
def test_a_formula_and_its_printed_form_have_the_value_that_python_gives(text):
    found = parse(text).evaluate(VALUES)
    assert parse(parse(text).text).evaluate(VALUES) == pytest.approx(found, nan_ok=True)
    with contextlib.suppress(ZeroDivisionError, OverflowError):
        expected = eval(text, {}, VALUES)
        if isinstance(expected, float) and math.isfinite(found):
            assert found == pytest.approx(expected)


@given(st.text("ab1.e+-*/^(), minxp²٣_", max_size=30) | st.text(max_size=10))
def test_any_text_is_refused_or_prints_back_to_the_same_names(text):
    try:
        expression = parse(text)
    except ExpressionError as refusal:
        assert str(refusal).endswith((".", "?"))
    else:
        assert parse(expression.text).names == expression.names
