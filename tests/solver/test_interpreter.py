import numpy as np
import pytest

import comparemodels as cm
from comparemodels._models.expression import COMPARISONS, FUNCTIONS, parse
from comparemodels._solver import kernels, solve

X = np.array([-1.5, 0.0, 0.7, 2.0, 3.0])


def test_every_operation_gives_what_numpy_does(monkeypatch):
    monkeypatch.setattr(kernels, "_MOST_COMPILED", 0)
    # I is 10 on day 0. It keeps these from being worked out beforehand, as constants are.
    a, b, c = "(x * I / 10)", "(I / 5)", "(2 * x - 3 * I - (x - I))"
    texts = [f"{name}({', '.join([a, b, c][:arity])})" for name, (arity, _) in FUNCTIONS.items()]
    texts += [f"{a} {op} {b}" for op in (*"+-*/^", *COMPARISONS)] + [f"-{c}", "exp(x) / 3"]
    outputs = {f"y{index}": text for index, text in enumerate(texts)}
    model = cm.Model.load("seir").extended_by({"parameters": {"x": -1.0}, "outputs": outputs})
    assert kernels.kernels_for(model).program is not None
    found = solve(model, 0, {"x": X}).values
    for name, text in outputs.items():
        expected = parse(text).evaluate({"x": X, "I": 10.0})
        usable = np.isfinite(expected)
        assert found[name][usable, 0] == pytest.approx(expected[usable], abs=1e-12), text
