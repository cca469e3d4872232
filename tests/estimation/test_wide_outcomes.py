"""What outcome models with many terms do to stay quick changes no answer."""

import numpy as np
import polars as pl
import pytest

import sega
from sega.ascent.curvature import Curvature
from sega.ascent.direct import direct_information
from sega.ascent.model import At, Model
from sega.ascent.spectrum import spectrum
from sega.ascent.sweep import first_keys
from sega.experiments.tobit_designs import store_tobit
from sega.fitting import prepare
from sega.models.outcome import wide
from sega.models.outcome.many_terms import ManyTermsModel
from sega.numerics.matrices import compact, whitener
from tests.estimation.support import central_differences, unit_scores


@pytest.mark.parametrize(
    "keys",
    [
        {"random": "1 + price", "weights": "w", "se": "hessian"},
        {"model": "ordered", "formula": "level ~ price + C(store)", "cluster": "town"},
        {"group": None, "formula": "sales ~ I(1000 + price) + C(store)", "frequency": "w"},
    ],
)
def test_sparse_scores_change_no_answer(keys, monkeypatch):
    simulation, household = store_tobit(12, 300, np.random.default_rng(1)), pl.col("household")
    frame = simulation.frame.with_columns(
        sales=pl.col("sales") + (pl.col("sales") > 0) * (household % 5 * pl.col("price").exp() / 2),
        level=pl.col("sales").ceil().clip(0, 2), w=1 + household % 3, town=household % 60,
    )  # fmt: skip
    spec = sega.Spec.parse(simulation.spec | keys | {"tolerance": 0.01})
    dense = sega.fit(frame, spec, threads=1)
    monkeypatch.setattr(wide, "_FEWEST_COLUMNS", 1)
    monkeypatch.setattr(wide, "_FEWEST_TERMS", 1)
    monkeypatch.setattr(wide, "_MOST_SHARE", 1)
    assert isinstance(wide.outcome_model(prepare(frame, spec), spec), wide.WideModel)
    sparse = sega.fit(frame, spec, threads=1)
    assert sparse.converged and sparse.loglik == pytest.approx(dense.loglik, abs=0.05)
    for found, expected in zip(sparse.parameters, dense.parameters, strict=True):
        assert found.estimate == pytest.approx(expected.estimate, abs=0.03 * expected.se)
        assert found.se == pytest.approx(expected.se, rel=0.01)


@pytest.mark.parametrize("weak", [3, -1])
def test_a_wide_matrix_is_diagonal_on_its_axes_and_shows_its_small_value(weak):
    columns = np.random.default_rng(0).normal(size=(900, 610))
    columns[:, weak] = columns[:, 5] + 1e-3 * columns[:, weak]
    matrix = columns.T @ columns
    values, axes, duals = spectrum(matrix, 1.0)
    assert np.allclose(axes.T @ matrix @ axes, np.diag(values)) and np.allclose(duals * values @ duals.T, matrix)
    assert values[0] == pytest.approx(np.linalg.eigvalsh(matrix)[0], rel=1e-3) and values[1] > 1


def test_many_dummies_are_whitened_by_a_matrix_that_is_mostly_zeros():
    generator = np.random.default_rng(0)
    stores, weeks = np.eye(450)[np.arange(4500) % 450, 1:], np.eye(5)[generator.integers(0, 5, 4500), 1:]
    columns = np.column_stack([np.ones(4500), weeks, stores, generator.lognormal(3, 1, 4500)])
    whitening = compact(whitener(columns.T @ columns / 4500))
    assert whitening.nnz < 8 * columns.shape[1]
    whitened = columns @ whitening
    np.testing.assert_allclose(whitened.T @ whitened / 4500, np.eye(columns.shape[1]), atol=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        {"random": "1 + price", "weights": "w", "upper": 3},
        {"model": "binary", "formula": "bought ~ price + w + C(store)", "link": "logit", "random": "1 + price"},
        {"model": "ordered", "formula": "level ~ price + w + C(store)"},
        {"model": "interval", "formula": "cbind(level, high) ~ price + w + C(store)"},
        {"group": None},
    ],
)
def test_the_information_from_one_pass_is_the_scores_derivative(keys):
    simulation, sales = store_tobit(5, 400, np.random.default_rng(2)), pl.col("sales")
    frame = simulation.frame.with_columns(
        level=sales.ceil().clip(0, 2), high=sales.ceil().clip(0, 2) + 1, bought=sales > 0, w=1 + pl.col("household") % 3
    )
    spec = sega.Spec.parse(simulation.spec | keys)
    model = ManyTermsModel(prepare(frame, spec), spec)
    theta, model.stretch = model.start(None), 1.01  # a stretch makes the differences central
    expected = -central_differences(lambda at: model.weights @ unit_scores(model, at, theta, 256)[1], theta, 1e-4)
    guess, at = Curvature(expected + 5 * np.eye(len(theta)), model.step_scale(theta)), At(theta, theta, 256)
    found = direct_information(model, at, first_keys(model, 0, 0), guess, None, seed=0, draw=1, heartbeat=float)[0]
    assert np.abs(guess.whitening.T @ (found - expected) @ guess.whitening).max() < 0.005


def test_slopes_that_are_known_for_the_coefficients_are_those_of_the_complex_step():
    simulation = store_tobit(3, 100, np.random.default_rng(2))
    frame = simulation.frame.with_columns(level=pl.col("sales").ceil().clip(0, 3))
    for keys in ({"random": "1 + price"}, {"model": "ordered", "formula": "level ~ price + C(store)"}):
        spec = sega.Spec.parse(simulation.spec | keys)
        model = wide.outcome_model(prepare(frame, spec), spec)
        theta = model.start(None) + 0.1
        assert model.report_slopes(theta) == pytest.approx(Model.report_slopes(model, theta))
        assert model.shape_slopes(theta, 2 * theta) == pytest.approx(Model.shape_slopes(model, theta, 2 * theta))
