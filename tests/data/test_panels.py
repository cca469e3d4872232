"""A repeated id is noticed, and warnings carry remedies that can be fitted. The data are simulated."""

import numpy as np
import polars as pl
import pytest

import sega
from sega.core.errors import Notice
from sega.fitting import prepare
from sega.presentation.sample import sample_tables
from sega.remedies import with_remedies

WIDE = {"model": "mnl", "formula": "choice ~ log(price)"}
LONG = {"model": "mnl", "formula": "chosen ~ price", "case": "task", "alternative": "brand"}


def purchases(id_name="id", per_person=10):
    """People with lasting favourites among a, b and the rare c."""
    draw, person = np.random.default_rng(0), np.arange(600) // per_person
    prices = draw.uniform(1, 3, (600, 3))
    utilities = 2 * draw.normal(size=(600, 3))[person] - prices + draw.gumbel(size=(600, 3)) - [0, 0, 5]
    columns = {f"price.{label}": prices[:, place] for place, label in enumerate("abc")}
    return pl.DataFrame({id_name: person, "choice": np.array(list("abc"))[utilities.argmax(axis=1)], **columns})


def notices(data, spec, code="repeated_id", more=()):
    checked = sega.Spec.parse(spec)
    design = prepare(data, checked)
    return [notice for notice in with_remedies((*design.warnings, *more), design, checked) if notice.code == code]


def test_a_file_with_a_repeated_id_says_so_and_clustering_widens_the_errors(tmp_path):
    purchases().write_csv(path := tmp_path / "purchases.csv")
    pooled = sega.fit(path, WIDE, threads=1)
    [notice] = pooled.warnings
    assert "600 cases share 60 values of 'id'" in notice.message
    cluster, tastes = notice.remedies
    clustered = sega.fit(path, WIDE | cluster.changes, threads=1)
    assert clustered.warnings == () and clustered.parameters[1].se > 1.5 * pooled.parameters[1].se
    assert "Omega[log(price),log(price)]" in prepare(path, sega.Spec.parse(WIDE | tastes.changes)).layout.names
    pooled.save(tmp_path / "result.json")
    assert sega.load(tmp_path / "result.json").warnings == pooled.warnings


@pytest.mark.parametrize("name", ["ID", "idcode", "resp_id", "personID", "hhid", "Household", "subject no"])
def test_names_of_ids(name):
    assert notices(purchases(name), WIDE)


@pytest.mark.parametrize("name", ["paid", "width", "household_size", "hhinc", "persons", "idle"])
def test_other_names_are_no_ids(name):
    assert not notices(purchases(name), WIDE)


def test_an_id_must_repeat_over_cases_and_not_only_over_their_rows():
    def long(per_person):
        wide = purchases(per_person=per_person).with_row_index("task")
        rows = wide.unpivot(index=["task", "id", "choice"], variable_name="brand", value_name="price")
        rows = rows.with_columns(pl.col("brand").str.slice(-1), product_id=pl.int_range(1800) % 7)
        return rows.with_columns(chosen=pl.col("brand") == pl.col("choice"))

    assert not notices(long(1), LONG)
    assert "600 cases share 60 values of 'id'" in notices(long(10), LONG)[0].message


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        ({"model": "mnp"}, ["Use independent errors", "Use equal, independent errors"]),
        ({"model": "mnp", "covariance": "iid"}, []),
        ({"group": "id", "random": "1 + log(price)"}, ["Make the random coefficients uncorrelated"]),
        ({"group": "id", "random": "log(price)"}, ["Drop the random coefficient"]),
    ],
)
def test_a_boundary_offers_the_simpler_models_that_exist(change, labels):
    data, spec = purchases(), WIDE | change
    [notice] = notices(data, spec, "boundary", [Notice(code="boundary", message="")])
    assert [remedy.label for remedy in notice.remedies if not remedy.label.startswith("Leave out")] == labels
    n_free = prepare(data, sega.Spec.parse(spec)).layout.n_free
    for remedy in notice.remedies:
        assert prepare(data, sega.Spec.parse(spec | remedy.changes)).layout.n_free <= n_free


def test_a_rare_alternative_can_be_left_out():
    data, spec = purchases(), WIDE | {"alternatives": ["c", "a", "b"]}
    [notice] = notices(data, spec, "weak_identification", [Notice(code="weak_identification", message="")])
    [remedy] = notice.remedies
    assert remedy.label == f"Leave out c, chosen {(data['choice'] == 'c').sum()} times"
    assert prepare(data, sega.Spec.parse(spec | remedy.changes)).alternatives == ("a", "b")


def test_the_summary_describes_the_cases_in_use():
    data = purchases().slice(3)
    design = prepare(data, sega.Spec.parse(WIDE | {"group": "id", "random": "log(price)"}))
    choices, groups, variables = sample_tables(design, is_grouped=True)
    assert {row[0]: int(row[1]) for row in choices.rows} == dict(data["choice"].value_counts().rows())
    assert groups.rows == (("60", "7", "9.9", "10", "0"),)
    mean, low, high = map(float, {name: cells for name, *cells in variables.rows}["price, b"])
    assert (mean, low, high) == pytest.approx(
        [data["price.b"].mean(), data["price.b"].min(), data["price.b"].max()], 1e-3
    )


def test_a_pooled_outcome_counts_only_the_rows_in_use():
    data = purchases().with_columns(y=pl.col("price.a") > 2, x=pl.col("price.b"))
    spec = {"model": "binary", "formula": "y ~ x"}
    assert [remedy.label for remedy in notices(data, spec)[0].remedies] == [
        "Cluster by id",
        "Add a random intercept by id",
    ]
    assert not notices(data.with_columns(x=pl.when(pl.int_range(600) % 10 == 0).then("x")), spec)


def test_several_maxima_offer_more_starts_than_were_used():
    warning = Notice(code="several_maxima", message="")
    [notice] = notices(purchases(), WIDE | {"model": "mnp", "starts": 16}, "several_maxima", [warning])
    assert [remedy.changes for remedy in notice.remedies] == [{"starts": 32}]
