"""A unit with a frequency is that many identical units."""

import numpy as np
import polars as pl
import pytest

import sega
from tests.estimation.support import choices, equicorrelated, panel

LOGIT = {"model": "mnl", "formula": "choice ~ price | income"}
TOBIT = {"model": "tobit", "formula": "y ~ x"}


def counted(frame, unit):
    """With a count for each unit, and the same data with every copy written out."""
    frame = frame.with_columns(n=pl.col(unit) * 7 % 5, w=1 + pl.col(unit) % 3 / 2, site=pl.col(unit) % 31)
    copies = frame.with_columns(copy=pl.int_ranges("n")).explode("copy").drop_nulls("copy")
    return frame, copies.with_columns((pl.col(unit) * 10 + pl.col("copy")).alias(unit))


def assert_same(short, long, tolerance):
    errors = np.array([row.se for row in long.parameters])
    np.testing.assert_allclose((short.estimates - long.estimates) / errors, 0, atol=tolerance)
    np.testing.assert_allclose([row.se for row in short.parameters], errors, rtol=tolerance / 3)
    assert (short.loglik, short.bic) == pytest.approx((long.loglik, long.bic), abs=5 * tolerance)
    assert (short.n_units, short.n_rows) == (long.n_units, long.n_rows)
    assert short.summary | {"n_dropped": 0} == long.summary


@pytest.mark.parametrize("keys", [{}, {"se": "hessian", "weights": "w"}, {"weights": "w"}, {"cluster": "site"}])
@pytest.mark.parametrize("spec", [LOGIT, TOBIT, TOBIT | {"group": "id"}])
def test_a_frequency_is_that_many_units(spec, keys):
    frame = choices(300, equicorrelated(2)) if spec is LOGIT else panel(150, 5, [[1.0]])
    frame, copies = counted(frame.with_row_index(), "id" if "group" in spec else "index")
    short, long = sega.fit(frame, spec | keys | {"frequency": "n"}), sega.fit(copies, spec | keys)
    assert_same(short, long, 0.06 if "group" in spec else 1e-3)
    for over in ("sample", "means") if not keys and "group" not in spec else ():
        effects = [
            [effect.estimate for effect in fit.marginal_effects(data if over == "sample" else None, over=over).effects]
            for fit, data in ((short, frame), (long, copies))
        ]
        np.testing.assert_allclose(*effects, rtol=1e-3)


def test_the_published_sandwich_counts_frequencies():
    frame, copies = counted(panel(100, 4, [[1.0]]), "id")
    spec = TOBIT | {"group": "id"}
    short = sega.fit(frame, spec | {"frequency": "n", "method": "sega-paper", "tolerance": 0.3})
    assert_same(short, sega.fit(copies, spec), 0.4)


def test_huge_frequencies_keep_a_probits_errors():
    frame, spec = choices(300, equicorrelated(3)).with_columns(n=10**6), {"model": "mnp", "formula": "choice ~ price"}
    many, once = sega.fit(frame, spec | {"frequency": "n"}), sega.fit(frame, spec)
    assert many.converged
    np.testing.assert_allclose(
        [1000 * row.se for row in many.parameters], [row.se for row in once.parameters], rtol=0.03
    )


def test_a_few_rows_with_large_counts_are_a_large_sample():
    frame = pl.DataFrame({"choice": ["a", "b"], "n": [3_000_000, 1_000_000]})
    [row] = sega.fit(frame, {"model": "mnl", "formula": "choice ~ 1", "frequency": "n"}).parameters
    assert (row.estimate, row.se) == pytest.approx((-np.log(3), np.sqrt(1 / 3e6 + 1 / 1e6)), rel=1e-4)


@pytest.mark.parametrize(
    ("counts", "code"), [(pl.lit(1.5), "bad_weights"), (pl.col("season") + 1, "varies_within_unit")]
)
def test_a_frequency_is_a_count_of_whole_groups(counts, code):
    with pytest.raises(sega.SegaError) as caught:
        sega.fit(panel(50, 4, [[1.0]]).with_columns(n=counts), TOBIT | {"group": "id", "frequency": "n"})
    assert (caught.value.code, caught.value.field) == (code, "frequency")
