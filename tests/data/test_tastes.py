"""The keys for random tastes: the design that they give, and what they refuse."""

import numpy as np
import polars as pl
import pytest

import sega
from sega.models.choice.tastes import Tastes
from tests.data.support import LONG, WIDE, long, prepare, refusal, warning, wide

MIXED = WIDE | {"model": "mnl", "formula": "choice ~ price + I(price ** 2) | income", "group": "id", "random": "price"}


def people():
    return (
        wide().with_columns(id=pl.col("person") * 7 % 60).with_columns(w=1 + pl.col("id") % 3, town=pl.col("id") // 2)
    )


def test_cases_are_ordered_by_group_with_one_weight_and_cluster_each():
    frame = people()
    design = prepare(frame, MIXED, weights="w", cluster="town")
    np.testing.assert_array_equal(design.group_starts, np.arange(0, 601, 10))
    np.testing.assert_array_equal(design.weights, 1 + np.arange(60) % 3)
    np.testing.assert_array_equal(design.clusters, np.arange(60) // 2)
    np.testing.assert_array_equal(design.regressors.case[:, 1], frame.sort("id", maintain_order=True)["income"])
    assert design.fingerprint == prepare(frame, WIDE, weights="w").fingerprint
    np.testing.assert_array_equal(prepare(frame, MIXED, group=None).group_starts, np.arange(601))


def test_names_follow_the_order_of_random():
    keys = {"random": "I(price**2) + 1 + price", "distributions": {"price": "-lognormal"}, "wtp": "price"}
    design = prepare(people(), MIXED, model="mnp", random_covariance="diagonal", **keys)
    assert design.tastes.random == (1, 2, 3, 0)
    assert design.layout.names == (
        "mu[price]", "wtp[I(price ** 2)]", "wtp[Intercept[bus]]", "wtp[Intercept[car]]", "wtp[income[bus]]",
        "wtp[income[car]]", "Sigma[bus,car]", "Sigma[car,car]", "Omega[I(price ** 2),I(price ** 2)]",
        "Omega[Intercept[bus],Intercept[bus]]", "Omega[Intercept[car],Intercept[car]]", "Omega[price,price]",
    )  # fmt: skip
    latent = np.array([0.5, 1, 2, 3, 4, 5])
    np.testing.assert_allclose(design.tastes.coefficients(latent), np.exp(0.5) * np.array([-1, 1, 2, 3, 4, 5]))
    np.testing.assert_allclose(design.regressors.columns(range(6)) @ latent, design.regressors.utilities(latent))


def test_tasks_may_restart_in_each_group():
    frame = long().with_columns(id=(pl.col("person") - 101) // 10, task=(pl.col("person") - 101) % 10)
    design, twin = (prepare(frame, LONG, group="id", random="price", case=case) for case in ("task", "person"))
    assert "restarts" in warning(design, "reinterpreted")
    np.testing.assert_array_equal(design.regressors.generic, twin.regressors.generic)
    np.testing.assert_array_equal(design.group_starts, twin.group_starts)


@pytest.mark.parametrize(
    ("changes", "code", "phrase"),
    [
        ({"random": None}, "bad_spec", "'cluster'"),
        ({"random": "prise"}, "bad_formula", "'price'"),
        ({"random": "0"}, "bad_spec", "no term"),
        ({"random": "1", "formula": "choice ~ price | 0"}, "bad_formula", "constants"),
        ({"random": "1", "group": None}, "random_constants", "'group'"),
        (
            {"random": "1", "group": "person", "model": "mnp", "random_covariance": "diagonal"},
            "random_constants",
            "full",
        ),
        ({"distributions": {"income": "lognormal"}}, "bad_spec", "not in 'random'"),
        ({"random": None, "group": None, "random_covariance": "diagonal"}, "bad_spec", "'random'"),
        ({"wtp": "income"}, "bad_spec", "one coefficient"),
        ({"model": "mnp", "method": "sml"}, "bad_spec", "default method"),
        ({"weights": "person"}, "varies_within_unit", "60 groups"),
        ({"cluster": "person"}, "varies_within_unit", "each group whole"),
    ],
)
def test_refusals(changes, code, phrase):
    refusal(people(), MIXED, code, phrase, **changes)


def test_a_contradicted_sign_names_the_other_law():
    tastes = Tastes((0,), ("price",), (1,))
    tastes.check_signs(np.array([-0.1]), np.array([0.1]))
    with pytest.raises(sega.SegaError, match="Use '-lognormal'"):
        tastes.check_signs(np.array([-1.0]), np.array([0.1]))


def test_willingness_to_pay_space_is_the_same_plain_fit():
    plain, valued = (sega.fit(wide(), WIDE | {"model": "mnl"} | keys) for keys in ({}, {"wtp": "price"}))
    assert valued.loglik == pytest.approx(plain.loglik)
    slopes = np.zeros(5)
    slopes[:2] = plain.estimates[1] / plain.estimates[0] ** 2, -1 / plain.estimates[0]
    assert valued["wtp[Intercept[bus]]"].estimate == pytest.approx(-plain.estimates[1] / plain.estimates[0])
    assert valued["wtp[Intercept[bus]]"].se == pytest.approx(np.sqrt(slopes @ plain.vcov @ slopes))
