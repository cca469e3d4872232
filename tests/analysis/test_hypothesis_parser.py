import contextlib
import math
import operator

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sega import SegaError
from sega.inference.hypothesis import parse_hypothesis
from tests.analysis.samples import probit_fit

NAMES = [
    "x", "x2", "x:z", "e", "log(price)", "log(price)[bus]", "I(age ** 2)", "I(a == 1)", "C(week)[T.2]", "C(week)[T.20]",
    "Sigma[New York,a;b]", "Intercept[(1) - 2]", "`unit cost`", "größe", "logit", "a.b",
]  # fmt: skip
POSITIONS = {name: place for place, name in enumerate(NAMES)}
VALUES = np.linspace(0.7, 2.1, len(NAMES))
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}

# Each expression is its text, with a function that computes it.
leaves = st.one_of(
    st.sampled_from(NAMES).map(lambda name: (name, lambda values: values[POSITIONS[name]])),
    st.sampled_from(["2", "0.5", ".25", "1e1", "3."]).map(lambda text: (text, lambda values: float(text))),
)


def combined(left, sign, gap, right):
    return f"({left[0]}{gap}{sign}{gap}{right[0]})", lambda values: OPERATORS[sign](left[1](values), right[1](values))


def branches(inner):
    return st.one_of(
        st.builds(combined, inner, st.sampled_from(list(OPERATORS)), st.sampled_from(["", " "]), inner),
        inner.map(lambda term: (f"(-{term[0]})", lambda values: -term[1](values))),
        inner.map(lambda term: (f"sqrt(1 + {term[0]}^2)", lambda values: np.sqrt(1 + term[1](values) ** 2))),
        inner.map(lambda term: (f"log (2 + {term[0]} ** 2)", lambda values: np.log(2 + term[1](values) ** 2))),
    )


@SEEDED
@given(st.recursive(leaves, branches, max_leaves=8))
def test_any_expression_has_its_own_value_and_gradient(expression):
    text, function = expression
    [restriction] = parse_hypothesis(f"{text} = 0", POSITIONS, {})
    found = restriction.at(VALUES)
    assume(found is not None)
    complex_steps = [np.imag(function(VALUES + 1e-30j * step)) / 1e-30 for step in np.eye(len(NAMES))]
    assert found.value == pytest.approx(function(VALUES))
    assert found.gradient == pytest.approx(complex_steps, abs=1e-9)


PIECES = ["time", "deal", "log(price)", "Sigma[b,c]", "Sigma[c,c]", "log", "exp(", "sqrt(", "0", "2", "1e308", "1e-320"]
soup = st.lists(st.sampled_from([*PIECES, *'+-*/^()==;`" ']) | st.text(max_size=2), max_size=12).map("".join)
terms = st.lists(st.sampled_from(PIECES[:5] + PIECES[8:]), min_size=1, max_size=3)
sides = st.builds(str.join, st.sampled_from("+-*/^"), terms)
equations = st.lists(st.builds("{} = {}".format, sides, sides), min_size=1, max_size=3).map(";".join)


@SEEDED
@given(soup | equations)
@pytest.mark.filterwarnings("error")
def test_any_text_gives_a_test_or_one_clear_error(text):
    with contextlib.suppress(SegaError):
        test = probit_fit().test(text)
        assert 0 <= test.p_value <= 1 and test.statistic >= 0 and test.df >= 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1 + 2 * 3", 7), ("8 / 4 / 2", 1), ("8 - 4 - 2", 2), ("-2 ^ 2", -4), ("2 ^ 3 ^ 2", 512), ("2 ^ -1", 0.5),
     ("exp(1)", math.e), ('"x2"', VALUES[1]), ("I(age**2)", VALUES[6]), ("+".join(["1"] * 5000), 5000)],
    ids=lambda value: str(value)[:12],
)  # fmt: skip
def test_precedence_and_spellings(text, expected):
    assert parse_hypothesis(f"{text} == 0", POSITIONS, {})[0].at(VALUES).value == pytest.approx(expected)
