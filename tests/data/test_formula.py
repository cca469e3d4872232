"""Formulas give formulaic's columns and names, and never run code."""

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest

from sega.core import limits
from tests.data.support import PANEL, POOLED, assert_same, dense, panel, prepare, refusal, warning

FRAME = panel().with_columns(pl.col("x").exp().alias("unit price"), odd=pl.col("age") % 2)


@pytest.mark.parametrize(
    "terms",
    [
        "x + age",
        "0 + x",
        "x * age - age - 1",
        "x:age + region + x",
        "0 + region + C(week)",
        "region * C(odd)",
        "region:C(odd)",
        "0 + region:C(odd)",
        "region + region:C(odd)",
        "x:region",
        "x + x:region + region:age",
        "(x + age) * C(odd)",
        "x * region * C(odd)",
        "(x + age + region) ** 2",
        "(x + age + odd + week) ^ 3",
        "poly(age, 3) + scale(x)",
        "scale(log(age)):region",
        "I(age**2) + log(age) + I( (x+1)/age ) + exp(-x)",
        "`unit price` + log(`unit price`)",
    ],
)
def test_columns_and_names_match_formulaic(terms):
    expected = formulaic.model_matrix(terms, pd.DataFrame(FRAME.to_dict(as_series=False)))
    design = prepare(FRAME, POOLED, formula=f"y ~ {terms}")
    assert design.coefficient_names == tuple(expected.columns)
    matrix = expected.to_numpy(float)
    fitted = "poly" in terms or "scale" in terms  # their constants are sums over the rows, in another order
    np.testing.assert_allclose(dense(design.fixed), matrix, rtol=1e-14, atol=1e-13 * fitted)
    np.testing.assert_allclose(design.gram, matrix.T @ matrix / len(matrix), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "name", "column"),
    [
        ("I(age^2)", "I(age ** 2)", pl.col("age") ** 2),
        ("I(age * age * age)", "I(age * age * age)", pl.col("age") ** 3),
        ("I(age >= 40)", "I(age >= 40)", pl.col("age") >= 40),
        ('I(x * (region == "north"))', "I(x * (region == 'north'))", pl.col("x") * (pl.col("region") == "north")),
        ("I(age > 30 & x <= 0)", "I((age > 30) * (x <= 0))", (pl.col("age") > 30) & (pl.col("x") <= 0)),
        ("I(age > 30 | x <= 0)", "I(max(age > 30, x <= 0))", (pl.col("age") > 30) | (pl.col("x") <= 0)),
        ("max(x, 0.5)", "max(x, 0.5)", pl.col("x").clip(0.5)),
        ("np.log1p(age)", "np.log1p(age)", pl.col("age").log1p()),
        ("sqrt(abs(x))", "sqrt(abs(x))", pl.col("x").abs().sqrt()),
    ],
)
def test_arithmetic(term, name, column):
    design = prepare(FRAME, POOLED, formula=f"y ~ 0 + {term}")
    assert design.coefficient_names == (name,)
    np.testing.assert_allclose(dense(design.fixed), FRAME.select(column.cast(pl.Float64)), rtol=1e-14)


@pytest.mark.parametrize("name", ["log.income", "año", "class", "log", "C", "_0", "`2nd (a+b)`", "`a``b`"])
def test_awkward_names(name):
    frame = FRAME.rename({"x": name.strip("`").replace("``", "`")})
    design = prepare(frame, POOLED, formula=f"y ~ 0 + {name} + I({name} ** 2)")
    np.testing.assert_array_equal(dense(design.fixed), FRAME.select("x", square=pl.col("x") ** 2))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("x + x:x", "x + I(x ** 2)"),
        ("0 + x * x * x", "0 + x + I(x ** 2) + I(x ** 3)"),
        ("log(age):`unit price`:log(age)", "I(log(age) ** 2):`unit price`"),
        ("(x + age) * (x + odd)", "x + age + odd + x:odd + age:x + age:odd"),
        ("c.x##c.x + i.week", "x + I(x ** 2) + C(week)"),
        ("ib2.week + odd#c.age + offset(x)", "C(week, base='2') + C(odd):age + offset(x)"),
        ("odd##region + poly(x, 2)", "C(odd) + C(region) + poly(x, 2) + C(odd):C(region)"),
    ],
)
def test_other_dialects_are_translated_and_the_translation_stated(written, meant):
    design, twin = (prepare(FRAME, POOLED, formula=f"y ~ {terms}") for terms in (written, meant))
    assert_same(design, twin)
    assert f"y ~ {meant}. " in warning(design, "formula_translated")
    assert [notice.code for notice in twin.warnings] == ["repeated_id"]


def test_a_column_named_as_stata_would_is_that_column():
    design = prepare(FRAME.rename({"age": "c.x"}), PANEL, formula="y ~ c.x + x", random="1 + x + x:x")
    assert design.coefficient_names == ("Intercept", "c.x", "x")
    assert "'random' was read as: x + I(x ** 2)." in warning(design, "formula_translated")


