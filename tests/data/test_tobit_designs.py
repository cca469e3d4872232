"""A table becomes the right Tobit design, or a message that says why it cannot."""

import numpy as np
import polars as pl
import pytest

from sega.core.threads import thread_pool
from tests.data.support import PANEL, POOLED, assert_same, dense, panel, prepare, put, refusal, row, warning

CENSORED = pl.col("y") == 0


def test_rows_are_gathered_by_group():
    frame = panel(sizes=[1, 4, 2] * 40).sample(fraction=1, shuffle=True, seed=1)
    design, ordered = prepare(frame, PANEL, random="1 + x"), frame.sort("person", maintain_order=True)
    np.testing.assert_array_equal(np.diff(design.group_starts), [1, 4, 2] * 40)
    np.testing.assert_array_equal(dense(design.fixed)[:, 1:], ordered["x", "age"])
    np.testing.assert_array_equal(design.random, ordered.select(pl.lit(1.0), "x"))
    np.testing.assert_array_equal(design.outcome, ordered["y"])
    assert design.summary["group_size"] == {"min": 1, "mean": 7 / 3, "max": 4}


def test_dummies_cost_one_entry_for_each_row():
    design = prepare(panel(sizes=[40] * 60), POOLED, formula="y ~ 0 + C(week)")
    assert (design.fixed.n_columns, len(design.fixed.values)) == (40, 2400)


def test_many_pieces_give_the_same_bits_on_any_thread_count():
    frame, spec = panel(sizes=[10] * 8000), PANEL | {"formula": "y ~ x * region + C(week)"}
    with thread_pool(1):
        alone = prepare(frame, spec)
    with thread_pool(2):
        shared = prepare(frame, spec)
    assert_same(shared, alone)
    assert (shared.gram.tobytes(), shared.encoding) == (alone.gram.tobytes(), alone.encoding)
    np.testing.assert_allclose(alone.gram, dense(alone.fixed).T @ dense(alone.fixed) / 80_000, atol=1e-13)


def test_limits_for_each_row():
    frame = panel().with_columns(floor=pl.when(pl.col("week") > 2).then(-0.5).otherwise(-np.inf))
    design = prepare(frame, PANEL, formula="latent ~ x", lower="floor", upper=2)
    low, high = (frame["latent"] <= frame["floor"]).to_numpy(), (frame["latent"] >= 2).to_numpy()
    np.testing.assert_array_equal(design.censoring, high.astype(int) - low)
    np.testing.assert_array_equal(design.outcome, frame["latent"].to_numpy().clip(frame["floor"].to_numpy(), 2))
    counts = [design.summary[f"n_{kind}"] for kind in ("left_censored", "uncensored", "right_censored")]
    assert counts == [low.sum(), 750 - low.sum() - high.sum(), high.sum()]
    refusal(put(frame, row(6), floor=3.0), PANEL, "crossed_limits", "row 7", lower="floor", upper=2)


def test_a_limit_stored_in_single_precision_is_reached():
    frame = panel().with_columns(pl.col("y").clip(0, 1.9).cast(pl.Float32))
    assert prepare(frame, POOLED, upper=1.9).summary["n_right_censored"] == (panel()["y"] >= 1.9).sum() > 0


def test_limits_that_look_unintended():
    assert "nearest value is 0" in warning(prepare(panel(), POOLED, lower=-1), "limit_not_reached")
    count = (panel()["latent"] < 0).sum()
    assert f"{count} rows" in warning(prepare(panel(), POOLED, formula="latent ~ x"), "below_limit")


def test_missing_values_drop_rows_and_their_levels():
    frame = put(put(panel(), pl.col("week") == 1, x=None), row(1), person=None)
    design = prepare(frame, PANEL, formula="y ~ x + C(week)")
    assert_same(design, prepare(frame.drop_nulls(), PANEL, formula="y ~ x + C(week)"))
    assert design.coefficient_names[2] == "C(week)[T.3]"
    assert all(part in warning(design, "rows_dropped") for part in ("151 rows", "'x' (150)", "'person' (1)"))


def test_everything_censored():
    refusal(panel(), POOLED, "all_censored", "750 rows", "'y'", "lower", lower=100)
    refusal(panel().with_columns(y=pl.col("y") > 0), POOLED, "all_censored", "probit", upper=1)
    refusal(panel().with_columns(y=3), POOLED, "constant_column", "'y'")


def test_undefined_and_infinite_values():
    zeros = (panel()["y"] == 0).sum()
    refusal(panel(), POOLED, "undefined_value", "'log(y)'", f"{zeros} rows", "log1p", formula="log(y) ~ x")
    refusal(panel(), POOLED, "undefined_value", "'sqrt(x)'", formula="y ~ sqrt(x)")
    refusal(panel(), POOLED, "undefined_value", "150 rows", "'week' is 1", formula="y ~ I(x / (week - 1))")
    for column in ("x", "y"):
        refusal(put(panel(), row(9), **{column: np.inf}), POOLED, "infinite_values", f"'{column}'", "row 10")
    refusal(panel().with_columns(pl.col("x") * 1e200), POOLED, "infinite_values", "too large")


