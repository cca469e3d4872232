"""A logit over more labels than fit side by side, against the same likelihood written out by hand."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.special import softmax

import sega
from sega.inference.catalog import menu
from tests.data.support import prepare, refusal
from tests.data.test_description import described

N_CASES, N_LABELS = 2000, 110
SPEC = {"model": "mnl", "formula": "chosen ~ price + size | 0", "case": "case", "alternative": "product"}


@cache
def products():
    """Two to five products a case, in shuffled rows."""
    random = np.random.default_rng(0)
    labels = random.permuted(np.tile(np.arange(N_LABELS), (N_CASES, 1)), axis=1)[:, :5]
    offered = np.arange(5) < random.integers(2, 6, (N_CASES, 1))
    price, size = random.uniform(1, 3, (2, N_CASES, 5))
    utility = np.where(offered, size / 2 - price + random.gumbel(size=price.shape), -np.inf)
    columns = {"case": np.indices(price.shape)[0], "product": labels, "price": price, "size": size}
    columns["chosen"] = utility == utility.max(axis=1, keepdims=True)
    frame = pl.DataFrame({name: cells[offered] for name, cells in columns.items()})
    return frame.with_columns(pl.format("p{}", "product").alias("product")).sample(fraction=1, shuffle=True, seed=0)


@cache
def fitted(formula):
    return sega.fit(products(), SPEC | {"formula": formula})


def by_hand(result, frame):
    constants = {name[10:-1]: row.estimate for row in result.parameters if (name := row.name).startswith("Intercept")}
    utility = pl.col("price") * result["price"].estimate + pl.col("size") * result["size"].estimate
    odds = (utility + pl.col("product").replace_strict(constants or {"": 0.0}, default=0.0)).exp()
    return frame.with_columns(wanted=odds / odds.sum().over("case"))


@pytest.mark.parametrize("formula", [SPEC["formula"], "chosen ~ price + size"])
def test_the_fit_solves_the_likelihood_equations(formula):
    result = fitted(formula)
    frame = by_hand(result, products()).with_columns(residual=pl.col("chosen") - pl.col("wanted"))
    assert result.converged
    assert result.loglik == pytest.approx(frame.filter("chosen")["wanted"].log().sum())
    assert abs(frame["residual"].dot(frame["price"])) < 0.05
    if result.n_coefficients > 2:
        assert frame.group_by("product").agg(pl.col("residual").sum())["residual"].abs().max() < 0.01
    predicted = result.predict(products().drop("chosen")).join(frame, on=["case", "product"])
    assert len(predicted) == len(frame)
    np.testing.assert_allclose(predicted["P"], predicted["wanted"])
    assert len(result.predict(products().filter(pl.col("case") == 0))) == (products()["case"] == 0).sum()
    [valued] = result.willingness_to_pay("price").effects
    assert valued.estimate == pytest.approx(-result["size"].estimate / result["price"].estimate)


def test_slots_hold_the_same_columns_as_one_for_each_alternative(monkeypatch):
    formula = "chosen ~ price | 1 | size"
    slotted = prepare(products(), SPEC, formula=formula)
    assert slotted.regressors.offered.shape == (N_CASES, 5)
    monkeypatch.setattr("sega.core.limits.MAX_ALTERNATIVES", N_LABELS)
    dense = prepare(products(), SPEC, formula=formula)
    assert (slotted.coefficient_names, slotted.fingerprint) == (dense.coefficient_names, dense.fingerprint)
    np.testing.assert_allclose(slotted.gram, dense.gram, atol=1e-12)
    values = np.random.default_rng(1).normal(size=len(dense.gram))

    def scores(regressors):
        shares = softmax(np.where(regressors.offered, regressors.utilities(values), -np.inf), axis=1)
        return np.vstack([regressors.coefficient_scores(shares), regressors.total_coefficient_score(shares)])

    np.testing.assert_allclose(scores(slotted.regressors), scores(dense.regressors), atol=1e-9)


def test_sparse_sums_give_the_errors_of_dense_ones(monkeypatch):
    frame = products().with_columns(w=1 + pl.col("case") % 3, town=pl.col("case") % 500)
    spec = SPEC | {"formula": "chosen ~ price + size", "weights": "w", "cluster": "town"}
    sparse = sega.fit(frame, spec)
    monkeypatch.setattr("sega.core.limits.MAX_ALTERNATIVES", N_LABELS)
    dense = sega.fit(frame, spec)
    np.testing.assert_allclose(sparse.estimates, dense.estimates, atol=1e-3)
    np.testing.assert_allclose(np.diag(sparse.vcov), np.diag(dense.vcov), rtol=2e-3)


def test_shares_after_changing_one_label_and_removing_another():
    result = fitted(SPEC["formula"])
    answer = result.shares(products(), changes=["price[p7] * 2"], remove=["p8"], price="price", draws=100)
    changed = (
        products().with_columns(pl.col("price") * (1 + (pl.col("product") == "p7"))).filter(pl.col("product") != "p8")
    )
    wanted = dict(by_hand(result, changed).group_by("product").agg(pl.col("wanted").sum() / N_CASES).iter_rows())
    assert {share.alternative: share.scenario.estimate for share in answer.shares} == pytest.approx(wanted | {"p8": 0})
    assert all(share.baseline.se > 0 for share in answer.shares)
    assert answer.surplus.upper < 0


def test_an_opt_out_among_many_labels():
    listed = [*products()["product"].unique().sort(), "none"]
    frame = products().with_columns(pl.col("chosen") & (pl.col("case") % 4 > 0))
    design = prepare(frame, SPEC, formula="chosen ~ log(price) | 0", alternatives=listed)
    assert design.summary["chosen"]["none"] == N_CASES / 4
    assert not design.regressors.generic[:, -1].any()


def test_the_first_suggestion_is_a_logit_without_constants():
    suggestions = described(products())["suggestions"]
    assert suggestions[suggestions["model"]] == SPEC


def test_what_cannot_be_done_names_a_remedy():
    refusal(products(), SPEC, "too_many_alternatives", "'mnl'", model="mnp")
    refusal(pl.concat([products(), products()[:1]]), SPEC, "duplicate_rows", products()["product"][0])
    unchosen = products().with_columns(
        pl.when("chosen").then("product").otherwise(pl.col("product").replace("p3", "rare")).alias("product")
    )
    refusal(unchosen, SPEC, "never_chosen", "'rare'", "| 0", formula="chosen ~ price")
    result = fitted(SPEC["formula"])
    assert "elasticities" not in menu(result).analyses
    with pytest.raises(sega.SegaError, match="'shares'"):
        result.elasticities("price")
