"""Terms are differentiated exactly, also at corners and at the ends of their domains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sega.formula.expressions import FUNCTIONS
from sega.formula.syntax import parse_terms
from sega.formula.terms import Terms
from sega.formula.variables import Values, Variable

KNOWN = {name: Variable(name=name, kind="number", scope="row") for name in "xz"}


def columns(term, x, z=0.0, proportional=None):
    values = Values({"x": np.array(x, float), "z": np.full(len(x), z)}, {})
    values = values if proportional is None else values.differentiated("x", proportional)
    return Terms.expand(parse_terms(f"0 + {term}", "formula"), KNOWN).dense(values, (len(x),))[:, 0]


@pytest.mark.parametrize(
    "term",
    [
        *(f"{name}(x * z{', 1.1' * (function.nin - 1)})" for name, function in FUNCTIONS.items()),
        *(
            "I(x ** z)",
            "I(z ** x)",
            "I(x ** x)",
            "I(z / (1 + x) - -x)",
            "I((x - 3) ** 3)",
            "x:log(x):z",
            "I(x * (x > 1))",
        ),
    ],
)
def test_slopes_match_finite_differences(term):
    x = np.array([0.3, 0.9, 2.2])
    expected = (columns(term, x + 1e-6, 1.7) - columns(term, x - 1e-6, 1.7)) / 2e-6
    assert_allclose(columns(term, x, 1.7, proportional=False), expected, rtol=1e-7)
    assert_allclose(columns(term, x, 1.7, proportional=True), expected * x, rtol=1e-7)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        *[("abs(x)", 1), ("abs(-2 * x)", 2), ("max(x, 0)", 1), ("max(-x, 0)", 0), ("min(x, 0)", 0), ("min(-x, z)", -1)],
        *[("sqrt(x)", np.nan), ("I(x ** 0.3)", np.nan), ("I(x ** x)", np.nan), ("max(0, sqrt(x))", np.nan)],
        *[
            ("sqrt(x):z", 0),
            ("sqrt(x * z)", 0),
            ("x:sqrt(x)", 0),
            ("I(x ** 1.5)", 0),
            ("I(x ** 0)", 0),
            ("I(z ** (x + 1))", 0),
        ],
        *[("sqrt(max(x - 1, 0))", 0), ("max(log(x), 0)", 0), ("I(x + sqrt(z))", 1), ("I(x == 0)", 0), ("I(x ** 1)", 1)],
    ],
)
def test_the_slope_at_zero_is_that_for_a_rise_or_missing(term, slope):
    np.testing.assert_array_equal(columns(term, [0], proportional=False), [slope])
    assert columns(term, [0], proportional=True) == 0