def test_fitted_constants_and_group_means_count_frequencies_as_copies():
    frame, formula = FRAME.with_columns(n=1 + pl.col("week") % 3), "y ~ poly(age, 2) + scale(x) + group_mean(x)"
    rows = np.repeat(np.arange(len(frame)), frame["n"])
    counted = prepare(frame, POOLED, formula=formula, cluster="person", frequency="n")
    copied = prepare(frame[rows], POOLED, formula=formula, cluster="person")
    np.testing.assert_allclose(dense(counted.fixed)[rows], dense(copied.fixed), atol=1e-12)


def test_choosing_the_base_level():
    names = prepare(FRAME, POOLED, formula="y ~ C(region, base='north')").coefficient_names
    assert names == ("Intercept", "C(region)[T.east]", "C(region)[T.south]")
    refusal(FRAME, POOLED, "unknown_level", "'north'", formula="y ~ C(region, base='nort')")


@pytest.mark.parametrize(
    "term",
    [
        "__import__('os').system('touch {file}')",
        "I(open('{file}', 'w').write('x'))",
        "I(__import__('pathlib').Path('{file}').touch())",
        "{{open('{file}', 'w')}}",
        "log(eval('1'))",
        "np.save('{file}', x)",
        "I([x for x in ()])",
        "I(x.__class__())",
        "C(exec('1'))",
        "I(x)(age)",
        "I(lambda: x)",
        "I(log(x, out=age))",
        "I(x; age)",
        "I('text' * x)",
    ],
)
def test_code_is_refused(tmp_path, term):
    term = term.format(file=tmp_path / "ran")
    for key, change in (("formula", f"y ~ {term}"), ("formula", f"{term} ~ x"), ("random", f"1 + {term}")):
        with pytest.raises(ValueError, match=r"formula|Cannot read") as caught:
            prepare(FRAME, PANEL, **{key: change})
        assert (caught.value.code, caught.value.field) in {("formula_not_allowed", key), ("bad_formula", key)}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "code", "phrase"),
    [
        ("x + age", "bad_formula", "~"),
        ("y ~ x +", "bad_formula", "the end"),
        ("y ~ age^2", "bad_formula", "I(age ** 2)"),
        ("y ~ unit price", "bad_formula", "back-quotes"),
        ("y ~ log(x", "bad_formula", "bracket"),
        ("y ~ x + (1 | person)", "bad_formula", "'group'"),
        ("y ~ x | age", "bad_formula", "'group'"),
        ("y ~ (1 + x):age", "bad_formula", "outside the brackets"),
        ("y ~ 0", "bad_formula", "no terms"),
        ("y ~ x + y", "bad_formula", "outcome"),
        ("y ~ agee", "missing_column", "Did you mean 'age'"),
        ("y ~ x^3", "bad_formula", "I(x ** 3)"),
        ("y ~ .", "formula_not_allowed", "List them"),
        ("y ~ x / age", "bad_formula", "a + a:b"),
        ("y ~ x %in% region", "formula_not_allowed", "a:b"),
        ("y ~ L.x", "missing_column", "lags"),
        ("y ~ 2.week", "bad_formula", "I(x == 2)"),
        ("y ~ i.region##c.(x age)", "bad_formula", "C(region) * (age + income)"),
        ("y ~ factor(x > 0)", "bad_formula", "I(kids > 0)"),
        ("y ~ ifelse(x > 0, 1, 0)", "formula_not_allowed", "(x > 0) * a"),
        ("y ~ I(x & age)", "bad_formula", "join comparisons"),
        ("y ~ (x + age)^0.5", "bad_formula", "whole number"),
        ("y ~ poly(week, 5)", "constant_column", "Lower its degree"),
        ("y ~ poly(x, age, degree=2)", "bad_formula", "one column"),
        ("y ~ log(scale(x))", "formula_not_allowed", "whole term"),
        ("scale(y) ~ x", "bad_formula", "left side"),
        ("y ~ x:offset(age)", "formula_not_allowed", "whole term"),
        ("y ~ x + group_mean(x)", "bad_formula", "'group'"),
        ("y ~ log(region)", "not_a_number", "row 1"),
        ("y ~ I(region == 'nrth')", "unknown_level", "'north'"),
        ("y ~ I(x + 9 ** 9 ** 9)", "undefined_value", "750 rows"),
        ("y ~ " + "(" * 500 + "x" + ")" * 500, "formula_not_allowed", "nested"),
        ("y ~ I(" + "-" * 5000 + "x)", "formula_not_allowed", "nested"),
        ("y ~ I(" + "x+" * 3000 + "x)", "formula_not_allowed", "nested"),
        ("y ~ " + "*".join(f"(a{k} + b{k} + c{k} + d{k})" for k in range(8)), "too_many_parameters", "interactions"),
        ("y ~ " + "x + " * limits.MAX_FORMULA_LENGTH + "x", "formula_too_long", "10,000"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes(formula, code, phrase):
    assert refusal(FRAME, POOLED, code, phrase, formula=formula).field == "formula"
