"""Binary, ordered and interval models against an independent likelihood."""

from functools import partial

import numpy as np
import polars as pl
import pytest

import sega
from tests.estimation import coarse, exact
from tests.estimation.coarse import BINARY, GROUPS, INTERVAL, LOGIT, ORDERED, SLOPES, coarsened
from tests.estimation.support import central_differences, model_of, panel, unit_scores

OMEGA = np.array([[1.5, 0.4], [0.4, 0.6]])
KINDS = [BINARY, BINARY | LOGIT, ORDERED, ORDERED | LOGIT, INTERVAL]


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_exact(frame, spec, n_nodes=41):
    result = sega.fit(frame, spec)
    logliks = partial(coarse.logliks, frame, spec, n_nodes=n_nodes)
    estimates, loglik, _, errors = exact.maximum(logliks, result.estimates)
    assert result.converged and not codes(result) - {"few_groups", "repeated_id"}
    np.testing.assert_array_less(np.abs(result.estimates - estimates), 0.1 * errors)
    np.testing.assert_allclose([row.se for row in result.parameters], errors, rtol=0.03)
    assert result.loglik == pytest.approx(loglik, abs=0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("spread", [0.1, 1.5])
def test_gradient_matches_finite_differences(kind, spread):
    model = model_of(coarsened(panel(40, 12, OMEGA)), kind | SLOPES)
    start = model.start(None)
    theta = start + spread * np.random.default_rng(1).uniform(-1, 1, len(start))
    numerical = central_differences(lambda at: unit_scores(model, at, theta, 4)[0], theta, 1e-4)
    np.testing.assert_allclose(unit_scores(model, theta, theta, 4)[1], numerical, atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_with_random_slopes_matches_a_grid(kind):
    frame = coarsened(panel(40, 5, OMEGA))
    model = model_of(frame, kind | SLOPES)
    theta = model.start(None) + 0.1
    np.testing.assert_allclose(model.working(model.report(theta)), theta)
    expected = coarse.logliks(frame, kind | SLOPES, model.report(theta))[model.order]
    np.testing.assert_allclose(unit_scores(model, theta, theta, 2048)[0], expected, atol=3e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("keys", [{}, GROUPS])
def test_a_fit_is_the_exact_maximum(kind, keys):
    assert_exact(coarsened(panel(150, 5, [[1.0]])), kind | keys)


@pytest.mark.parametrize("kind", [BINARY, ORDERED | LOGIT])
def test_a_huge_variance_leaves_most_groups_without_variation(kind):
    frame = coarsened(panel(80, 8, [[49.0]]))
    assert frame.group_by("id").agg(pl.col("yes").n_unique() == 1)["yes"].mean() > 0.7
    assert_exact(frame, kind | GROUPS, n_nodes=241)


def test_groups_that_leave_the_error_nothing_are_refused():
    frame = panel(80, 6, [[1.0]])
    frame = frame.with_columns(yes=frame["x"] + np.random.default_rng(0).normal(size=80)[frame["id"]] > 0)
    with pytest.raises(sega.SegaError, match="each group's own effects separate"):
        sega.fit(frame, BINARY | GROUPS)


def test_no_variance_is_a_boundary_and_the_pooled_fit():
    frame = coarsened(panel(200, 5, [[0.0]])).sort("y").with_columns(id=pl.int_range(pl.len()) % 100)
    result, pooled = sega.fit(frame, ORDERED | GROUPS), sega.fit(frame, ORDERED)
    assert result.converged and "boundary" in codes(result)
    np.testing.assert_allclose(result.estimates, [*pooled.estimates, 0], atol=2e-3)


@pytest.mark.parametrize("kind", [BINARY | LOGIT, ORDERED])
def test_groups_of_5000_rows_do_not_underflow(kind):
    frame = coarsened(panel(2600, 3, [[0.0]])).with_columns(id=(pl.int_range(pl.len()) // 50 - 99).clip(0))
    model = model_of(frame, kind | GROUPS)
    theta = model.start(None)
    expected = coarse.logliks(frame, kind | GROUPS, model.report(theta), n_nodes=801)[model.order]
    assert expected.min() < -1500
    np.testing.assert_allclose(unit_scores(model, theta, theta, 64)[0], expected, atol=0.02)


def test_two_spellings_of_one_model_agree():
    frame = coarsened(panel(150, 5, [[1.0]]))
    binary, ordered = sega.fit(frame, BINARY), sega.fit(frame, BINARY | {"model": "ordered"})
    np.testing.assert_allclose(ordered.estimates, binary.estimates[::-1] * [1, -1], atol=1e-5)
    frame = frame.with_columns(low=pl.when(pl.col("y") > 0).then("y"), high=pl.col("y").clip(0))
    interval, tobit = (
        sega.fit(frame, INTERVAL | GROUPS),
        sega.fit(frame, {"model": "tobit", "formula": "y ~ x"} | GROUPS),
    )
    assert (interval.parameters, interval.fingerprint) == (tobit.parameters, tobit.fingerprint)


def test_very_narrow_intervals_are_values():
    frame = panel(100, 5, [[1.0]]).with_columns(low=pl.col("y") - 1e-6, high=pl.col("y") + 1e-6)
    interval = sega.fit(frame, INTERVAL | GROUPS)
    linear = sega.fit(frame, {"model": "tobit", "formula": "y ~ x", "lower": None} | GROUPS)
    np.testing.assert_allclose(interval.estimates, linear.estimates, atol=5e-3)


def test_a_table_of_counts_gives_its_odds_ratio():
    frame = pl.DataFrame({"x": [0, 0, 1, 1], "yes": [0, 1, 0, 1], "n": [900_000, 1000, 40, 60]})
    [ratio] = sega.fit(frame, BINARY | LOGIT | {"frequency": "n"}).odds_ratios().effects
    woolf = np.sqrt(np.sum(1 / frame["n"].to_numpy()))
    assert (ratio.estimate, ratio.upper) == pytest.approx((1350, 1350 * np.exp(1.96 * woolf)), rel=1e-3)
