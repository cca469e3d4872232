"""Formulas give formulaic's columns and names, and never run code."""

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest

from sega.core import limits
from tests.data.support import PANEL, POOLED, dense, panel, prepare, refusal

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
        "I(age**2) + log(age) + I( (x+1)/age ) + exp(-x)",
        "`unit price` + log(`unit price`)",
    ],
)
def test_columns_and_names_match_formulaic(terms):
    expected = formulaic.model_matrix(terms, pd.DataFrame(FRAME.to_dict(as_series=False)))
    design = prepare(FRAME, POOLED, formula=f"y ~ {terms}")
    assert design.coefficient_names == tuple(expected.columns)
    matrix = expected.to_numpy(float)
    np.testing.assert_allclose(dense(design.fixed), matrix, rtol=1e-14)
    np.testing.assert_allclose(design.gram, matrix.T @ matrix / len(matrix), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(
    ("term", "name", "column"),
    [
        ("I(age^2)", "I(age ** 2)", pl.col("age") ** 2),
        ("I(age * age * age)", "I(age * age * age)", pl.col("age") ** 3),
        ("I(age >= 40)", "I(age >= 40)", pl.col("age") >= 40),
        ('I(x * (region == "north"))', "I(x * (region == 'north'))", pl.col("x") * (pl.col("region") == "north")),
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
        ("y ~ i.week", "missing_column", "C(week)"),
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