@pytest.mark.parametrize(
    ("terms", "code", "phrases"),
    [
        ("x + index + C(week)", "collinear", ["'index'", "'C(week)'"]),
        ("x + C(week) + index", "collinear", ["'index'", "'C(week)'"]),
        ("x + year + age + born", "collinear", ["'born'", "'year'", "'age'"]),
        ("x + age + single", "collinear", ["'single'", "'age'"]),
        ("x + I(x * 1e-9)", "collinear", ["'x'"]),
        ("x + seven", "constant_column", ["'seven'", "constant"]),
        ("x + I(0 * age)", "constant_column", ["zero"]),
        ("x + C(seven)", "constant_column", ["C(seven)"]),
    ],
)
def test_collinear_or_constant(terms, code, phrases):
    year = pl.col("week") + 2015
    single = (pl.col("age") / 7).cast(pl.Float32)
    frame = panel().with_columns(
        index=pl.col("week").sin(), year=year, born=year - pl.col("age"), seven=7.1, single=single
    )
    error = refusal(frame, PANEL, code, *phrases, "Remove", formula=f"y ~ {terms}")
    assert "'x'" not in error.message or "'x'" in phrases


@pytest.mark.parametrize("n_years", [3, 20])
def test_calendar_year_and_its_square_are_not_collinear(n_years):
    frame = panel(sizes=[n_years] * 100).with_columns(year=pl.col("week") + 2000)
    for start in ("1", "0 + region"):
        assert prepare(frame, PANEL, formula=f"y ~ {start} + year + I(year ** 2) + age + I(age ** 2)").n_units == 100


@pytest.mark.parametrize(
    ("terms", "phrase"),
    [
        ("closed", "'closed' is non-zero only on censored rows"),
        ("I(1 - closed)", "I(1 - closed)"),
        ("C(shop)", "'C(shop)'"),
        ("C(shop, base=2)", "C(shop)[T.0]"),
        ("closed:age", "closed:age"),
    ],
)
def test_a_dummy_or_level_only_on_censored_rows(terms, phrase):
    closed = CENSORED & (pl.col("week") == 2)
    frame = panel().with_columns(closed=closed, shop=pl.when(closed).then(0).otherwise(pl.col("person") % 3 + 1))
    refusal(frame, PANEL, "separation", phrase, f"{frame['closed'].sum()} rows", formula=f"y ~ x + age + {terms}")


def test_columns_on_censored_rows_that_are_still_identified():
    frame = panel().with_columns(extreme=CENSORED | (pl.col("y") >= 2), signed=CENSORED * pl.col("x"))
    assert prepare(frame, POOLED, formula="y ~ x + extreme", upper=2).n_units == 750
    assert prepare(frame, POOLED, formula="y ~ x + signed").n_units == 750


def test_weights_and_clusters():
    frame = panel().with_columns(w=pl.col("person") / 100, town=pl.col("person") % 30)
    design = prepare(put(frame, pl.col("person") == 101, w=0.0), PANEL, weights="w", cluster="town")
    np.testing.assert_array_equal(design.weights, frame["w"].unique().sort()[1:])
    np.testing.assert_array_equal(design.clusters, np.arange(102, 251) % 30)
    refusal(put(frame, row(7), w=-1.0), PANEL, "bad_weights", "'w'", "row 8", weights="w")
    for weight in (0.0, 9.0):
        refusal(put(frame, row(7), w=weight), PANEL, "varies_within_unit", "'w'", "1 group (person 102)", weights="w")
    refusal(frame, PANEL, "varies_within_unit", "'week'", "150 groups", cluster="week")
    refusal(frame, POOLED, "too_few_clusters", "'region'", "3 clusters", cluster="region")


def test_random_terms_that_cannot_be_estimated():
    frame = panel().with_columns(female=pl.col("person") % 2)
    error = refusal(frame, PANEL, "constant_within_group", "'female'", "150 groups", random="1 + x + female")
    assert error.field == "random"
    assert refusal(frame, PANEL, "collinear", "'x'", random="x + I(2 * x)").field == "random"
    assert refusal(frame, PANEL, "missing_column", "'z'", random="z").field == "random"
    refusal(frame.with_row_index(), PANEL, "no_repeated_rows", "750 groups", group="index")
    refusal(frame, PANEL, "too_few_groups", "2 groups", group="female")
    assert "'week'" in warning(prepare(frame, PANEL, random="week"), "random_without_mean")


def test_an_outcome_that_never_varies_within_a_group():
    refusal(panel().with_columns(pl.col("y").first().over("person")), PANEL, "constant_within_group", "outcome")


def test_names_that_would_clash():
    refusal(panel().rename({"x": "sigma2"}), POOLED, "duplicate_name", "sigma2", formula="y ~ sigma2")


def test_text_with_many_values_needs_asking_for():
    frame = panel(sizes=[20] * 60).with_columns(name=pl.format("person {}", "person"))
    refusal(frame, POOLED, "too_many_levels", "'name'", "60", "C(name)", formula="y ~ name")
    assert len(prepare(frame, POOLED, formula="latent ~ C(name)", lower=None).coefficient_names) == 60
